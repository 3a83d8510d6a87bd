import { postImage } from '../../protocols/ota/http.js';
import type { Ota } from '../capabilities/ota.js';
import { httpOf, type Link } from '../link.js';
import { installedIn } from '../oxrs/ota.js';
import { expectAccepted } from './client.js';

/** The REST route is used rather than ESPHome's own, since only there can the firmware veto a restart. */
export function open(link: Link): Ota {
  const http = link.shared(httpOf);
  return {
    inspect: async (signal) => installedIn(await http.request({ path: '/api/adopt', signal })),
    async prepare({ bytes, force }) {
      const path = force ? '/api/ota?force=true' : '/api/ota';
      return {
        route: `POST ${http.baseUrl}${path}`,
        send: async () => void expectAccepted(await postImage(http, path, bytes, link)),
      };
    },
  };
}
