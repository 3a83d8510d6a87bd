import { HttpClient } from '../../protocols/http/client.js';
import type { ProbeContext } from '../driver.js';

/** The same probe, asking the web server at `url`: the user may have named the device by its native API's port. */
export function probeAt(url: string, probe: ProbeContext, signal: AbortSignal): ProbeContext {
  const http = new HttpClient(url, probe.secrets);
  const get: ProbeContext['get'] = (path) => http.request({ path, signal });
  return new Proxy(probe, {
    get(target, key) {
      const member: unknown = key === 'get' ? get : Reflect.get(target, key);
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}
