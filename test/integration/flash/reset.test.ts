import { SerialPort } from 'serialport';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { encodeCall, encodePacket, PACKET, PacketReader } from '../../../src/protocols/improv/packet.js';
import { Loader } from '../../../src/protocols/loader/loader.js';
import { SerialLine } from '../../../src/protocols/serial/line.js';
import { newEspctl } from '../../support/cli.js';
import { run } from '../../support/process.js';
import { scratchFile } from '../../support/scratch.js';
import { never } from '../../support/wait.js';
import { factoryImage, md5, noise } from './images.js';
import { hasResetCircuit, startResettableBoard } from './reset-circuit.js';
import { startCable } from './rig.js';

const [MEM_BEGIN, MEM_END, WRITE_REG, READ_REG, SECURITY_INFO] = [0x05, 0x06, 0x09, 0x0a, 0x14];
const UNSUPPORTED = Buffer.from('010804000712205501050000', 'hex');
const isReplyTo = (command: number, frame: Buffer) => frame[0] === 1 && frame[1] === command;
const eightErrors = (frame: Buffer) => (isReplyTo(SECURITY_INFO, frame) ? Array(8).fill(UNSUPPORTED) : [frame]);
const noMemEnd = (frame: Buffer) => (isReplyTo(MEM_END, frame) ? [] : [frame]);
const damagedMemEnd = (frame: Buffer) => [isReplyTo(MEM_END, frame) ? frame.fill(1, 8) : frame];
const secureBoot = (frame: Buffer) => [isReplyTo(SECURITY_INFO, frame) ? frame.fill(1, 8, 9) : frame];

const esptool = (board, file: string) =>
  run('esptool', ['-p', board.port, 'write-flash', '0', file], { env: { ...process.env, ...board.env } });

async function connect(board, usbId: string | null = null) {
  const port = { path: board.port, usbId };
  const loader = new Loader(await SerialLine.open(board.port), port, 460_800, () => {}, never);
  onTestFinished(() => loader.line.close());
  await loader.connect();
  return loader;
}

describe.runIf(hasResetCircuit())('a board with an auto-reset circuit', () => {
  test.each([
    ['a USB-UART bridge', {}, true],
    ['a driver with no break support', { driver: 'acm' }, true],
    ['a port that disappears during the reset', { driver: 'native' }, true],
    ['a ROM that repeats its error, and no lines', { chip: 'esp32', driver: 'none', replies: eightErrors }, null],
    ['a MEM_END reply that is damaged', { replies: damagedMemEnd }, true],
  ])('is flashed through %s, as by esptool', async (_, options, booted) => {
    const image = factoryImage({ chip: options.chip ? 'ESP32' : 'ESP32-C3' });
    const file = scratchFile('firmware.bin', image);
    const [ours, theirs] = await Promise.all([startResettableBoard(options), startResettableBoard(options)]);
    const wait = booted ? ['--boot-wait', '3s'] : [];
    const flashed = await newEspctl(ours.env).json('flash', file, '-p', ours.port, '-y', ...wait);
    expect(flashed.result, flashed.stdout).toMatchObject({ outcome: 'confirmed', data: { booted } });
    expect(md5((await ours.flash()).subarray(0, image.length))).toBe(md5(image));

    const reference = await esptool(theirs, file);
    expect(reference.stdout, reference.stderr).toContain('Hash of data verified');
    expect(md5(await ours.flash())).toBe(md5(await theirs.flash()));
  });

  // esptool gives up on this one.
  test('is flashed through a port that disappears after every reset', async () => {
    const { port, env } = await startResettableBoard({ driver: 'acm', vanishes: true });
    const file = scratchFile('firmware.bin', factoryImage({ chip: 'ESP32-C3' }));
    const { result } = await newEspctl(env).json('flash', file, '-p', port, '-y', '--boot-wait', '3s');
    expect(result).toMatchObject({ outcome: 'confirmed', data: { booted: true } });
  });

  test.each(['usb', 'acm'])('is restarted by monitor --reset through the %s driver', async (driver) => {
    const { port, env } = await startResettableBoard({ driver });
    const shown = await newEspctl(env)('monitor', '-p', port, '--reset', '--until', 'setup()', '--for', '20s');
    expect([shown.code, shown.stdout]).toEqual([0, expect.stringContaining('rst:0x1')]);
  });

  test('is followed by monitor --reset while its port is away', async () => {
    const { port, env, state } = await startResettableBoard({ driver: 'acm', vanishes: true });
    const monitor = newEspctl(env).start('monitor', '-p', port, '--reset', '--until', 'setup()', '--json');
    await monitor.shows('"gap"');
    monitor.child.stdin.end('hello\n');
    expect([(await monitor.finished()).code, state()]).toEqual([0, 'firmware']);
  });

  test('whose lines fail is not taken for one without lines', async () => {
    const { port, env } = await startResettableBoard({ driver: 'broken' });
    const { code, result } = await newEspctl(env).json('flash', '--erase', '-p', port, '-y');
    expect([code, result.error.message]).toEqual([3, expect.stringContaining('Cannot set DTR and RTS')]);
  });

  test('that stays in its loader after a reset over USB-Serial/JTAG only needs its button', async () => {
    const bootLog = 'rst:0x15 (USB_UART_CHIP_RESET),boot:0x5 (DOWNLOAD(USB/UART0/1))\r\nwaiting for download\r\n';
    const { port, env } = await startResettableBoard({ bootLog });
    const file = scratchFile('firmware.bin', factoryImage({ chip: 'ESP32-C3' }));
    const { code, result } = await newEspctl(env).json('flash', file, '-p', port, '-y', '--boot-wait', '3s');
    expect([code, result.data.booted, result.note]).toEqual([0, null, expect.stringContaining('still in boot mode')]);
  });
});

describe.runIf(hasResetCircuit())('the loader', () => {
  test('starts the stub when the MEM_END reply is lost', async () => {
    expect((await connect(await startResettableBoard({ driver: 'none', replies: noMemEnd }))).baudRate).toBe(460_800);
  });

  const revisionZero = (frame: Buffer, request: Buffer) => [
    isReplyTo(READ_REG, frame) && request.readUInt32LE(8) === 0x60008844 ? frame.fill(0, 4, 8) : frame,
  ];
  test.each([
    ['a C3 with secure boot', 'esp32c3', secureBoot],
    ['an S3 with secure boot', 'esp32s3', secureBoot],
    ['a C2 v0.0', 'esp32c2', revisionZero],
  ])('writes and reads %s without a stub', async (_, chip, replies) => {
    const board = await startResettableBoard({ chip, driver: 'none', replies });
    const loader = await connect(board);
    const bytes = noise(3000);
    await loader.write(0x10000, bytes, () => {});
    expect(md5(await loader.read(0x10000, bytes.length))).toBe(md5(bytes));
    expect(board.requests.filter((request) => request[1] === MEM_BEGIN)).toEqual([]);
  });

  test('stops the watchdogs of a chip on USB-Serial/JTAG', async () => {
    const board = await startResettableBoard({ driver: 'none' });
    await connect(board, '303a:1001');
    const writes = board.requests.filter((request) => request[1] === WRITE_REG);
    expect(writes.slice(0, 6).map((request) => [request.readUInt32LE(8), request.readUInt32LE(12)])).toEqual([
      [0x600080a8, 0x50d83aa1],
      [0x60008090, 0],
      [0x600080a8, 0],
      [0x600080b0, 0x8f1d312a],
      [0x600080ac, 0x80000000],
      [0x600080b0, 0],
    ]);
  });
});

test('on Windows a port is opened with DTR off', async () => {
  let hupcl: boolean;
  const platform = vi.spyOn(process, 'platform', 'get').mockReturnValue('win32');
  const open = vi.spyOn(SerialPort.prototype, 'open').mockImplementation(function (done) {
    hupcl = this.settings.hupcl;
    done(new Error('File not found'));
  });
  onTestFinished(() => void [platform.mockRestore(), open.mockRestore()]);
  await expect(SerialLine.open('COM3')).rejects.toThrow('There is no port');
  expect(hupcl).toBe(false);
});

test.runIf(hasResetCircuit())('provision --scan asks again while the list is empty', async () => {
  const cable = await startCable();
  const reader = new PacketReader();
  let scans = 0;
  cable.onData((chunk) => {
    for (const { data } of reader.push(chunk)) {
      const result = (...fields) =>
        cable.send(encodePacket({ type: PACKET.result, data: encodeCall(data[0], fields) }));
      if (data[0] === 2) cable.send(encodePacket({ type: PACKET.state, data: Buffer.of(2) }));
      if (data[0] === 4 && ++scans > 2) result('Home', '-60', 'YES');
      if (data[0] > 2) result();
    }
  });
  const { result } = await newEspctl().json('provision', '-p', cable.port, '--scan');
  expect(result.data.networks).toEqual([{ ssid: 'Home', rssi: -60, secured: true }]);
});
