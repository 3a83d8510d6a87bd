import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { EspctlError, systemCode } from '../../core/errors.js';

/** One address of a crash, as a place in the source. An inlined call has a frame for each function. */
export interface CrashFrame {
  type: 'frame';
  address: string;
  function: string;
  /** Null for code that was built without debug information. */
  file: string | null;
  line: number | null;
}

/** In the order in which they are tried. Each of them reads the debug information of every ESP chip. */
const PROGRAMS = [
  'addr2line',
  'llvm-addr2line',
  'riscv32-esp-elf-addr2line',
  'xtensa-esp-elf-addr2line',
  'xtensa-esp32-elf-addr2line',
  'xtensa-lx106-elf-addr2line',
];
const TIMEOUT_MS = 60_000;

function parseFrames(output: string): CrashFrame[] {
  const frames: CrashFrame[] = [];
  const lines = output.trimEnd().split(/\r?\n/);
  let address = '';
  while (lines.length > 0) {
    const first = lines.shift() ?? '';
    if (/^0x[\da-f]+$/.test(first)) {
      address = `0x${first.slice(-8)}`;
      continue;
    }
    const [, file, line] = /^(?!\?\?)(.+):([1-9]\d*)/.exec(lines.shift() ?? '') ?? [];
    if (first !== '??')
      frames.push({ type: 'frame', address, function: first, file: file ?? null, line: Number(line) || null });
  }
  return frames;
}

/** Looks addresses up in an ELF file. Those that are not in its code are left out. */
export async function addr2line(elf: string, addresses: string[], env: NodeJS.ProcessEnv): Promise<CrashFrame[]> {
  let failure: string | undefined;
  for (const program of PROGRAMS) {
    try {
      const args = ['-afiC', '-e', resolve(elf), ...addresses];
      return parseFrames((await promisify(execFile)(program, args, { env, timeout: TIMEOUT_MS })).stdout);
    } catch (error) {
      if (systemCode(error) !== 'ENOENT') failure ??= `${program} could not read ${elf}.`;
    }
  }
  throw new EspctlError(failure ? 'TOOL_FAILED' : 'TOOL_MISSING', failure ?? 'addr2line is not installed.', {
    hint: `Install binutils, or put one of these on the PATH: ${PROGRAMS.slice(1).join(', ')}.`,
  });
}

export function describeFrame(frame: CrashFrame): string {
  return frame.file ? `${frame.function} at ${frame.file}:${frame.line}` : frame.function;
}
