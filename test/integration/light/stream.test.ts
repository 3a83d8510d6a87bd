import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { beforeAll, beforeEach, describe, expect, it } from 'vitest';
import { senderFor } from '../../../src/services/stream/sender.js';
import { newEspctl } from '../../support/cli.js';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { afterFile, scratchFile } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';
import { until } from '../../support/wait.js';

const espctl = newEspctl();

async function receiver(port = 0, host = '127.0.0.1') {
  const socket = createSocket('udp4').bind(port, host);
  const packets = [];
  socket.on('message', (packet) => packets.push(packet));
  await once(socket, 'listening');
  afterFile(() => socket.close());
  return { socket, packets, address: `127.0.0.1:${socket.address().port}` };
}

/** Has tshark decode datagrams as E1.31, and gives the named fields of each. */
async function decoded(packets, ...fields) {
  const dump = packets.map((packet) => `000000 ${packet.toString('hex').replace(/../g, '$& ')}\n`).join('');
  const capture = scratchFile('e131.pcap', '');
  await run('text2pcap', ['-q', '-u', '5568,5568', scratchFile('dump', dump), capture]);
  const wanted = fields.flatMap((field) => ['-e', field]);
  const { stdout } = await run('tshark', [
    '-r',
    capture,
    '--enable-heuristic',
    'acn',
    '-o',
    'acn.dmx_enable:TRUE',
    '-T',
    'fields',
    ...wanted,
  ]);
  return stdout
    .trimEnd()
    .split('\n')
    .map((line) => line.split('\t'));
}

describe.runIf(hasPeers('tshark'))('E1.31, decoded by tshark', () => {
  it.each([
    ['rgb', 189, ['511', '58'], '102030'],
    ['rgbw', 140, ['513', '49'], '10203080'],
    ['mono', 560, ['513', '49'], '80'],
  ])('spreads %s over two universes, and marks the end', async (layout, pixels, counts, pixel) => {
    const { packets, address } = await receiver();
    const flags = ['--channels', layout, '--pixels', `${pixels}`, '--universe', '7', '--for', '1ms', '--to', address];
    const white = layout === 'rgb' ? [] : ['--white', '50.2%'];
    const { result } = await espctl.json('light', 'stream', '--color', '16,32,48', ...white, ...flags);
    expect(result).toMatchObject({ outcome: 'sent', data: { frames: 1, protocol: 'e131' } });
    await until(() => packets.length === 10);
    const rows = await decoded(
      packets,
      'acn.dmx.universe',
      'acn.dmx.count',
      'acn.dmx.seq_number',
      'acn.dmx.option_s',
      '_ws.malformed',
    );
    expect(rows.slice(0, 2).map((row) => row.slice(0, 3))).toEqual([
      ['7', counts[0], '1'],
      ['8', counts[1], '1'],
    ]);
    expect(rows.map(([, , , ended, malformed]) => /1|True/.test(ended) || malformed || false)).toEqual([
      ...Array(4).fill(false),
      ...Array(6).fill(true),
    ]);
    expect(packets[1].subarray(-pixel.length / 2).toString('hex')).toBe(pixel);
    expect(packets[2].subarray(126).every((byte) => byte === 0)).toBe(true);
  });
});

describe('WLED', () => {
  const streamed = async (count, ...flags) => {
    const { packets, address } = await receiver();
    await espctl(
      'light',
      'stream',
      '--color',
      '1,2,3',
      '--protocol',
      'wled',
      '--to',
      address,
      '--for',
      '1ms',
      ...flags,
    );
    await until(() => packets.length === count);
    return packets.map((packet) => [packet.toString('hex', 0, 8), packet.length]);
  };

  it('sends DRGB, and lets go with the shortest timeout', async () => {
    expect(await streamed(2, '--pixels', '2', '--range', '1')).toEqual([
      ['0202000000010203', 8],
      ['0201000000000000', 8],
    ]);
  });

  it('sends DRGBW, and DNRGB for a long strip', async () => {
    expect((await streamed(2, '--pixels', '367', '--channels', 'rgbw'))[0]).toEqual(['0302010203000102', 1470]);
    expect((await streamed(4, '--pixels', '491')).slice(0, 2)).toEqual([
      ['0402000001020301', 1471],
      ['040201e901020301', 10],
    ]);
  });
});

describe('frames on stdin', () => {
  const played = async (input, ...flags) => {
    const { packets, address } = await receiver();
    const finished = await espctl.fed(input, 'light', 'stream', '-', '--protocol', 'wled', '--to', address, ...flags);
    await until(() => finished.code === 2 || packets.at(-1)?.[1] === 1);
    return {
      code: finished.code,
      stderr: finished.stderr,
      frames: [...new Set(packets.map((packet) => packet.toString('hex', 2)))],
    };
  };
  const FRAMES = ['ff000000ff00', '0000ffffffff', '000000000000'];

  it.each([
    ['plain', 'ff0000 00ff00\n0000ffffffff\n', []],
    ['as an editor saves them', '\uFEFF#FF0000, #00FF00\r\n\r\n"0000ff";"FFFFFF"', []],
    ['raw', Buffer.from(FRAMES[0] + FRAMES[1], 'hex'), ['--raw', '--pixels', '2']],
  ])('are played in order: %s', async (_name, input, flags) => {
    expect(await played(input, ...flags)).toMatchObject({ code: 0, frames: FRAMES });
  });

  it.each([
    ['ff0000\nff00\n', 'Line 2'],
    ['ff0000\nff0000 ff0000\n', '--pixels'],
    ['', 'no frame'],
    [Buffer.from('ff0000\r\n', 'utf16le'), 'not UTF-8'],
  ])('are refused when they are broken (%#)', async (input, cause) => {
    expect(await played(input)).toMatchObject({ code: 2, stderr: expect.stringContaining(cause) });
  });
});

it('fails when nothing listens', async () => {
  expect((await espctl('light', 'stream', 'rainbow', '--to', `127.0.0.1:${await freePort()}`)).code).toBe(3);
});

it.each([
  [['rainbow', '--protocol', 'e131', '--port', '5568'], 'cannot carry e131'],
  [['rainbow', '--to', '127.0.0.1', '--interface', '127.0.0.1'], '--multicast'],
  [['-', '--to', '127.0.0.1', '--range', '1-2'], 'take no --range'],
])('refuses %j rather than pass over a flag', async (args, cause) => {
  const { code, stderr } = await espctl('light', 'stream', ...args, '--dry-run');
  expect([code, stderr]).toEqual([2, expect.stringContaining(cause)]);
});

it('multicasts only when it is asked to', () => {
  const wiring = { protocol: 'e131', layout: 'rgb', pixels: 1 } as const;
  expect(() => senderFor(wiring)).toThrow('address is not known');
  expect(senderFor({ ...wiring, multicast: true }).description).toBe('E1.31 to multicast, universe 1');
});

it("takes WLED's port for WLED", async () => {
  const { stdout } = await espctl('light', 'stream', 'rainbow', '--to', '127.0.0.1:21324', '--dry-run');
  expect(stdout).toContain('WLED to 127.0.0.1:21324');
});

it('previews with no device', async () => {
  const { json } = await espctl.json('light', 'stream', 'rainbow', '--pixels', '3', '--preview');
  expect(json.data.frame.map((colour) => colour.replace(/fe/g, 'ff'))).toEqual(['ff0000', '00ff00', '0000ff']);
  const { text } = await espctl
    .atTerminal('light', 'stream', 'solid', '--range', '2-3', '--pixels', '6', '--preview', '--for', '50ms')
    .finished();
  expect(text).toContain('··██··');
});

describe.runIf(hasEsphome() && hasNamespace())("ESPHome's own receivers, on the host build", () => {
  let firmware;
  let espctl;
  const pixels = async () => (await firmware.get('/board/pixels')).pixels.slice(0, 4).join();

  beforeAll(async () => {
    await buildHostProgram('light');
    await run('ip', ['route', 'add', '224.0.0.0/4', 'dev', 'lo']);
  });

  beforeEach(async () => {
    [firmware, espctl] = [await startFirmware('light'), newEspctl()];
    await espctl('adopt', firmware.address, '--name', 'strip');
    await espctl('light', 'set', '--color', 'blue', '--brightness', '100%', '--transition', '0', '--light', 'strip');
  });

  it.each([
    ['E1.31 unicast', async () => []],
    ['E1.31 multicast', async () => ['--multicast']],
    ['Adalight', async () => ['--port', (await firmware.get('/board/serial')).path]],
  ])('show %s, and get the strip back after Ctrl-C', async (_name, flags) => {
    const running = espctl.start(
      'light',
      'stream',
      '--color',
      'red',
      '--range',
      '1-2',
      '--for',
      '1m',
      '-d',
      'strip',
      ...(await flags()),
    );
    await until(async () => (await pixels()) === '000000,ff0000,ff0000,000000' || running.code !== undefined);
    expect(await running.stop('SIGINT')).toMatchObject({ code: 130, stderr: '' });
    await until(async () => (await pixels()) === '0000ff,0000ff,0000ff,0000ff');
  });
});
