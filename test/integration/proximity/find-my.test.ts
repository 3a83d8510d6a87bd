import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { hasSamples, samplePath } from '../../support/samples.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { until } from '../../support/wait.js';
import { captureFile, from, LAPTOP, PHONE, pcap, pcapng, series, steady, to } from './captures.js';

const espctl = newEspctl();
const find = (path: string, ...flags: string[]) => espctl.json('find-my', PHONE, '--pcap', path, ...flags);
const approach = Array.from({ length: 71 }, (_, step) => -85 + step);

describe('find-my on a capture', () => {
  it('prints each raw reading with an interval that follows the smoothed one', async () => {
    const { code, lines } = await find(captureFile(series(PHONE, 0, approach)));
    expect(code).toBe(0);
    expect(lines.map(({ rssi }) => rssi)).toEqual(approach);
    expect(lines[0]).toMatchObject({
      type: 'reading',
      time: '2024-01-01T00:00:00.000Z',
      mac: PHONE,
      smoothed: -85,
      zone: 'far',
      intervalMs: 850,
    });
    for (const { smoothed, intervalMs } of lines) expect(intervalMs).toBe(Math.round(-10 * smoothed));
    expect([...new Set(lines.map(({ zone }) => zone))]).toEqual(['far', 'public', 'social', 'personal']);
    expect(lines.at(-1).trend).toBe('warmer');
  });

  it('keeps the interval between its floor and one second', async () => {
    const { lines } = await find(captureFile(from(PHONE, 0, -110), from(PHONE, 60_000, -2)));
    expect(lines.map(({ type, intervalMs }) => intervalMs ?? type)).toEqual([1000, 'lost', 50]);
    expect(lines[1]).toMatchObject({ time: '2024-01-01T00:00:10.000Z', mac: PHONE });
  });

  it("does not credit the router's signal to the target", async () => {
    const { code, json } = await find(captureFile(to(PHONE, 0, -10), from(LAPTOP, 10, -20)));
    expect(code).toBe(3);
    expect(json.error.hint).toMatch(/5 GHz.*asleep.*randomised/);
  });

  it('takes a MAC in any spelling, and refuses what is none', async () => {
    const path = captureFile(from(PHONE, 0, -50));
    for (const target of ['06-aa-bb-cc-dd-ee', '06aa.bbcc.ddee', '06AABBCCDDEE']) {
      expect((await espctl.json('find-my', target, '--pcap', path)).lines).toMatchObject([{ mac: PHONE }]);
    }
    expect((await espctl('find-my', '06:AA:BB', '--pcap', path)).code).toBe(2);
  });

  it('stops in the --until zone, and exits 3 when the target never gets there', async () => {
    const path = captureFile(series(PHONE, 0, approach));
    const met = await find(path, '--until', '-60');
    expect([met.code, met.lines.filter(({ smoothed }) => smoothed > -60).length]).toEqual([0, 1]);
    expect((await find(path, '--until', 'intimate')).code).toBe(3);
    expect((await find(path, '--until', 'near')).json.error.hint).toContain('intimate, personal');
  });

  it.each([pcap, pcapng])('gives what a cut capture had, with a warning', async (write) => {
    const cut = write(series(PHONE, 0, [-50, -51, -52])).subarray(0, -5);
    const { code, lines, stderr } = await espctl.fed(cut, 'find-my', PHONE, '--pcap', '-', '--json');
    expect([code, lines.length]).toEqual([0, 2]);
    expect(stderr).toContain('stdin is cut short after 2 frames');
  });

  it.each([
    ['is an Ethernet capture', pcap([], { linkType: 1 })],
    ['is an Ethernet capture', pcapng([from(PHONE, 0, -50)], { linkType: 1 })],
    ['without radiotap', pcap([], { linkType: 105 })],
    ['is compressed', gzipSync(pcap([]))],
    ['is empty', Buffer.alloc(0)],
    ['is not a pcap', Buffer.from('No.  Time  Source  Destination\n')],
  ])('refuses a file with the reason: %s', async (reason, content) => {
    const { code, json } = await find(scratchFile('capture', content));
    expect([code, json.error.message]).toEqual([2, expect.stringContaining(reason)]);
  });

  it('refuses a folder, and a run with nothing to listen to', async () => {
    expect((await find(scratchFolder())).json.error.message).toContain('it is a folder');
    const { code, stderr } = await espctl('find-my', PHONE);
    expect([code, stderr]).toEqual([2, expect.stringContaining('--pcap')]);
  });

  it('reports a reading from an open pipe at once, and then the loss of the signal', async () => {
    const running = espctl.start('find-my', PHONE, '--pcap', '-', '--json', '--lost-after', '300ms');
    running.child.stdin.write(pcap([from(PHONE, 0, -50)]));
    await until(() => running.lines.length === 2);
    expect(running.lines.map(({ type }) => type)).toEqual(['reading', 'lost']);
    expect((await running.stop('SIGINT')).code).toBe(130);
  });

  it('gives up on a silent pipe after --timeout or --for', async () => {
    for (const flag of ['--timeout', '--for']) {
      expect((await espctl.start('find-my', PHONE, '--pcap', '-', flag, '200ms').finished()).code).toBe(3);
    }
  });

  it('plays a file at its own pace with --realtime, until --for ends it', async () => {
    const path = captureFile(from(PHONE, 0, -50), from(PHONE, 3_600_000, -40));
    const { code, lines } = await find(path, '--realtime', '--for', '1500ms');
    expect([code, lines.map(({ rssi }) => rssi)]).toEqual([0, [-50]]);
  });

  it('beeps and draws a meter at a terminal, and keeps quiet with --silent', async () => {
    const path = captureFile(series(PHONE, 0, [-70, ...steady(-30, 5)]));
    const loud = espctl.atTerminal('find-my', PHONE, '--pcap', path, '--realtime');
    const silent = espctl.atTerminal('find-my', PHONE, '--pcap', path, '--realtime', '--silent');
    expect((await loud.finished()).text).toMatch(/█+░+ -37 dBm +personal +~0\.8 m +▲ warmer/);
    expect(loud.running.stdout).toContain('\x07');
    expect((await silent.finished()).code).toBe(0);
    expect(silent.running.stdout).not.toContain('\x07');
  });

  it.runIf(hasSamples)('reads a recorded capture', async () => {
    const path = samplePath('captures', 'ieee802.11_exthdr.pcapng');
    const { lines } = await espctl.json('find-my', '90:a4:de:c0:46:11', '--pcap', path);
    expect(lines.map(({ rssi }) => rssi)).toEqual([-22, -19, -61, -70, -67, -72, -14, -18, -22, -21]);
  });
});
