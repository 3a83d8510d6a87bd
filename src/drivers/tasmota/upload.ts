import { EspctlError, hasCode } from '../../core/errors.js';
import { shorten } from '../../core/text.js';
import { encodeForm } from '../../protocols/http/multipart.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import { beforeUpload, runUpload } from '../../protocols/ota/upload.js';
import type { DeviceContext } from '../context.js';
import { webOf } from './device.js';

/** The result page is translated, but only a failure has text right after its coloured heading. */
const FAILURE = /<\/font><\/b><br ?\/?><br ?\/?>([^<]{1,200})/;

/** The page that was opened last decides what an upload is taken for. */
const PAGES = { firmware: '/up', settings: '/rs' };

export async function upload(
  context: DeviceContext,
  what: keyof typeof PAGES,
  file: { name: string; bytes: Buffer },
  signal: AbortSignal,
): Promise<void> {
  const web = context.shared(webOf);
  const { body, contentType } = await encodeForm({ field: 'u2', ...file });
  await beforeUpload(web.request({ path: PAGES[what], signal }).then(expectSuccess));
  const request = {
    method: 'POST',
    path: `/u2?fsz=${file.bytes.length}`,
    headers: { 'content-type': contentType },
    body,
  } as const;
  const reply = await runUpload(context, signal, (onProgress, signal) =>
    web.request({ ...request, onProgress: (sent) => onProgress(sent, body.length), signal }),
  ).catch((error: unknown) => {
    // Tasmota checks the login only after it has written the file.
    if (!hasCode(error, 'AUTH_REQUIRED', 'AUTH_FAILED')) throw error;
    throw new EspctlError(error.code, error.message, { hint: error.hint, maybeApplied: true });
  });
  const reason = FAILURE.exec(expectSuccess(reply).body.toString())?.[1]?.trim();
  if (!reason) return;
  throw new EspctlError('REFUSED', `The device refused the ${what}: ${shorten(reason, 100)}.`, {
    hint: "Check that the file fits, and that nobody used the device's web pages meanwhile.",
  });
}
