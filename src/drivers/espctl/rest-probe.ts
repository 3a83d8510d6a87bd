import { HttpClient } from '../../protocols/http/client.js';
import type { ProbeContext } from '../driver.js';

/** Returns a probe whose requests go to `url`, for a device that the user named by the port of its native API. */
export function probeAt(url: string, probe: ProbeContext, signal: AbortSignal): ProbeContext {
  const http = new HttpClient(url, probe.secrets);
  return { ...probe, get: (path) => http.request({ path, signal }) };
}
