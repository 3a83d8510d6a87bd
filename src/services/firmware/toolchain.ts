import { execFile } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { EspctlError } from '../../core/errors.js';
import { cacheFolder } from '../../core/paths.js';
import type { Ui } from '../../runtime/ui.js';
import { explainFailure } from './diagnosis.js';
import { withFolder } from './folder-lock.js';
import { firmwareFolder } from './profiles.js';
import { runTool } from './tool.js';

/** The part of a `Session` that a build needs. */
export interface BuildContext {
  env: NodeJS.ProcessEnv;
  signal: AbortSignal;
  ui: Pick<Ui, 'progress'>;
}

export const PROGRESS_SUBJECT = 'firmware';

export interface Esphome {
  command: string;
  args: string[];
  env: NodeJS.ProcessEnv;
}

/** Those that the pinned ESPHome supports, best tried first. */
const PYTHON_VERSIONS = ['3.13', '3.12', '3.14'];
const REPORT_PYTHON = 'import sys; print("%d.%d" % sys.version_info[:2]); print(sys.executable)';

export function pinnedEsphome(): string {
  return /^esphome==(\S+)/m.exec(readFileSync(firmwareFolder('requirements.txt'), 'utf8'))?.[1] ?? 'unpinned';
}

async function suitablePython(command: string, env: NodeJS.ProcessEnv): Promise<string | undefined> {
  const { stdout } = await promisify(execFile)(command, ['-c', REPORT_PYTHON], { env }).catch(() => ({ stdout: '' }));
  const [version = '', path] = stdout.split(/\r?\n/);
  return PYTHON_VERSIONS.includes(version) ? path : undefined;
}

export async function findPython(env: NodeJS.ProcessEnv): Promise<string> {
  for (const version of PYTHON_VERSIONS) {
    // These make pyenv's shims, and the launcher on Windows, pick a version that is not their default.
    const preferring = { ...env, PYENV_VERSION: version, PY_PYTHON: version };
    for (const command of env.ESPCTL_PYTHON ? [env.ESPCTL_PYTHON] : [`python${version}`, 'python3', 'py', 'python']) {
      const python = await suitablePython(command, preferring);
      if (python) return python;
    }
  }
  const fault = env.ESPCTL_PYTHON ? `ESPCTL_PYTHON (${env.ESPCTL_PYTHON}) is not that` : 'none was found';
  throw new EspctlError('TOOL_MISSING', `ESPHome needs Python 3.12, 3.13 or 3.14, and ${fault}.`, {
    hint: 'Install one from python.org or your package manager. If it is not on the PATH, name it in ESPCTL_PYTHON.',
  });
}

async function install(folder: string, python: string, { env, signal, ui }: BuildContext): Promise<void> {
  const log = join(folder, 'install.log');
  writeFileSync(log, '');
  const run = async (command: string, ...args: string[]): Promise<void> => {
    if (!(await runTool(command, args, { env, signal, log }))) throw explainFailure('Installing ESPHome', log);
  };
  const systemPython = await findPython(env);
  ui.progress(PROGRESS_SUBJECT, `Installing ESPHome ${pinnedEsphome()}, which is needed only once`);
  await run(systemPython, '-m', 'venv', '--clear', join(folder, 'venv'));
  await run(python, '-m', 'pip', 'install', '--disable-pip-version-check', '-r', firmwareFolder('requirements.txt'));
}

/** Where the pinned ESPHome goes. `marker` is written once it is whole. */
export function installation(env: NodeJS.ProcessEnv): Record<'cache' | 'folder' | 'python' | 'marker', string> {
  const cache = join(cacheFolder(env), 'firmware');
  const folder = join(cache, `esphome-${pinnedEsphome()}`);
  const python = join(folder, 'venv', process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
  return { cache, folder, python, marker: join(folder, 'venv', 'installed') };
}

/** The ESPHome that ESPCTL_ESPHOME names, else the pinned one in our cache, which is installed on first use. */
export async function ensureEsphome(context: BuildContext): Promise<Esphome> {
  const env = { ...context.env, PYTHONUNBUFFERED: '1', PYTHONUTF8: '1' };
  if (context.env.ESPCTL_ESPHOME) return { command: context.env.ESPCTL_ESPHOME, args: [], env };

  const { cache, folder, python, marker } = installation(context.env);
  const onWait = () => context.ui.progress(PROGRESS_SUBJECT, 'Waiting for another espctl to install ESPHome');
  await withFolder(folder, context.signal, onWait, async () => {
    // The interpreter is a link, which dangles once the system's Python is upgraded.
    if (existsSync(marker) && existsSync(python)) return;
    await install(folder, python, context);
    writeFileSync(marker, '');
  });
  const downloads = { ESPHOME_ESP_IDF_PREFIX: join(cache, 'esp-idf'), ESPHOME_HOST_PREFIX: join(cache, 'host') };
  return { command: python, args: ['-m', 'esphome'], env: { ...downloads, ...env } };
}

/** The interpreter that runs ESPHome. pip names it in the first line of `esphome`, or on Windows puts it beside that. */
export async function esphomePython(context: BuildContext): Promise<Omit<Esphome, 'args'>> {
  const { command, env } = await ensureEsphome(context);
  if (!env.ESPCTL_ESPHOME) return { command, env };
  const folders = /[/\\]/.test(command) ? ['.'] : (env.PATH ?? '').split(delimiter);
  const paths = folders.flatMap((folder) => [resolve(folder, command), resolve(folder, `${command}.exe`)]);
  const program = paths.find((path) => existsSync(path));
  // A path that is long or has a space is in the second line, after `exec`.
  const [, python = program && join(program, '..', 'python.exe')] =
    /^#!(?:\/bin\/sh\n'{3}exec' ["']?)?(\/.*?\/python[\d.]*)\b(?!\/)/.exec(
      program ? readFileSync(program, 'utf8') : '',
    ) ?? [];
  if (python && existsSync(python)) return { command: python, env };
  throw new EspctlError('TOOL_MISSING', `espctl cannot find the Python behind ESPCTL_ESPHOME (${command}).`, {
    hint: 'It reads YAML files with that. Name the esphome program that pip installed, or unset ESPCTL_ESPHOME.',
  });
}
