import { createDeviceContext } from '../../src/runtime/device-context.js';
import { Session } from '../../src/runtime/session.js';
import { scratchFolder } from './scratch.js';
import { never } from './wait.js';

/** The context of a device that has no route, in a home of its own. */
export function offlineContext(settings = {}) {
  const ui = { warn() {}, progress() {} };
  const session = new Session({ command: 'test', settings, env: { ESPCTL_HOME: scratchFolder() }, signal: never, ui });
  const device = { name: 'porch', kind: 'oxrs', mac: '02:00:00:00:00:01', address: null, routes: {}, facts: {} };
  return createDeviceContext(session, device);
}
