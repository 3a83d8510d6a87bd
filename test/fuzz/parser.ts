import { type Json, tryParseJson } from '../../src/core/json.js';

/** One row of the table. Whatever its input, `parse` may only return, or throw an EspctlError. */
export interface Parser {
  /** Inputs that it takes. The fuzzer starts from these. */
  samples: (string | Buffer)[];
  parse(input: Buffer): unknown;
}

export const ofText = (parse: (text: string) => unknown, ...samples: string[]): Parser => ({
  samples,
  parse: (input) => parse(input.toString()),
});

export const ofBytes = (parse: (bytes: Buffer) => unknown, ...samples: (string | Buffer)[]): Parser => ({
  samples,
  parse,
});

/** A reader of what a device sent as JSON. */
export const ofJson = (parse: (json: Json | undefined) => unknown, ...samples: object[]): Parser => ({
  samples: samples.map((sample) => JSON.stringify(sample)),
  parse: (input) => parse(tryParseJson(input)),
});

/** An input as it might arrive: in up to about 30 pieces, which end in other places for each length. */
export function* piecesOf(input: Buffer) {
  const size = 1 + (input.length % 13) + (input.length >> 5);
  for (let at = 0; at < input.length; at += size) yield input.subarray(at, at + size);
}

/** A reader that is fed a stream, and keeps what is incomplete. */
export const ofStream = (newReader: () => { push(piece: Buffer): unknown }, ...samples: (string | Buffer)[]) =>
  ofBytes(
    (input) => {
      const reader = newReader();
      for (const piece of piecesOf(input)) reader.push(piece);
    },
    ...samples,
  );
