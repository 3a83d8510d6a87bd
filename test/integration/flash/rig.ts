import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeCall, encodeCall, encodePacket, PACKET, PacketReader } from '../../../src/protocols/improv/packet.js';
import { SerialLine } from '../../../src/protocols/serial/line.js';
import { ROOT } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run, start } from '../../support/process.js';
import { afterFile, scratchFile, scratchFolder } from '../../support/scratch.js';

// Every port here is a pseudo-terminal of the test's own.

const peer = (name: string) => join(ROOT, 'test', 'peers', name);

export const hasSerialPeers = () => hasPeers('esp32-mock-bootloader', 'esptool', 'littlefs-python');

/** esp32-mock-bootloader, with 4 MiB of flash. */
export async function startBoard(chip = 'esp32', content?: Buffer) {
  const running = start('python3', [peer('bootloader.py'), chip]);
  await running.shows('Mock bootloader');
  const ask = async (line: string) => {
    running.child.stdin.write(`${line}\n`);
    await running.shows(line);
  };
  if (content) await ask(`load ${scratchFile('flash.bin', content)}`);
  return {
    port: running.stdout.split('\n')[0],
    async flash() {
      const file = join(scratchFolder(), 'flash.bin');
      await ask(`dump ${file}`);
      return readFileSync(file);
    },
  };
}

/** A port whose other end is the test. */
export async function startCable() {
  const running = start('python3', [peer('cable.py')]);
  await running.shows('\n');
  return {
    port: running.stderr.trim(),
    received: () => running.bytes,
    onData: (listener: (chunk: Buffer) => void) => running.child.stdout.on('data', listener),
    send: (bytes: string | Buffer) => running.child.stdin.write(bytes),
    pull: () => running.stop('SIGKILL'),
  };
}

export type Cable = Awaited<ReturnType<typeof startCable>>;
type Tamper = (chunk: Buffer, cable: Cable) => Buffer | undefined;

/** A cable to a board, on which the test may change or swallow what passes. */
export async function cableTo(
  board: { port: string },
  { toBoard, fromBoard }: { toBoard?: Tamper; fromBoard?: Tamper },
) {
  const [cable, line] = await Promise.all([startCable(), SerialLine.open(board.port)]);
  afterFile(() => line.close());
  const pass = (tamper: Tamper | undefined, send: (bytes: Buffer) => unknown) => (chunk: Buffer) => {
    const passed = tamper ? tamper(chunk, cable) : chunk;
    if (passed) send(passed);
  };
  cable.onData(pass(toBoard, (bytes) => line.write(bytes).catch(() => {})));
  line.onData(pass(fromBoard, cable.send));
  return cable;
}

/** Answers Improv on a cable, between log lines. Returns the logins that it was sent. */
export function speakImprov(cable: Cable, { urls = [] as string[], state = 2, name = 'lamp-1a2b3c' } = {}) {
  const logins: string[][] = [];
  const send = (type: number, data: Buffer) =>
    cable.send(Buffer.concat([Buffer.from('[D][wifi]: busy\r\n'), encodePacket({ type, data })]));
  const reader = new PacketReader();
  cable.onData((chunk) => {
    for (const { command, strings } of reader.push(chunk).map(({ data }) => decodeCall(data))) {
      const result = (...fields: string[]) => send(PACKET.result, encodeCall(command, fields));
      send(PACKET.error, Buffer.of(0));
      if (command === 2) send(PACKET.state, Buffer.of(state));
      if (command === 2 && state === 4) result('http://127.0.0.1:1');
      if (command === 3) result('espctl.light', '0.1.0', 'ESP32', name);
      if (command === 4) {
        for (const network of ['Shed,-80,NO', 'Café,-60,YES', 'Café,-70,YES']) result(...network.split(','));
        result();
      }
      if (command !== 1) continue;
      logins.push(strings);
      send(PACKET.state, Buffer.of(3));
      if (['secret12', ''].includes(strings[1])) result(...urls);
      else send(PACKET.error, Buffer.of(3));
    }
  });
  return logins;
}

/** The MD5 of each file in a LittleFS image, as the real littlefs reads it. */
export async function mountLittleFs(image: Buffer, blockBytes: number) {
  const mounted = await run('python3', [peer('mount_littlefs.py'), scratchFile('fs.bin', image), `${blockBytes}`]);
  if (mounted.code !== 0) throw new Error(mounted.stderr);
  return mounted.json;
}
