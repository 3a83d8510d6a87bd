import { onTestFinished } from 'vitest';
import { startStockBridge } from '../../../src/demo/comfoair/stock-bridge.js';
import { VentilationUnit } from '../../../src/demo/comfoair/unit.js';
import { newEspctl } from '../../support/cli.js';

let bridges = 0;

export function every(ms: number, work: () => unknown) {
  const timer = setInterval(work, ms);
  onTestFinished(() => clearInterval(timer));
  return () => clearInterval(timer);
}

/** A running unit behind a stock bridge with a prefix of its own, adopted as `attic`. */
export async function adoptedStockBridge(mosquitto) {
  const prefix = `house${++bridges}/comfoair`;
  const unit = new VentilationUnit();
  const bridge = await startStockBridge(unit, { broker: mosquitto.url, prefix, repeatMs: 30 });
  onTestFinished(() => bridge.stop());
  every(50, () => unit.tick());
  const spy = await mosquitto.spy(`${prefix}/commands/#`);
  const espctl = newEspctl({ ESPCTL_BROKER: mosquitto.url });
  const adopted = await espctl.json('adopt', prefix, '--kind', 'comfoair', '--name', 'attic', '--timeout', '30s');
  return {
    prefix,
    unit,
    bridge,
    espctl,
    adopted,
    spy,
    publish: (name: string, payload: string, retain = false) => spy.publish(`${prefix}/${name}`, payload, retain),
    /** Runs a `ventilation` command with time to spare on a busy machine. */
    ventilation: (...args: string[]) => espctl.json('ventilation', ...args, '--timeout', '30s'),
    /** The command keys that were published so far. */
    async keys() {
      await spy.client.roundTrip(new AbortController().signal);
      return spy.messages.map(({ topic }) => topic.split('/').at(-1));
    },
  };
}
