import type { DemoDevice } from '../demo-device.js';
import { startStockBridge } from './stock-bridge.js';
import { VentilationUnit } from './unit.js';

const PREFIX = 'comfoair';
const TICK_MS = 500;
/** A real unit takes hours to send every value, which is longer than anyone watches a demo. */
const ANNOUNCE_MS = 1000;

/** A ventilation unit behind the stock bridge. */
export const ventilation: DemoDevice = {
  async start(stage) {
    const unit = new VentilationUnit();
    const bridge = await startStockBridge(unit, { broker: stage.broker, prefix: PREFIX });
    const timers = [setInterval(() => unit.tick(), TICK_MS), setInterval(() => unit.announce(), ANNOUNCE_MS)];
    stage.defer(() => {
      timers.forEach(clearInterval);
      return bridge.stop();
    });
    return { target: PREFIX, kind: 'comfoair', name: 'attic' };
  },
};
