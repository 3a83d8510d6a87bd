import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { encodeSlip, SlipDecoder } from '../../../src/protocols/loader/slip.js';
import { SerialLine } from '../../../src/protocols/serial/line.js';
import { ROOT } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { afterFile, scratchFile, scratchFolder } from '../../support/scratch.js';
import { hasSerialPeers, startBoard, startCable } from './rig.js';

const [DTR, RTS] = [1, 2];
const BOOT_LOG = 'rst:0x1 (POWERON),boot:0xc\r\nentry 0x403cc710\r\n[I][app:029]: Running through setup()\r\n';

export const hasResetCircuit = () => process.platform === 'linux' && hasSerialPeers() && hasPeers('gcc');

let library: string;
function modemLines() {
  if (library) return library;
  library = join(scratchFolder(), 'modem_lines.so');
  execFileSync('gcc', ['-shared', '-fPIC', '-o', library, join(ROOT, 'test', 'peers', 'modem_lines.c')]);
  return library;
}

/**
 * The mock bootloader behind the usual auto-reset circuit, for a program that runs with `env`. It hears nothing until
 * DTR and RTS put it into the loader. With `driver: 'none'` the port has no lines, and the board starts in its loader.
 * `replies` turns each of the loader's frames into those that arrive. With `vanishes`, every reset takes the port away;
 * with `driver: 'native'` only the first does.
 */
export async function startResettableBoard({
  chip = 'esp32c3',
  driver = 'usb',
  vanishes = false,
  bootLog = BOOT_LOG,
  replies = (frame: Buffer, _request: Buffer) => [frame],
} = {}) {
  const board = await startBoard(chip);
  const rom = await SerialLine.open(board.port);
  const port = join(scratchFolder(), 'port');
  const linesFile = scratchFile('lines', '');
  const requests: Buffer[] = [];
  const [fromHost, fromRom] = [new SlipDecoder(), new SlipDecoder()];
  let state = driver === 'none' ? 'loader' : 'firmware';
  let changes = 0;
  let resets = 0;
  let cable = await startCable();
  // Started ahead, so that the time away does not depend on how fast Python starts.
  let spare = vanishes || driver === 'native' ? startCable() : undefined;
  await spare;

  const plugIn = () => {
    symlinkSync(cable.port, port);
    cable.onData((chunk) => {
      followLines();
      // A real board prints while its port is away too, so the log comes once the host is back and speaks.
      if (state === 'firmware' && vanishes) cable.send(bootLog);
      if (state !== 'loader') return;
      requests.push(...fromHost.push(chunk));
      rom.write(chunk).catch(() => {});
    });
  };
  const leaveBus = async () => {
    rmSync(port);
    await cable.pull();
    cable = await spare;
    if (vanishes) spare = startCable();
    plugIn();
  };
  const followLines = () => {
    for (const lines of [...readFileSync(linesFile, 'utf8').slice(changes)].map(Number)) {
      changes++;
      if (lines === RTS) state = 'reset';
      else if (state === 'reset' && !(lines & RTS)) {
        state = lines & DTR ? 'loader' : 'firmware';
        if (vanishes || (driver === 'native' && resets++ === 0)) void leaveBus();
        else if (state === 'firmware') cable.send(bootLog);
      }
    }
  };
  let wire = Promise.resolve();
  rom.onData((chunk) => {
    for (const frame of fromRom.push(chunk)) {
      for (const [index, reply] of replies(frame, requests.at(-1)).entries()) {
        wire = wire.then(async () => {
          if (index > 0) await delay(2);
          cable.send(encodeSlip(reply));
        });
      }
    }
  });
  plugIn();
  const following = setInterval(followLines, 5);
  afterFile(() => {
    clearInterval(following);
    return rom.close();
  });
  const env = driver === 'none' ? {} : { LD_PRELOAD: modemLines(), LINES_FILE: linesFile, LINES_DRIVER: driver };
  return { port, env, requests, flash: board.flash, state: () => state };
}
