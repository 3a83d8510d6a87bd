import type { Readable } from 'node:stream';

export interface Outgoing {
  method: string;
  headers: Record<string, string>;
  body: Buffer | Readable | undefined;
}

export interface Answer {
  status: number;
  header(name: string): string | undefined;
  body: Readable;
}

/** One request on a connection of its own. Closing it fails the answer, or its body, if that is still to come. */
export interface Exchange {
  answer: Promise<Answer>;
  close(): void;
}

/** Carries a request as it is. It follows no redirect, and parses leniently. */
export type Transport = (url: URL, request: Outgoing) => Exchange;
