import { type SpawnOptions, spawn } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { afterFile } from './scratch.js';
import { until } from './wait.js';

/** A child process with its output collected. It is killed when the test file is over. */
export function start(program: string, args: string[], options: SpawnOptions = {}) {
  const child = spawn(program, args, options);
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout?.on('data', (chunk) => stdout.push(chunk));
  child.stderr?.on('data', (chunk) => stderr.push(chunk));
  child.stdin?.on('error', () => {});
  const running = {
    child,
    /** The exit code, the name of the signal that ended it, or undefined while it runs. */
    code: undefined as number | string | undefined,
    get bytes() {
      return Buffer.concat(stdout);
    },
    get stdout() {
      return running.bytes.toString();
    },
    get stderr() {
      return Buffer.concat(stderr).toString();
    },
    /** stdout as one JSON document. */
    get json() {
      return JSON.parse(running.stdout);
    },
    /** The first entry of `results`. */
    get result() {
      return running.json.results?.[0] ?? running.json;
    },
    /** The whole lines of stdout so far, each as JSON. */
    get lines() {
      const lines = running.stdout.split('\n').slice(0, -1);
      return lines.map((line) => JSON.parse(line));
    },
    /** Waits until stdout or stderr shows something. */
    async shows(wanted: string | RegExp) {
      const isShown = () => {
        const text = running.stdout + running.stderr;
        return typeof wanted === 'string' ? text.includes(wanted) : wanted.test(text);
      };
      await until(() => isShown() || running.code !== undefined).catch(() => {});
      if (!isShown()) throw new Error(`${program} never showed ${wanted}:\n${running.stdout}\n${running.stderr}`);
    },
    finished: () => finished,
    stop(signal: NodeJS.Signals = 'SIGTERM') {
      child.kill(signal);
      return finished;
    },
  };
  const finished = new Promise<typeof running>((resolve, reject) => {
    child.once('error', reject);
    child.once('close', (code, signal) => {
      running.code = code ?? signal;
      resolve(running);
    });
  });
  afterFile(() => child.kill('SIGKILL'));
  return running;
}

/** Runs a program to its end. */
export function run(
  program: string,
  args: string[],
  { input, ...options }: SpawnOptions & { input?: string | Buffer } = {},
) {
  const running = start(program, args, options);
  running.child.stdin?.end(input);
  return running.finished();
}

/** Whether a process is gone. In a container nobody may collect an orphan, so a zombie counts as gone. */
export function hasEnded(pid: number) {
  try {
    process.kill(pid, 0);
    return existsSync('/proc/self') && readFileSync(`/proc/${pid}/stat`, 'utf8').includes(') Z ');
  } catch {
    return true;
  }
}
