import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import { SerialPort } from 'serialport';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Loader } from '../../../src/protocols/loader/loader.js';
import { encodeSlip, SlipDecoder } from '../../../src/protocols/loader/slip.js';
import { SerialConsole } from '../../../src/protocols/serial/console.js';
import { SerialLine } from '../../../src/protocols/serial/line.js';
import { describePort, findAgain, listSysfs } from '../../../src/protocols/serial/ports.js';
import { BootLog } from '../../../src/services/flash/boot.js';
import { pickPorts } from '../../../src/services/serial/choose-port.js';
import { newEspctl } from '../../support/cli.js';
import { start } from '../../support/process.js';
import { scratchFolder } from '../../support/scratch.js';
import { never, until } from '../../support/wait.js';
import { hasSerialPeers, startBoard, startCable } from './rig.js';

/** The mends as a module that a bare Node can load. */
function binding() {
  const { code } = transformSync(readFileSync('src/protocols/serial/binding.ts', 'utf8'), { loader: 'ts' });
  return `data:text/javascript,${encodeURIComponent(code)}`;
}

const usb = (path: string, usbId: string, serialNumber = null) => ({
  path,
  usbId,
  serialNumber,
  description: null,
  likelyEsp: true,
});

describe('ports', () => {
  test('are read from sysfs, without consoles and unused UARTs', () => {
    const root = scratchFolder();
    const add = (name: string, device?: string, files = {}) => {
      mkdirSync(join(root, 'tty', name), { recursive: true });
      if (!device) return;
      mkdirSync(join(root, device), { recursive: true });
      symlinkSync(join(root, device), join(root, 'tty', name, 'device'));
      for (const [path, text] of Object.entries(files)) writeFileSync(join(root, path), `${text}\n`);
    };
    add('tty1');
    add('ttyS0', 'uart', { 'tty/ttyS0/type': 0 });
    add('ttyACM0', '1-1/1-1:1.0', { '1-1/idVendor': '2341', '1-1/idProduct': '0043', '1-1/product': 'Uno' });
    add('ttyUSB0', '1-2/1-2:1.0/ttyUSB0', { '1-2/idVendor': '10c4', '1-2/idProduct': 'ea60', '1-2/serial': '0001' });

    expect(listSysfs(join(root, 'tty'))).toEqual([
      { path: '/dev/ttyACM0', usbId: '2341:0043', serialNumber: null, description: 'Uno', likelyEsp: false },
      { path: '/dev/ttyUSB0', usbId: '10c4:ea60', serialNumber: '0001', description: 'CP210x', likelyEsp: true },
    ]);
  });

  test('the command gives a list, also where there is none', async () => {
    expect((await newEspctl().json('ports')).json).toEqual({ ok: true, data: expect.any(Array) });
  });

  test('the only one is used only after a yes', async () => {
    const present = [usb('/none/a', '10c4:ea60')];
    const answering = (answer?: boolean) => ({
      ask: async (dialogue) => (answer === undefined ? undefined : dialogue({ confirm: async () => answer })),
    });
    expect(await pickPorts(answering(true), present, vi.fn())).toEqual(present);
    await expect(pickPorts(answering(false), present, vi.fn())).rejects.toThrow('No port was chosen');
    await expect(pickPorts(answering(), present, vi.fn())).rejects.toThrow('No port was chosen');
  });

  test('one that went away is found by its serial number, and no other is taken for it', () => {
    const native = usb('/none/a', '303a:1001', '34:85:18:00:11:22');
    const other = usb('/none/a', '303a:1001', '34:85:18:99:99:99');
    const cheap = usb('/none/a', '10c4:ea60', '0001');
    expect(findAgain(native, [other, { ...native, path: '/none/b' }])).toBe('/none/b');
    expect(findAgain(native, [other])).toBeUndefined();
    expect(findAgain(cheap, [cheap])).toBe('/none/a');
    expect(findAgain(cheap, [other, { ...cheap, path: '/none/b' }])).toBeUndefined();
  });
});

test.runIf(hasSerialPeers())(
  'the lines reset the board into its loader, and out with the boot pin released',
  async () => {
    const lines: string[] = [];
    const set = vi.spyOn(SerialPort.prototype, 'set').mockImplementation(({ dtr, rts }, done) => {
      lines.push(`dtr ${dtr}, rts ${rts}`);
      done(null);
    });
    onTestFinished(() => set.mockRestore());
    const { port } = await startBoard();
    const line = await SerialLine.open(port);
    onTestFinished(() => line.close());
    const loader = new Loader(line, await describePort(port), 460_800, () => {}, never);
    const [released, reset, boot] = ['dtr false, rts false', 'dtr false, rts true', 'dtr true, rts false'];

    await loader.connect();
    expect(lines.splice(0).slice(0, 4)).toEqual([released, reset, boot, released]);
    expect(await loader.leave()).toBe(true);
    expect([lines, line.baudRate]).toEqual([[reset, released], 115_200]);
  },
);

test.runIf(hasSerialPeers())('a wait for an answer ends when the port stays away', async () => {
  const cable = await startCable();
  const serial = new SerialConsole({ path: cable.port }, await SerialLine.open(cable.port));
  onTestFinished(() => serial.close());
  const ending = serial.unlessAwayFor(50, new Promise(() => {})).catch((error) => error.code);
  await cable.pull();
  expect(await ending).toBe('CONNECTION_LOST');
});

test.runIf(hasSerialPeers())('bytes that come late are handed on with no timer to wake the process', async () => {
  const cable = await startCable();
  const reader = `import { SerialPort } from 'serialport';
    import { patchBinding } from ${JSON.stringify(binding())};
    process.stdin.resume(); // A loop with nothing left to wait for would wake by itself.
    const port = new SerialPort({ path: process.argv[1], baudRate: 115200 }, () => {
      patchBinding(port);
      port.on('data', (bytes) => process.stdout.write(bytes, () => process.exit()));
      port.port.poller.on('newListener', (event) => event === 'readable' && process.stderr.write('waiting'));
    });`;
  const running = start(process.execPath, ['--input-type=module', '-e', reader, cable.port]);
  await until(() => running.stderr.includes('waiting'));
  cable.send('late');
  expect(await running.finished()).toMatchObject({ code: 0, stdout: 'late' });
});

test('SLIP frames survive any split', () => {
  const packet = fc.array(fc.constantFrom(0xc0, 0xdb, 0xdc, 0xdd, 1), { minLength: 1 }).map(Buffer.from);
  const property = fc.property(fc.array(packet), fc.nat(60), (packets, cut) => {
    const wire = Buffer.concat(packets.map(encodeSlip));
    const decoder = new SlipDecoder();
    expect([...decoder.push(wire.subarray(0, cut)), ...decoder.push(wire.subarray(cut))]).toEqual(packets);
  });
  fc.assert(property, { seed: 1 });
});

const ROM = ['rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)', 'load:0x3fff0030,len:1344', 'entry 0x400805f0'];

test.each([
  ['the ROM and the bootloader alone', [...ROM, 'I (29) boot: ESP-IDF v5.5 2nd stage bootloader'], null],
  ['noise at the wrong baud rate', ['\ufffd\ufffdl`\u0002rl'], null],
  ['ESPHome', ['[I][app:029]: Running through setup()'], true],
  ['ESP-IDF', [...ROM, 'I (300) main_task: Calling app_main()'], true],
  ['a sketch', [...ROM, 'Hello from setup'], true],
  ['a crash after the start', [...ROM, 'Hello', "Guru Meditation Error: Core  1 panic'ed", 'Rebooting...'], false],
  ['a silent loop', [...ROM, ...ROM, ...ROM], false],
  ['BOOT still held', ['waiting for download'], false],
])('the boot log of %s', (_, lines, booted) => {
  const log = new BootLog();
  for (const line of lines) log.read(line);
  expect(log.verdict.booted).toBe(booted);
});
