import { updateProximityNotes } from '../../store/proximity.js';
import type { DemoDevice } from '../demo-device.js';
import { VirtualSensor } from './sensor.js';
import { VirtualSonoff } from './sonoff.js';

const PHONE = '06:00:00:00:06:02';
const KETTLE = 'D8:F1:5B:00:06:03';
/** The phone goes from the far end of the house to the sensor and back in this time. */
const ROUND_MS = 16_000;

const noise = (): number => (Math.random() + Math.random() - 1) * 5;

/** A sensor in the hallway, with a phone that walks about and the kettle's switch close by. */
export const hall: DemoDevice = {
  async start(stage) {
    const sensor = await new VirtualSensor('02:00:00:00:06:01', {
      [PHONE]: (ms) => -48 - 24 * Math.cos((2 * Math.PI * ms) / ROUND_MS) + noise(),
      [KETTLE]: () => -25 + noise(),
    }).start();
    stage.defer(() => sensor.stop());
    await updateProximityNotes(stage.home, new AbortController().signal, (notes) => {
      notes.stations = { [PHONE]: { label: 'phone' }, [KETTLE]: { label: 'kettle' } };
    });
    return { target: sensor.device.address, name: 'hallway' };
  },
};

export const kettle: DemoDevice = {
  async start(stage) {
    const sonoff = await new VirtualSonoff().start();
    stage.defer(() => sonoff.stop());
    return { target: sonoff.address, name: 'kettle' };
  },
};
