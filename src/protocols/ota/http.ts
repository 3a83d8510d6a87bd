import { randomBytes } from 'node:crypto';
import type { EspctlError } from '../../core/errors.js';
import type { TaskContext } from '../../core/task-context.js';
import type { HttpClient } from '../http/client.js';
import { describeReply, type HttpReply } from '../http/reply.js';
import { runUpload, updateRefused } from './upload.js';

/** Posts an image as the whole body. Send a GET through `http` first, or a login challenge sends it twice. */
export function postImage(
  http: HttpClient,
  path: string,
  body: Buffer,
  context: TaskContext,
  signal: AbortSignal,
  contentType = 'application/octet-stream',
): Promise<HttpReply> {
  const headers = { 'content-type': contentType };
  return runUpload(context, signal, (onProgress, signal) =>
    http.request({ method: 'POST', path, body, headers, onProgress: (sent) => onProgress(sent, body.length), signal }),
  );
}

/** Posts an image as the Arduino web updater's form does. Only the body shows success: a failure is a 200 too. */
export async function postUpdateForm(
  http: HttpClient,
  image: Buffer,
  success: RegExp,
  context: TaskContext,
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
  const hint = reply.status === 404 ? 'The firmware was built without the web upload.' : undefined;
  return updateRefused(`it answered ${describeReply(reply)}`, hint, reply.status === 403 ? 'DENIED' : 'REFUSED');
}
