import { Config, type Interfaces, settings } from '@oclif/core';
import { packageRoot } from '../core/paths.js';

const options = (): Interfaces.Options => ({ root: packageRoot(), userPlugins: false, devPlugins: false });

/** Enough to run a command with. Only help and completion need the manifest, and reading it takes time. */
export function bareConfig(): Config {
  return new Config(options());
}

export function loadConfig(): Promise<Config> {
  settings.enableAutoTranspile = false;
  // Without SHELL, oclif looks the user up, which throws in many containers, and on Windows starts PowerShell.
  process.env.SHELL ??= 'unknown';
  return Config.load(options());
}
