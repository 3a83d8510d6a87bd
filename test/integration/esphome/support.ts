import { confirmed } from '../../../src/core/outcome.js';
import { follow } from '../../../src/runtime/follow.js';
import { runJob } from '../../../src/runtime/runner.js';
import { Session } from '../../../src/runtime/session.js';
import { getEntities, setEntity } from '../../../src/services/entity/entities.js';
import { runLightJob } from '../../../src/services/light/job.js';
import { planChange } from '../../../src/services/light/validate.js';
import { afterFile } from '../../support/scratch.js';
import { until } from '../../support/wait.js';

/** Calls the services on an espctl's home without a process for each call, for tests that make many. */
export function servicesOf(espctl, settings = {}) {
  const open = (stop = new AbortController()) =>
    new Session({
      command: 'test',
      settings: { timeoutMs: 30_000, ...settings },
      env: espctl.env,
      signal: stop.signal,
      ui: { warn() {}, progress() {} },
    });
  const first = async (job) => {
    const session = open();
    return (await job(session).finally(() => session.close()))[0];
  };
  return {
    with: (more) => servicesOf(espctl, { ...settings, ...more }),
    get: (name: string) => first((session) => getEntities(session, [name])),
    set: (entity: string, ...words: string[]) => first((session) => setEntity(session, { entity, words })),
    light: (light: string, change) =>
      first((session) =>
        runLightJob(session, { light }, (one, before) => planChange(one, { state: 'on', ...change }, before)),
      ),
    features: (light: string) => first((session) => runLightJob(session, { light }, (one) => confirmed(one.features))),
    health: () =>
      first((session) =>
        runJob(session, {
          capability: 'health',
          plan: async (it, _context, signal) => confirmed(await it.check(signal)),
        }),
      ),
    restart: () =>
      first((session) =>
        runJob(session, { capability: 'lifecycle', plan: (it, _context, signal) => it.restart({}, signal) }),
      ),

    /** The lines of a stream so far, once it is listening. */
    async stream(capability: 'events' | 'logs') {
      const stop = new AbortController();
      const session = open(stop);
      const lines = [];
      let isListening = false;
      const listen = async (it, _context, emit, signal) => {
        await (capability === 'logs' ? it.listen('debug', emit, signal) : it.listen(emit, signal));
        isListening = true;
      };
      const ended = (async () => {
        for await (const line of follow(session, { capability, listen })) lines.push(line);
      })().catch(() => session.close());
      const end = () => {
        stop.abort();
        return ended;
      };
      afterFile(end);
      await until(() => isListening);
      return { lines, end, shows: (isWanted) => until(() => lines.find(isWanted), `a line in ${capability}`) };
    },
  };
}
