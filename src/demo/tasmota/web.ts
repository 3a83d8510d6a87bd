import type { IncomingMessage } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { LIMITS } from '../../core/limits.js';
import { readUpTo } from '../../formats/files.js';
import type { Board, Firmware } from './board.js';

export interface WebReply {
  status?: number;
  type?: string;
  headers?: Record<string, string>;
  body: string | Buffer;
}

/** What a test image holds in place of code. */
const IMAGE_LABEL = /Tasmota simulation (\{.*?\})\0/;
const NEED_LOGIN = '{"WARNING":"Need user=<username>&password=<password>"}';

const page = (content: string): WebReply => ({
  type: 'text/html',
  body: `<!DOCTYPE html><html><body>${content}<a>Tasmota by Theo Arends</a></body></html>`,
});

function uploadResult(failure: string | undefined): WebReply {
  const result = failure
    ? `'#ff5661'>Failed</font></b><br><br>${failure}`
    : `'#008000'>Successful</font></b><br><br><div>Device will restart in a few seconds</div>`;
  return page(`<div><b>Upload <font color=${result}</div><br>`);
}

/** The web server of a virtual Tasmota. */
export class VirtualWeb {
  readonly #device: Board;
  /** The page that was opened last decides what an upload is. */
  #expects: 'firmware' | 'settings' | undefined;

  constructor(device: Board) {
    this.#device = device;
  }

  /** Returns undefined where the firmware closes the connection without a reply. */
  async answer(request: IncomingMessage): Promise<WebReply | undefined> {
    const device = this.#device;
    const { settings } = device;
    const { pathname, searchParams: query } = new URL(request.url ?? '', 'http://device');
    const password = settings.text('WebPassword');
    const hasBasic = request.headers.authorization === `Basic ${Buffer.from(`admin:${password}`).toString('base64')}`;
    const hasQuery = pathname === '/cm' && query.get('user') === 'admin' && query.get('password') === password;
    const isOld = Number.parseInt(device.firmware.version, 10) < 9;
    if (password && !hasQuery && pathname === '/cm' && (isOld || !hasBasic))
      return { status: isOld ? 200 : 401, body: NEED_LOGIN };
    if (password && !hasQuery && !hasBasic) {
      return { status: 401, headers: { 'www-authenticate': 'Basic realm="Login Required"' }, body: '' };
    }
    if (pathname === '/' || settings.number('WebServer') === 1) return page('Main Menu');
    const ownNames = ['127.0.0.1', device.hostname];
    if (!settings.option(128) && !ownNames.some((name) => request.headers.referer?.startsWith(name, 7)))
      return undefined;

    switch (pathname) {
      case '/cm':
        return {
          body: `{${device
            .execute(query.get('cmnd') ?? '')
            .map((json) => json.slice(1, -1))
            .join()}}`,
        };
      case '/cs':
        return {
          type: 'text/plain',
          body: `${device.log.length}}11}1${device.log.slice(Number(query.get('c2'))).join('\n')}}1`,
        };
      case '/dl':
        return { type: 'application/octet-stream', body: settings.dump() };
      case '/rs':
        this.#expects = 'settings';
        return page('Restore Configuration');
      case '/up':
        this.#expects = 'firmware';
        return page(`<button onclick='${this.#needsSafeboot() ? 'return upl(this);' : 'this.form.submit();'}'>`);
      case '/u4':
        return { type: 'text/plain', body: this.#enterSafeboot() };
      case '/u2':
        return uploadResult(this.#receive(await fileIn(request)));
      default:
        return { status: 404, type: 'text/plain', body: 'File Not Found' };
    }
  }

  #needsSafeboot(): boolean {
    return this.#device.hasSafeboot && this.#device.firmware.variant !== 'safeboot';
  }

  #enterSafeboot(): string {
    const device = this.#device;
    if (!this.#needsSafeboot()) return device.hasSafeboot ? 'true' : 'none';
    device.restartSoon(() => Object.assign(device.firmware, { variant: 'safeboot' }));
    return 'false';
  }

  /** Returns the reason for a failure. */
  #receive(file: Buffer): string | undefined {
    const device = this.#device;
    const expected = this.#expects;
    this.#expects = undefined;
    if (expected === 'settings') {
      if (!device.settings.restore(file)) return 'Invalid configuration file';
      device.restartSoon();
      return undefined;
    }
    if (!expected || this.#needsSafeboot() || file.length > (device.freeKilobytes - 4) * 1024)
      return 'Not enough space';
    const image = file[0] === 0x1f ? gunzipSync(file) : file;
    const label = IMAGE_LABEL.exec(image.toString('latin1'))?.[1];
    if (image[0] !== 0xe9 || label === undefined) return 'Invalid file signature';
    const firmware: Firmware = { ...JSON.parse(label), kilobytes: Math.ceil(image.length / 1024) };
    device.restartSoon(() => Object.assign(device.firmware, firmware));
    return undefined;
  }
}

async function fileIn(request: IncomingMessage): Promise<Buffer> {
  const body = new Uint8Array((await readUpTo(request, LIMITS.imageBytes)) ?? []);
  const form = await new Response(body, {
    headers: { 'content-type': request.headers['content-type'] ?? '' },
  }).formData();
  const file = form.get('u2');
  return Buffer.from(file instanceof Blob ? await file.arrayBuffer() : new ArrayBuffer(0));
}
