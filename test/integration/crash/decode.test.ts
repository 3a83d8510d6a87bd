import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { keepElf } from '../../../src/services/crash/elf.js';
import { newEspctl } from '../../support/cli.js';
import { hasPeers } from '../../support/peers.js';
import { run } from '../../support/process.js';
import { scratchFile, scratchFolder } from '../../support/scratch.js';
import { freePort } from '../../support/servers.js';
import { hasStockEsphome, startStockEsphome } from '../../support/stock-esphome.js';
import { until } from '../../support/wait.js';
import { factoryImage } from '../flash/images.js';
import { cableTo, hasSerialPeers, startBoard, startCable } from '../flash/rig.js';
import { adopted, PATIENT, startWebNode } from '../monitoring/support.js';

const BUILT_AT = '2026-07-30 08:01:02 +0200';
const sourceOf = (builtAt: string) => `extern const char built[] = "${builtAt}";
namespace pump {
int read(volatile int *level) {
  return *level;
}
}
extern "C" int _start() { return pump::read(nullptr) + 1; }
`;

/** Compiles for the ESP32-C3's instruction set, at the address of its flash. objdump says where the two faults are. */
async function crossCompile(builtAt = BUILT_AT) {
  const source = scratchFile('pump.cpp', sourceOf(builtAt));
  const path = join(dirname(source), 'firmware.elf');
  const flags = ['-march=rv32imc', '-mabi=ilp32', '-g', '-nostdlib', '-fno-exceptions', '-Wl,-Ttext=0x42000020'];
  expect((await run('riscv64-unknown-elf-gcc', [...flags, source, '-o', path])).stderr).toBe('');
  const { stdout } = await run('riscv64-unknown-elf-objdump', ['-d', path]);
  const addressOf = (instruction: RegExp) =>
    `0x${
      stdout
        .split('\n')
        .find((line) => instruction.test(line))
        .split(':')[0]
    }`;
  const sha256 = createHash('sha256').update(readFileSync(path)).digest('hex');
  return { path, source, sha256, load: addressOf(/lw\s+a5,0\(a5\)/), call: addressOf(/jal\s/) };
}

describe.runIf(hasPeers('riscv64-unknown-elf-gcc') && hasSerialPeers())('a crash in a RISC-V program', () => {
  let elf: Awaited<ReturnType<typeof crossCompile>>;
  let other: typeof elf;
  const cache = { ESPCTL_CACHE: scratchFolder() };
  beforeAll(async () => {
    [elf, other] = await Promise.all([crossCompile(), crossCompile('2026-07-31 09:00:00 +0200')]);
    for (const { path } of [elf, other]) keepElf(path, 'pump', cache);
  });

  const panic = (sha256: string) =>
    [
      "Guru Meditation Error: Core  0 panic'ed (Load access fault). Exception was unhandled.",
      `MEPC    : ${elf.load}  RA      : ${elf.call}  SP      : 0x3fca53d0`,
      '3fca53d0: 0x3fc9d23c 0x40000010 0x3c0ca608',
      `ELF file SHA256: ${sha256.slice(0, 9)}`,
      'Rebooting...\n',
    ].join('\n');
  const expectedFrames = () => [
    { address: elf.load, function: 'pump::read(int volatile*)', file: elf.source, line: 4 },
    { address: elf.call, function: '_start', file: elf.source, line: 7 },
  ];
  const framesOf = ({ lines }) => lines.filter(({ type }) => type === 'frame');

  async function monitor(log: string, env = {}, ...flags: string[]) {
    const cable = await startCable();
    const running = newEspctl(env).start('monitor', '-p', cable.port, '--json', '--until', 'the end', ...flags);
    await until(() => cable.send('ready\n') && running.stdout.includes('ready'));
    cable.send(`${log}the end\n`);
    return running.finished();
  }

  test('monitor decodes it with the kept ELF file of that build, which only its owner can read', async () => {
    const folder = join(cache.ESPCTL_CACHE, 'firmware', 'elf');
    expect(framesOf(await monitor(panic(elf.sha256), cache))).toMatchObject(expectedFrames());
    expect(readdirSync(folder).map((name) => statSync(join(folder, name)).mode & 0o777)).toEqual([0o600, 0o600]);
  });

  test("an ESP8266's dump is decoded once ESPHome has named its build after the restart", async () => {
    const dump = `epc1=${elf.load}\n>>>stack>>>\n3ffffdb0:  feefeffe ${elf.call.slice(2)}\n<<<stack<<<\n`;
    const boot = `ets Jan  8 2013,rst cause:2, boot mode:(3,6)\n[I][app:164]: ESPHome version 1 compiled on ${BUILT_AT}\n`;
    expect(framesOf(await monitor(dump + boot, cache))).toMatchObject(expectedFrames());
    // A later boot may be that of another build.
    expect(framesOf(await monitor(`${dump}ets Jan  8 2013,rst cause:2, boot mode:(1,6)\n${boot}`, cache))).toEqual([]);
  });

  test('--elf serves where the log names no build', async () => {
    const backtrace = `Backtrace: ${elf.load}:0x3ffb21e0 ${elf.call}:0x3ffb2200\n`;
    expect(framesOf(await monitor(backtrace, {}, '--elf', elf.path))).toMatchObject(expectedFrames());
  });

  test('nothing is decoded with the ELF file of another build, or without addr2line, and a warning says why', async () => {
    const runs = await Promise.all([
      monitor(panic(elf.sha256), {}, '--elf', other.path),
      monitor(panic('abcdef1234'), cache),
      monitor(panic(elf.sha256), { ...cache, PATH: scratchFolder() }),
    ]);
    expect(runs.map((one) => [one.code, framesOf(one)])).toEqual(Array(3).fill([0, []]));
    expect(runs.map(({ stderr }) => stderr)).toEqual(
      ['is from another build', 'no ELF file for this build', 'addr2line is not installed'].map((text) =>
        expect.stringContaining(text),
      ),
    );
  });

  test('a file that is not an ELF file is refused', async () => {
    const { code, stderr } = await newEspctl()('logs', '--elf', elf.source);
    expect([code, stderr]).toEqual([2, expect.stringContaining('is not an ELF file')]);
  });

  test("logs decodes ESPHome's report of the previous boot, while the log goes on", async () => {
    const [espctl, node] = [newEspctl(cache), await startWebNode()];
    await adopted(espctl, `http://${node.address}`);
    const logs = espctl.start('logs', 'garage', '--json', ...PATIENT);
    await until(() => {
      node.log(`[I][app:164]: ESPHome version 1 compiled on ${BUILT_AT}`);
      return logs.stdout.includes(BUILT_AT);
    });
    node.log(`[E][esp32.crash:450]:   PC:  ${elf.load}  (fault location)`);
    node.log(`[E][esp32.crash:359]:   BT0: ${elf.call}  (backtrace)`);
    await until(() => framesOf(logs).length === 2);
    expect(framesOf(await logs.stop())).toMatchObject(expectedFrames());
  });

  test('a failed flash names the place', async () => {
    const cable = await cableTo(await startBoard('esp32c3'), {
      toBoard(chunk, { send }) {
        if (!chunk.includes('IMPROV')) return chunk;
        send(panic(elf.sha256));
      },
    });
    const image = scratchFile('pump.bin', factoryImage({ chip: 'ESP32-C3' }));
    const { result } = await newEspctl(cache).json('flash', image, '-p', cable.port, '-y', '--boot-wait', '60s');
    expect(result.error.message).toContain(`It crashed in pump::read(int volatile*) at ${elf.source}:4, from _start`);
  });
});

describe.runIf(hasStockEsphome())("logs on ESPHome's host build", () => {
  test('--wait outlasts a node that is down at the start, and --config shows its configuration', async () => {
    const espctl = newEspctl();
    const node = await startStockEsphome({ port: await freePort() });
    await adopted(espctl, `esphome://${node.address}`);
    await node.stop();
    expect((await espctl('logs', ...PATIENT)).code).toBe(3);

    const waiting = espctl.start('logs', '--wait', '--json', ...PATIENT);
    await waiting.shows('"lost"');
    await node.start();
    await waiting.shows('"gap"');
    await waiting.stop();

    const dump = espctl.start('logs', '--config', '--level', 'warn', '--json', ...PATIENT);
    await dump.shows('compiled on');
    await dump.shows('"level":"config"');
    expect((await dump.stop('SIGINT')).code).toBe(130);
  });
});
