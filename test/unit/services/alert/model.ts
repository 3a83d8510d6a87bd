// A model of one device behind the real follower, so that outages and races can be played on an injected clock.
import { sleep } from '../../../../src/core/async.js';
import { EspctlError } from '../../../../src/core/errors.js';
import { createTask } from '../../../../src/runtime/task.js';

export const SENSORS = ['Hall', 'Attic', 'Cellar'];
const REPLY_MS = 40;
const away = () => new EspctlError('UNREACHABLE', 'It does not answer.');

export function newModel() {
  const listeners = new Set<{ emit; lose }>();
  const dropListeners = () => {
    for (const { lose } of listeners) lose(away());
    listeners.clear();
  };
  const model = {
    values: Object.fromEntries(SENSORS.map((name) => [name, 'off'])) as Record<string, string | null>,
    faults: [] as string[],
    isUp: true,
    isBrokerUp: true,
    /** An event may be lost without a trace, as at QoS 0. */
    set(name: string, value: string | null, isHeard = true) {
      model.values[name] = value;
      if (isHeard) for (const { emit } of listeners) emit({ type: 'input', name, value });
    },
    setUp(isUp: boolean) {
      model.isUp = isUp;
      if (!isUp) dropListeners();
    },
    setBrokerUp(isUp: boolean) {
      model.isBrokerUp = isUp;
      if (!isUp) dropListeners();
    },
    contextOf(session, device) {
      const task = createTask(session, device.name);
      let lose: (error) => void;
      const lost = new Promise((resolve) => (lose = resolve));
      /** The answer is from the moment of the request, so it may be out of date when it arrives. */
      async function ask(answer, signal) {
        const [wasUp, value] = [model.isUp, answer()];
        await sleep(REPLY_MS, signal);
        if (!wasUp) throw away();
        return value;
      }
      const entity = (name) => ({ id: `binary_sensor/${name}`, domain: 'binary_sensor', name, deviceClass: 'smoke' });
      const capabilities = {
        health: { check: (signal) => ask(() => ({ faults: model.faults }), signal) },
        entities: {
          list: async () => SENSORS.map(entity),
          read: ({ name }, signal) => ask(() => ({ value: model.values[name] }), signal),
        },
        events: {
          async listen(emit, signal) {
            await sleep(REPLY_MS, signal);
            if (!model.isUp || !model.isBrokerUp) throw away();
            const listener = { emit, lose };
            listeners.add(listener);
            task.defer(() => listeners.delete(listener));
          },
        },
      };
      const [has, use] = [(name) => name in capabilities, async (name) => capabilities[name]];
      return { ...task, device, lost, lose, has, use, noteSeen() {} };
    },
  };
  return model;
}
