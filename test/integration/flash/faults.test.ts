import { describe, expect, test } from 'vitest';
import { openingError } from '../../../src/protocols/serial/faults.js';
import { SerialLine } from '../../../src/protocols/serial/line.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile } from '../../support/scratch.js';
import { esp32App, factoryImage, md5, noise } from './images.js';
import { cableTo, hasSerialPeers, startBoard, startCable } from './rig.js';

const espctl = newEspctl();
const image = factoryImage({ app: esp32App({ code: noise(60_000) }) });
const file = scratchFile('firmware.bin', image);
const flash = (port: string, ...args: string[]) => espctl.json('flash', file, '-p', port, '-y', ...args);

/** How the loader's frames start. */
const BLOCK = Buffer.from('c00011', 'hex');
const MD5_REPLY = Buffer.from('c001131200', 'hex');
const SECURITY_REPLY = Buffer.from('c00114160000000000', 'hex');

/** Changes the byte at `offset` past a frame's start, in the first `times` such frames. */
function changing(start: Buffer, offset: number, value: (byte: number) => number, times = Number.POSITIVE_INFINITY) {
  let changed = 0;
  return (chunk: Buffer) => {
    const at = chunk.indexOf(start);
    if (at >= 0 && changed++ < times) chunk[at + offset] = value(chunk[at + offset]);
    return chunk;
  };
}
const spoilMd5 = (times?: number) => changing(MD5_REPLY, 9, (byte) => (byte === 1 ? 2 : 1), times);

describe.runIf(hasSerialPeers())('flash, when things go wrong', () => {
  test('a port that is missing, busy or no port each get their own message', async () => {
    const cable = await startCable();
    const holder = await SerialLine.open(cable.port);
    const runs = await Promise.all([`${file}.missing`, cable.port, file].map((port) => flash(port)));
    await holder.close();

    expect(runs.map(({ code, result }) => [code, result.error.message])).toEqual([
      [3, expect.stringContaining('There is no port')],
      [1, expect.stringContaining('is busy')],
      [2, expect.stringContaining('is not a serial port')],
    ]);
  });

  // The tests run as root in their namespace, who may open anything.
  test('no permission names the mend', () => {
    const error = openingError(new Error('Error: Permission denied, cannot open /none/ttyUSB0'), '/none/ttyUSB0');
    expect([error.message, error.hint]).toEqual([
      expect.stringContaining('No permission'),
      expect.stringMatching(/group|owner/),
    ]);
  });

  test.concurrent.each([
    ['', 'No loader answers'],
    ['rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n', 'is not in boot mode: it runs its firmware'],
    [
      'rst:0x1 (POWERON_RESET),boot:0x3 (DOWNLOAD_BOOT)\r\nwaiting for download\r\n',
      'receives nothing from this computer',
    ],
  ])('a board that answers a sync with %j', async (log, cause) => {
    const cable = await startCable();
    cable.onData(() => cable.send(log));
    const { code, result } = await flash(cable.port);
    expect([code, result.error.message, result.error.maybeApplied]).toEqual([
      3,
      expect.stringContaining(cause),
      undefined,
    ]);
  });

  test('a cable pulled in mid-write', async () => {
    const cable = await cableTo(await startBoard(), {
      toBoard: (chunk, self) => (chunk.includes(BLOCK) ? void self.pull() : chunk),
    });
    const { code, result } = await flash(cable.port);
    expect([code, result.error]).toMatchObject([3, { code: 'CONNECTION_LOST', maybeApplied: true }]);
    expect(result.error.message).toContain('cable was pulled');
  });

  test.each([
    ['a damaged block', { toBoard: changing(BLOCK, 5, (byte) => (byte === 1 ? 2 : 1), 1) }],
    ['a wrong MD5', { fromBoard: spoilMd5(1) }],
  ])('after %s it falls back to 115200 baud, and succeeds', async (_, fault) => {
    const board = await startBoard();
    const flashed = await flash((await cableTo(board, fault)).port, '--baud', '921600');
    expect(flashed.result).toMatchObject({ outcome: 'confirmed', data: { baud: 115_200 } });
    expect(flashed.stderr).toContain('failed at 921600 baud');
    expect(md5((await board.flash()).subarray(0, image.length))).toBe(md5(image));
  });

  test('an MD5 that stays wrong is a failure', async () => {
    const { code, result } = await flash((await cableTo(await startBoard(), { fromBoard: spoilMd5() })).port);
    expect([code, result.error]).toMatchObject([1, { code: 'NOT_CONFIRMED', maybeApplied: true }]);
  });

  test.each([
    ['secure boot', 9],
    ['encrypts its flash', 13],
  ])('a board with fuses burnt is left alone: %s', async (cause, offset) => {
    const board = await startBoard('esp32c3');
    const cable = await cableTo(board, { fromBoard: changing(SECURITY_REPLY, offset, () => 1) });
    const c3 = scratchFile('c3.bin', factoryImage({ chip: 'ESP32-C3' }));
    const { result } = await espctl.json('flash', c3, '-p', cable.port, '-y');
    expect(result.error).toMatchObject({ code: 'UNSAFE', message: expect.stringContaining(cause) });
    expect((await board.flash()).every((byte) => byte === 0xff)).toBe(true);
  });

  test('a board that does not boot is a failure, which quotes its log', async () => {
    const cable = await cableTo(await startBoard(), {
      toBoard: (chunk, self) => (chunk.includes('IMPROV') ? void self.send('invalid header: 0xffffffff\r\n') : chunk),
    });
    const { code, result } = await flash(cable.port, '--boot-wait', '1m');
    expect([code, result.error.message]).toEqual([1, expect.stringMatching(/verified.*not boot: "invalid header/)]);
  });
});
