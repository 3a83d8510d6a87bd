import { EspctlError } from '../../core/errors.js';
import { describeReply } from '../../protocols/http/reply.js';
import { postUpdateForm } from '../../protocols/ota/http.js';
import { type Ota, singleUpload } from '../capabilities/ota.js';
import { type DeviceContext, httpOf } from '../context.js';

export function open(context: DeviceContext): Ota {
  const http = context.shared(httpOf);
  return {
    // The bridge reports no MAC and no version, and any POST restarts it. Only its form identifies it.
    async inspect(signal) {
      const reply = await http.request({ path: '/', signal });
      if (reply.body.includes('upload_form')) return { names: [], chipLine: 'ESP32' };
      throw new EspctlError('WRONG_DEVICE', `${reply.url} answered ${describeReply(reply)}, not the bridge's form.`, {
        hint: 'Find its new address, and adopt it again.',
      });
    },
    plan: singleUpload(({ bytes }) => ({
      description: `POST ${http.baseUrl}/update`,
      send: (signal) => postUpdateForm(http, bytes, /^OK$/, context, signal),
    })),
  };
}
