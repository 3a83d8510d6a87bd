import { Session } from '../../src/runtime/session.js';
import { scratchFolder } from './scratch.js';
import { never } from './wait.js';

/** A run without a terminal, for calling a service in this process. `warnings` collects what it warns of. */
export function newSession(settings = {}, home = scratchFolder()) {
  const warnings: string[] = [];
  const ui = { warn: (text: string) => warnings.push(text), progress() {} };
  const session = new Session({ command: 'test', settings, env: { ESPCTL_HOME: home }, signal: never, ui });
  return Object.assign(session, { warnings });
}
