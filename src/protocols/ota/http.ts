import { randomBytes } from 'node:crypto';
import { EspctlError } from '../../core/errors.js';
import type { HttpClient } from '../http/client.js';
import { describeReply, type HttpReply } from '../http/reply.js';
import { duringTheImage, noteProgress, type UploadContext } from './upload.js';

/** Posts an image as the whole body. Send a GET through `http` first, or a login challenge makes it go twice. */
export function postImage(
  http: HttpClient,
  path: string,
  body: Buffer,
  context: UploadContext,
  signal: AbortSignal,
  contentType = 'application/octet-stream',
): Promise<HttpReply> {
  const onProgress = (sentBytes: number): void => noteProgress(context, sentBytes, body.length, signal);
  onProgress(0);
  const headers = { 'content-type': contentType };
  return duringTheImage(http.request({ method: 'POST', path, body, headers, onProgress, signal }));
}

/** Posts an image as the Arduino web updater's form does. The status is 200 either way: the body tells. */
export async function postUpdateForm(
  http: HttpClient,
  image: Buffer,
  success: RegExp,
  context: UploadContext,
  signal: AbortSignal,
): Promise<void> {
  const boundary = `espctl${randomBytes(16).toString('hex')}`;
  const head = [
    `--${boundary}`,
    'Content-Disposition: form-data; name="update"; filename="firmware.bin"',
    'Content-Type: application/octet-stream',
    '\r\n',
  ];
  const body = Buffer.concat([Buffer.from(head.join('\r\n')), image, Buffer.from(`\r\n--${boundary}--\r\n`)]);
  const reply = await postImage(http, '/update', body, context, signal, `multipart/form-data; boundary=${boundary}`);
  if (reply.status !== 200 || !success.test(reply.body.toString().trim())) throw uploadRefused(reply);
}

export function uploadRefused(reply: HttpReply): EspctlError {
  const hint =
    reply.status === 404
      ? 'Its firmware was built without the web upload.'
      : 'Check that the image was built for this board, and that it fits.';
  const message = `The device refused the update: it answered ${describeReply(reply)}.`;
  return new EspctlError(reply.status === 403 ? 'DENIED' : 'REFUSED', message, { hint });
}
