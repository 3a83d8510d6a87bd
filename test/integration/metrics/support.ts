import { expect } from 'vitest';
import { adopt } from '../../../src/services/adopt/adopt.js';
import { serveMetrics } from '../../../src/services/metrics/exporter.js';
import { run } from '../../support/process.js';
import { afterFile } from '../../support/scratch.js';
import { newSession } from '../../support/session.js';

export const sensor = (name: string, value: number, uom = '°C') => ({
  domain: 'sensor',
  name,
  state: { value, state: `${value} ${uom}` },
  detail: { uom },
});

export async function sessionWith(requests: object[], settings = {}) {
  const session = newSession({ timeoutMs: 30_000, ...settings });
  afterFile(() => session.close());
  expect(await adopt(session, requests)).toMatchObject(requests.map(() => ({ ok: true })));
  return session;
}

/** The samples of a text, by their name and labels. */
export function samplesOf(text: string): Record<string, number> {
  return Object.fromEntries([...text.matchAll(/^(espctl_.*) (\S+)$/gm)].map(([, key, value]) => [key, Number(value)]));
}

/** The values of one device's entities, by their names. */
export function readingsOf(text: string, device: string): Record<string, number> {
  const samples = text.matchAll(new RegExp(`^espctl_entity_value{device="${device}",entity="(.*?)",.* (\\S+)$`, 'gm'));
  return Object.fromEntries([...samples].map(([, entity, value]) => [entity, Number(value)]));
}

export async function expectPromtoolPasses(input: string) {
  const { code, stdout, stderr } = await run('promtool', ['check', 'metrics'], { input });
  expect([code, stdout + stderr]).toEqual([0, '']);
}

/** Runs the exporter in this process, until the test file is over. */
export async function startExporter(outer, readEveryMs?: number) {
  const stop = new AbortController();
  const session = newSession(outer.settings, outer.store.home);
  Object.defineProperty(session, 'signal', { value: stop.signal });
  const stream = serveMetrics(session, { host: '127.0.0.1', port: 0, readEveryMs });
  const { url } = (await stream.next()).value;
  const lines = [];
  const reading = (async () => {
    for await (const line of stream) lines.push(line);
  })().catch((error) => expect(error).toBe(stop.signal.reason));
  const close = async () => {
    stop.abort();
    await reading;
    await session.close();
  };
  afterFile(close);
  const scrape = async () => (await fetch(url)).text();
  const eventually = <T>(look: (text: string) => T) =>
    expect.poll(async () => look(await scrape()), { timeout: 30_000 });
  return {
    url,
    lines,
    warnings: session.warnings,
    close,
    scrape,
    samples: () => eventually(samplesOf),
    readings: (device: string) => eventually((text) => readingsOf(text, device)),
  };
}
