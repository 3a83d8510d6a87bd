import { abortable, explainTimeout } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import { type ServedFiles, serveFiles } from '../../protocols/ota/file-server.js';
import { beforeUpload } from '../../protocols/ota/upload.js';
import type { Installed, UpdateStep, UploadOptions } from '../capabilities/ota.js';
import type { DeviceContext } from '../context.js';
import { clientOf } from './device.js';
import { factsOf } from './facts.js';
import { textCommand } from './settings.js';
import { ipOf, isInterim, type Status, textIn } from './status.js';

// Updates for a device that is known only through its broker: espctl serves the file, and the device fetches it.

/** An ESP32 first restarts into safeboot. */
const DOWNLOAD_MS = 180_000;
/** After its download, a device goes on answering for less than this. */
const RESTART_DELAY_MS = 10_000;

const lastServer = (): { files?: ServedFiles } => ({});

async function setOtaUrl(context: DeviceContext, url: string, signal: AbortSignal): Promise<void> {
  const reply = await context.shared(clientOf).write(textCommand('OtaUrl', url), signal);
  if (asString(reply.OtaUrl) === url) return;
  throw new EspctlError('NOT_CONFIRMED', 'The device did not store the OtaUrl.', {
    hint: 'All of its texts share 699 bytes. Shorten one, or adopt it by its address.',
  });
}

export function pulling(
  context: DeviceContext,
  status: Status,
  { label, bytes }: { label: string; bytes: Buffer },
  { listenPort }: UploadOptions,
): UpdateStep {
  const client = context.shared(clientOf);
  const facts = factsOf(context.device);
  // The minimal build reports neither.
  const [deviceHost, ownUrl] = [ipOf(status) ?? facts.ip, facts.ownOtaUrl ?? textIn(status.StatusPRM, 'OtaUrl')];
  if (deviceHost === undefined) {
    const hint = 'Adopt it by its address: espctl adopt ADDRESS.';
    throw new EspctlError('UNSUPPORTED', 'The device does not report its address, so espctl cannot serve it a file.', {
      hint,
    });
  }
  const name = bytes[0] === 0x1f ? 'tasmota.bin.gz' : 'tasmota.bin';
  const build = isInterim(status) ? undefined : textIn(status.StatusFWR, 'BuildDateTime');
  let downloadedAt = 0;
  return {
    description: `${client.describe('Upgrade 1')}, with OtaUrl set to this computer: ${label}`,
    async send(signal) {
      // The step before may hold the same port.
      const server = context.shared(lastServer);
      server.files?.close();
      const served = await beforeUpload(serveFiles({ [name]: bytes }, { deviceHost, listenPort }, context));
      server.files = served;
      await context.remember({ facts: { ip: deviceHost, ownOtaUrl: ownUrl } });
      const url = served.urlOf(name);
      await setOtaUrl(context, url, signal);
      await client.write('Upgrade 1', signal);
      context.progress('Waiting for the device to download the image');
      const download = context.step(signal, context.timeoutFor(DOWNLOAD_MS), (step) =>
        abortable(served.downloaded, step),
      );
      await explainTimeout(download, () => {
        const hint =
          'Let it reach this computer, on a port that you choose with --listen-port, or adopt it by its address.';
        return new EspctlError('TIMEOUT', `The device did not download the image from ${new URL(url).host}.`, { hint });
      }).catch(async (error: unknown) => {
        if (!isInterim(status)) await context.finish(signal, restoringOtaUrl(context).send).catch(() => {});
        throw error;
      });
      downloadedAt = performance.now();
    },
    isDone: (now: Installed) =>
      !now.isInterim && (now.build !== build || performance.now() - downloadedAt > RESTART_DELAY_MS),
  };
}

/** `OtaUrl` is a stored setting. Its own value is in the record from before the first pull until this step. */
export function restoringOtaUrl(context: DeviceContext): UpdateStep {
  return {
    description: `${context.shared(clientOf).describe('OtaUrl')} as it was before`,
    async send(signal) {
      const { ownOtaUrl } = factsOf(context.device);
      if (ownOtaUrl !== undefined) await setOtaUrl(context, ownOtaUrl, signal);
      await context.remember({ facts: { ownOtaUrl: undefined } });
    },
    isDone: () => true,
  };
}
