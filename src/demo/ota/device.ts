import { asObject } from '../../core/json.js';
import { parseImage } from '../../formats/image/image.js';
import { type Answer, type OxrsOptions, VirtualOxrs } from '../oxrs/device.js';
import { adoptPayloadOf } from '../oxrs/payload.js';

export const PRODUCT = 'Doorbell';

/** A stock OXRS device that takes an image, and restarts into the version that the image names. */
export function virtualDoorbell(mac = '02:00:00:00:05:01', options: Partial<OxrsOptions> = {}): VirtualOxrs {
  const payload = adoptPayloadOf({ shortName: PRODUCT, mac, settings: {}, commands: {} });
  Object.assign(asObject(payload.system), { heapUsedBytes: 327_680, heapMaxAllocBytes: 110_580 });
  const device = new VirtualOxrs({ payload, ...options });
  device.routes.set('POST /ota', (image): Answer => {
    const version = versionIn(image);
    if (version === undefined) return { status: 400, body: 'Wrong Magic Byte' };
    device.firmware.boot = () => Object.assign(asObject(device.payload.firmware), { version });
    return { status: 204, thenRestart: true };
  });
  return device;
}

function versionIn(image: Buffer): string | undefined {
  try {
    return parseImage(image, 'The upload').version;
  } catch {
    return undefined;
  }
}
