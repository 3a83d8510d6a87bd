import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { Tracker } from '../../../src/core/proximity/tracker.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFolder } from '../../support/scratch.js';
import { captureFile, from, LAPTOP, PHONE, probe, ROUTER, SONOFF, series, steady, to } from './captures.js';

const summary = (lines) => lines.map(({ type, mac }) => `${type} ${mac}`);

describe('proximity watch on a capture', () => {
  const visit = captureFile(series(LAPTOP, 0, steady(-30, 10)), to(PHONE, 2000, -5), from(PHONE, 70_000, -80));

  it('reports an arrival and its departure with vendor and label, but never the router', async () => {
    const espctl = newEspctl();
    await espctl('proximity', 'label', LAPTOP, 'Zoë laptop');
    const { code, lines } = await espctl.json('proximity', 'watch', '--pcap', visit);
    const laptop = { mac: LAPTOP, label: 'Zoë laptop', vendor: 'Raspberry Pi Foundation' };
    expect(code).toBe(0);
    expect(lines).toMatchObject([
      { type: 'arrive', time: '2024-01-01T00:00:00.000Z', ...laptop },
      { type: 'depart', time: '2024-01-01T00:01:00.900Z', ...laptop },
    ]);
  });

  it("does not flap at a zone's edge, and ignores one spike", async () => {
    const hovering = Array.from({ length: 20 }, () => [...steady(-57, 30), ...steady(-63, 30)]).flat();
    const path = captureFile(series(PHONE, 0, hovering), series(LAPTOP, 0, [...steady(-80, 9), -45, -80]));
    const { lines } = await newEspctl().json(
      'proximity',
      'watch',
      '--pcap',
      path,
      '--zone',
      'social',
      '--absence',
      '2s',
    );
    expect(lines).toMatchObject([{ type: 'arrive', mac: PHONE, vendor: null, randomised: true }]);
  });

  it('leaves out passers-by with --bssid', async () => {
    const path = captureFile(probe(PHONE, 0, -20), from(LAPTOP, 10, -20));
    const { lines } = await newEspctl().json('proximity', 'watch', '--pcap', path, '--bssid', ROUTER);
    expect(summary(lines)).toEqual([`arrive ${LAPTOP}`]);
  });

  it('runs --exec for each event in order, with the values in its environment only', async () => {
    const folder = scratchFolder();
    const espctl = newEspctl({ LOG: join(folder, 'log') });
    const label = `$(touch ${join(folder, 'ran')})`;
    writeFileSync(
      join(espctl.home, 'proximity.json'),
      JSON.stringify({ version: 1, stations: { [LAPTOP]: { label } } }),
    );
    const command = 'echo "$ESPCTL_EVENT_TYPE $ESPCTL_EVENT_MAC $ESPCTL_EVENT_LABEL" >> "$LOG"; echo noise; exit 7';
    const watch = (...more) => espctl.json('proximity', 'watch', '--pcap', visit, '--exec', command, ...more);
    expect([(await watch('--dry-run')).lines.length, existsSync(join(folder, 'log'))]).toEqual([2, false]);
    const { code, lines, stderr } = await watch();
    expect([code, lines.length]).toEqual([0, 2]);
    expect(readFileSync(join(folder, 'log'), 'utf8')).toBe(`arrive ${LAPTOP} ${label}\ndepart ${LAPTOP} ${label}\n`);
    expect(existsSync(join(folder, 'ran'))).toBe(false);
    expect(stderr).toMatch(/noise[\s\S]*"arrive" exited with 7/);
  });

  // The command shares espctl's stderr, so `stop` waits for every process of it.
  it.for([
    ['obeys', 'echo started; sleep 600'],
    ['leaves a process that does not obey', '(trap "" TERM; echo started; sleep 600) & wait'],
  ])('ends on Ctrl-C a running --exec command that %s', async ([, command]) => {
    const running = newEspctl().start('proximity', 'watch', '--pcap', visit, '--exec', command);
    await running.shows('started');
    expect((await running.stop('SIGINT')).code).toBe(130);
    expect(running.stderr).not.toContain('--exec');
  });

  it('keeps a bounded table through a flood of throwaway addresses, and loses nobody who is present', () => {
    const tracker = new Tracker(-40);
    tracker.hear(0, PHONE, -20);
    for (let index = 0; index < 50_000; index++) tracker.hear(index, `throwaway ${index}`, -80);
    expect(tracker.entries().length).toBeLessThanOrEqual(10_001);
    expect(summary(tracker.expire(61_000))).toEqual([`depart ${PHONE}`]);
  });
});

describe('proximity list', () => {
  it('shows who is near at the end of a capture, strongest first, and the others with --all', async () => {
    const path = captureFile(from(SONOFF, 0, -20), from(PHONE, 90_000, -38), from(LAPTOP, 90_000, -25));
    const list = async (...flags: string[]) =>
      (await newEspctl().json('proximity', 'list', '--pcap', path, ...flags)).json.data.stations;
    expect(await list()).toMatchObject([{ mac: LAPTOP, zone: 'personal' }, { mac: PHONE }]);
    expect((await list('--all'))[0]).toMatchObject({ mac: SONOFF, near: false, ageSeconds: 90 });
  });
});

describe('proximity label', () => {
  it('names a MAC for find-my, moves with a changed address, and can be removed', async () => {
    const espctl = newEspctl();
    await espctl('proximity', 'label', LAPTOP, 'phone');
    expect((await espctl('proximity', 'label', PHONE, 'Phone')).stderr).toContain(`no longer names ${LAPTOP}`);
    const found = await espctl.json('find-my', 'PHONE', '--pcap', captureFile(from(PHONE, 0, -50)));
    expect(found.lines).toMatchObject([{ mac: PHONE }]);
    await espctl('proximity', 'label', 'phone', '--remove');
    expect((await espctl.json('proximity', 'label')).json.data).toEqual([]);
  });

  it('loses no label when several runs write at once', async () => {
    const espctl = newEspctl();
    await Promise.all([PHONE, LAPTOP, SONOFF].map((mac, index) => espctl('proximity', 'label', mac, `thing ${index}`)));
    expect((await espctl.json('proximity', 'label')).json.data).toHaveLength(3);
  });

  it('reads a MAC and a label in any spelling from a file that was edited by hand', async () => {
    const espctl = newEspctl();
    const mac = PHONE.toLowerCase().replaceAll(':', '-');
    const notes = { version: 1, paired: mac, stations: { [mac]: { label: 'Rene\u0301e' } } };
    writeFileSync(join(espctl.home, 'proximity.json'), JSON.stringify(notes));
    const path = captureFile(series(PHONE, 0, [-50, -50, -50]));
    for (const target of [['Ren\u00e9e'], []]) {
      const { json } = await espctl.json('proximity', 'calibrate', ...target, '--pcap', path);
      expect(json.data).toMatchObject({ mac: PHONE, label: 'Ren\u00e9e', atOneMetre: -50 });
    }
  });

  it('refuses a bad label, and never overwrites a damaged file', async () => {
    const espctl = newEspctl();
    for (const label of ['a\x1b[2J', 'aabbccddeeff'])
      expect((await espctl('proximity', 'label', PHONE, label)).code).toBe(2);
    writeFileSync(join(espctl.home, 'proximity.json'), '{"version":1,');
    expect((await espctl.json('proximity', 'label', PHONE, 'phone')).json.error.code).toBe('STORE_DAMAGED');
    expect(espctl.stored('proximity.json')).toBe('{"version":1,');
  });
});

describe('proximity pair, traffic and calibrate', () => {
  it('pairs with the device that is held there, not with a probe, a spike or the router', async () => {
    const espctl = newEspctl();
    const decoys = [probe(SONOFF, 0, -5), probe(SONOFF, 1, -5), to(LAPTOP, 2, -5), to(LAPTOP, 3, -5)];
    const nobody = captureFile(decoys, series(LAPTOP, 10, [-10, -50, -10]));
    expect((await espctl('proximity', 'pair', '--pcap', nobody)).code).toBe(3);
    const path = captureFile(
      decoys,
      series(PHONE, 1000, [-15, -12]),
      to(PHONE, 1500, -60, 976),
      from(PHONE, 3000, -50),
    );
    expect((await espctl.json('proximity', 'pair', 'phone', '--pcap', path)).json.data).toMatchObject({
      mac: PHONE,
      label: 'phone',
    });

    const { lines } = await espctl.json('proximity', 'traffic', '--pcap', path);
    expect(lines.map(({ time, sentBytes, receivedBytes }) => [time.slice(17), sentBytes, receivedBytes])).toEqual([
      ['01.000Z', 48, 1000],
      ['02.000Z', 0, 0],
      ['03.000Z', 24, 0],
    ]);
  });

  it('does not rename a labelled device that stands beside the sensor', async () => {
    const espctl = newEspctl();
    await espctl('proximity', 'label', SONOFF, 'lamp');
    const path = captureFile(series(SONOFF, 0, steady(-10, 5)), series(PHONE, 1000, [-15, -12]));
    const { json, stderr } = await espctl.json('proximity', 'pair', 'phone', '--pcap', path);
    expect([json.data.mac, stderr]).toEqual([PHONE, `Warning: Skipping ${SONOFF}, which is called "lamp".\n`]);
  });

  it('fits distances to the median reading at one metre, and needs a few readings', async () => {
    const espctl = newEspctl();
    const one = captureFile(from(PHONE, 0, -55));
    expect((await espctl('proximity', 'calibrate', PHONE, '--pcap', one)).code).toBe(3);
    const path = captureFile(series(PHONE, 0, [-55, -54, -80, -56, -55]));
    expect((await espctl.json('proximity', 'calibrate', PHONE, '--pcap', path)).json.data.atOneMetre).toBe(-55);
    expect((await espctl.json('find-my', PHONE, '--pcap', one)).lines[0].distanceMetres).toBe(1);
  });
});
