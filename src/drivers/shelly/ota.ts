import { abortable, explainTimeout } from '../../core/async.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { asObject, asString, tryParseJson } from '../../core/json.js';
import { formatBytes } from '../../core/limits.js';
import { readFromZip } from '../../formats/zip.js';
import { serveFiles } from '../../protocols/ota/file-server.js';
import type { Firmware, Installed, Ota, UpdateFile, UpdateStep } from '../capabilities/ota.js';
import type { DeviceContext } from '../context.js';
import { compareBoard } from '../identity.js';
import type { Release } from './api.js';
import { shellyOf } from './client.js';
import { modelOfArchive } from './gen1/firmware.js';
import { versionOfBuild } from './info.js';
import { refuseUnsafeRestart } from './restart.js';

const DOWNLOAD_MS = 180_000;
/** From its maker's server, a download can take minutes. */
const INSTALL_MS = 600_000;
const FILE_NAME = 'firmware.zip';

/** What the `manifest.json` of a firmware archive says. */
function labelOf({ bytes, source, chip }: UpdateFile): Release & { name: string } {
  const manifest = chip ? undefined : readFromZip(bytes, source, (name) => /(^|\/)manifest\.json$/.test(name));
  const { name, version, build_id } = asObject(manifest && tryParseJson(manifest));
  const build = asString(build_id);
  if (typeof name === 'string' && build) return { name, version: versionOfBuild(build) ?? asString(version), build };
  throw badInput(`${source} is not Shelly firmware.`, 'A Shelly installs a ZIP archive that holds a manifest.json.');
}

/** The device accepts the command long before it installs anything, so only a new build ends the wait. */
function waitingFor({ build }: Release, installed: Pick<Installed, 'build'>): Pick<UpdateStep, 'isDone' | 'timeoutMs'> {
  return {
    timeoutMs: INSTALL_MS,
    ...(build !== installed.build && { isDone: (now) => now.build !== installed.build }),
  };
}

export function open(context: DeviceContext, lifetime: AbortSignal): Ota {
  const shelly = context.shared(shellyOf);
  const { api, web } = shelly;

  async function inspect(signal: AbortSignal): Promise<Installed> {
    const info = await web.info(signal);
    compareBoard(context.device, info);
    return { names: [info.product, `Shelly ${info.product}`], version: info.version, build: info.build };
  }

  async function checkSafe(force: boolean | undefined): Promise<void> {
    const status = await context.step(lifetime, context.timeoutMs, (signal) => shelly.status(signal));
    if (!force) refuseUnsafeRestart(status, 'Wait until that is over, or add --force.');
  }

  async function serve(bytes: Buffer, listenPort: number | undefined, signal: AbortSignal): Promise<void> {
    const { urlOf, downloaded } = await serveFiles(
      { [FILE_NAME]: bytes },
      { deviceHost: web.host, listenPort },
      context,
    );
    await api.update(urlOf(FILE_NAME)).send(signal);
    context.progress(`Serving ${formatBytes(bytes.length)}`);
    await explainTimeout(
      context.step(signal, context.timeoutFor(DOWNLOAD_MS), (signal) => abortable(downloaded, signal)),
      () =>
        new EspctlError('TIMEOUT', `The Shelly did not download the file from ${new URL(urlOf(FILE_NAME)).host}.`, {
          hint: 'It must be able to connect to this machine. To open one port in a firewall, choose it with --listen-port.',
          maybeApplied: true,
        }),
    );
  }

  return {
    inspect,

    plan(file, installed) {
      const label = labelOf(file);
      const [model = ''] = installed.names;
      const name = api.gen === 1 ? modelOfArchive(label.name, model) : label.name;
      const firmware: Firmware = { ...file, name, version: label.version, mentions: (text) => text === label.build };
      return {
        firmware,
        async steps({ listenPort, force }) {
          await checkSafe(force);
          if (name === undefined)
            context.warn(`espctl cannot tell whether "${label.name}" is firmware for a ${model}.`);
          const description = `${api.update('URL').text}, with ${file.source} (${formatBytes(file.bytes.length)}) served by espctl`;
          return [
            { description, send: (signal) => serve(file.bytes, listenPort, signal), ...waitingFor(label, installed) },
          ];
        },
      };
    },

    async planFromVendor(signal) {
      const installed = await inspect(signal);
      const offered = (await api.checkForUpdate(signal)) ?? { version: installed.version, build: installed.build };
      const { text, send } = api.update();
      const mentions = (text: string): boolean => text === offered.build;
      return {
        firmware: { source: "Shelly's update server", version: offered.version, header: {}, mentions },
        async steps({ force }) {
          await checkSafe(force);
          return [
            { description: text, send: async (signal) => void (await send(signal)), ...waitingFor(offered, installed) },
          ];
        },
      };
    },
  };
}
