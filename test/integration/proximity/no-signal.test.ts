import { expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { captureFile, from, header, LAPTOP, PHONE, ROUTER, series, steady, to } from './captures.js';

const espctl = newEspctl();
/** A frame whose radiotap header has no signal field. */
const bare = (mac: string, ms: number) => ({
  ms,
  packet: Buffer.concat([Buffer.from('0000080000000000', 'hex'), header('0841', ROUTER, mac)]),
});

test.each([-128, -127, -111, 0, 20, 127])(
  'a frame with the impossible signal %i does not move a phone',
  async (rssi) => {
    const capture = captureFile(series(PHONE, 0, steady(-35, 5)), from(PHONE, 5000, rssi));
    const { json } = await espctl.json('proximity', 'list', '--pcap', capture);
    expect(json.data.stations).toMatchObject([{ mac: PHONE, rssi: -35, smoothed: -35, zone: 'personal' }]);
  },
);

test.each([
  'proximity list',
  'proximity watch',
  'proximity pair',
  `proximity calibrate ${PHONE}`,
  `find-my ${PHONE}`,
  `find-my ${LAPTOP}`,
])('%s says that a capture has no signal strength', async (command) => {
  const capture = captureFile(bare(PHONE, 0), from(PHONE, 100, -128));
  const { code, stdout, stderr } = await espctl(...command.split(' '), '--pcap', capture);
  expect([code, stdout, stderr]).toEqual([2, '', expect.stringMatching(/2 frames .*no signal strength/)]);
});

test('traffic is counted without a signal', async () => {
  expect((await espctl('proximity', 'traffic', PHONE, '--pcap', captureFile(bare(PHONE, 0)))).code).toBe(0);
});

test('it says so when only the access point has a signal', async () => {
  const capture = captureFile(bare(PHONE, 0), to(PHONE, 100, -50));
  const found = await espctl('find-my', PHONE, '--pcap', capture);
  expect([found.code, found.stderr]).toEqual([2, expect.stringContaining(`1 frame from ${PHONE}`)]);
  const listed = await espctl('proximity', 'list', '--pcap', capture);
  expect([listed.code, listed.stderr]).toEqual([0, expect.stringContaining('no signal strength')]);
});
