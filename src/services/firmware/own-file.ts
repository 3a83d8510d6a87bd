import { basename, dirname, join } from 'node:path';
import { badInput, EspctlError } from '../../core/errors.js';
import { asArray, asObject, tryParseJson } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { readIfPresent } from '../../store/files.js';
import type { Build } from './build.js';
import { explainFailure } from './diagnosis.js';
import type { Instance, StockProgram } from './instance.js';
import { firmwareFolder } from './profiles.js';
import { runTool } from './tool.js';
import { type BuildContext, pinnedEsphome } from './toolchain.js';

const PRELOAD_LIBRARY = 'libespctl-preload.so';

/** What a user's YAML compiled in. Undefined if it uses our `oxrs` component, which takes these from espctl. */
export function readStockProgram({ log }: Build, file: string): StockProgram | undefined {
  const path = join(dirname(log), 'data', 'storage', `${basename(file)}.validated.json`);
  const config = asObject(asObject(tryParseJson(readIfPresent(path) ?? '')).config);
  if (config.oxrs !== undefined) return undefined;
  const mac = parseMac(asObject(config.host).mac_address);
  if (!mac) {
    throw new EspctlError('TOOL_FAILED', `ESPHome left no record of the ports that ${file} uses.`, {
      hint: `espctl is made for ESPHome ${pinnedEsphome()}. If ESPCTL_ESPHOME is set, try without it.`,
    });
  }
  const ota = asArray(config.ota).find((entry) => asObject(entry).platform === 'esphome');
  return { mac, apiPort: Number(asObject(config.api).port ?? 0), otaPort: Number(asObject(ota).port ?? 0) };
}

/** Compiles firmware/host/preload.cpp, and returns the environment that loads it into the instance's program. */
export async function preloadEnvironment(
  { state, apiPort, otaPort }: Instance,
  stock: StockProgram | undefined,
  { env, signal }: BuildContext,
): Promise<NodeJS.ProcessEnv> {
  // The dynamic linker would skip the library with only a warning, and the program would listen on every interface.
  if (/[:;$]/.test(state)) {
    throw badInput(`Your own YAML cannot run in ${state}, whose path contains : or ; or $.`, 'Name another --state.');
  }
  const [library, log] = [join(state, PRELOAD_LIBRARY), join(state, 'preload.log')];
  const [compiler = 'c++', ...flags] = env.CXX?.match(/\S+/g) ?? [];
  const args = [...flags, '-std=c++17', '-shared', '-fPIC', '-pthread', firmwareFolder('host', 'preload.cpp'), '-ldl'];
  if (!(await runTool(compiler, [...args, '-o', library], { env, signal, log }))) {
    throw explainFailure('Building the library that keeps the firmware on loopback', log);
  }
  const prepend = (name: string, entry: string) => ({ [name]: env[name] ? `${entry}:${env[name]}` : entry });
  return {
    ...env,
    // LD_PRELOAD cannot hold a path with a space.
    ...(process.platform === 'darwin'
      ? prepend('DYLD_INSERT_LIBRARIES', library)
      : { ...prepend('LD_LIBRARY_PATH', state), ...prepend('LD_PRELOAD', PRELOAD_LIBRARY) }),
    ESPCTL_FIRMWARE_PARENT: String(process.pid),
    ...(stock && {
      [`ESPCTL_FIRMWARE_PORT_${stock.apiPort}`]: String(apiPort),
      [`ESPCTL_FIRMWARE_PORT_${stock.otaPort}`]: String(otaPort),
    }),
  };
}
