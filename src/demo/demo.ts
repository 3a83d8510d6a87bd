import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileError } from '../core/errors.js';
import type { Result } from '../core/outcome.js';
import { parsePattern } from '../core/pattern.js';
import { startBroker } from '../protocols/mqtt/server.js';
import { Session } from '../runtime/session.js';
import { adopt } from '../services/adopt/adopt.js';
import type { DeviceDescription } from '../services/device/devices.js';
import { animate, DEFAULT_STEP_MS, type Played } from '../services/light/animate.js';
import type { OfLight } from '../services/light/job.js';
import { useBroker } from '../services/mqtt/use.js';
import { startThermometer } from './coap/thermometer.js';
import type { Stage } from './demo-device.js';
import { DEMO_DEVICES } from './devices.js';
import { VirtualMuwerk } from './muwerk/device.js';

export const TOUR = { lamp: 'porch', pattern: '++-r', forMs: 3000 };

export interface Demo {
  home: string;
  broker: string;
  adoptAll(): Promise<Result<DeviceDescription>[]>;
  playPattern(): Promise<Result<OfLight<Played>>[]>;
  /** The brightness of the virtual lamp itself, in percent. */
  lampLevel(): number;
  /** The arguments of a few commands to try. Each fits on one line, and ends by itself with exit code 0. */
  suggestions: string[][];
}

/** Sets up a broker, virtual devices and a scratch home, all on this machine, for as long as `use` runs. */
export async function withDemo(outer: Session, use: (demo: Demo) => Promise<void>): Promise<void> {
  const stops: (() => unknown)[] = [];
  try {
    const home = await mkdtemp(join(tmpdir(), 'espctl-demo-')).catch((error: unknown) => {
      throw fileError(error, 'make a folder in', tmpdir());
    });
    stops.push(() => rm(home, { recursive: true, force: true }));
    const broker = await startBroker('127.0.0.1', 0);
    stops.push(() => broker.close());
    await use(await populate(outer, { home, broker: broker.url, defer: (stop) => stops.push(stop) }));
  } finally {
    for (const stop of stops.reverse()) await stop();
  }
}

async function populate({ signal, ui }: Session, stage: Stage): Promise<Demo> {
  // Nothing of the user's environment comes along, so no real device or broker can be reached.
  const env = { ESPCTL_HOME: stage.home };
  // The tour draws the lamp on the line where a spinner would go.
  const withoutSpinner = { warn: (text: string) => ui.warn(text), progress() {} };
  const session = new Session({ command: 'demo', settings: { devices: [TOUR.lamp] }, env, signal, ui: withoutSpinner });
  stage.defer(() => session.close());
  await useBroker(session, { url: stage.broker });

  const lamp = await new VirtualMuwerk({ broker: stage.broker, client: TOUR.lamp }).start();
  stage.defer(() => lamp.stop());
  const requests = await Promise.all(DEMO_DEVICES.map((device) => device.start(stage)));
  const pattern = parsePattern(TOUR.pattern);
  return {
    home: stage.home,
    broker: stage.broker,
    adoptAll: () => adopt(session, [{ target: TOUR.lamp, kind: 'muwerk' }, ...requests]),
    playPattern: () =>
      animate(session, {
        animation: { mode: 'pattern', pattern, intervalMs: DEFAULT_STEP_MS },
        forMs: TOUR.forMs,
        isAttended: false,
      }),
    lampLevel: () => (lamp.lights.get('led')?.level ?? 0) * 100,
    suggestions: [
      ['status'],
      ['entity', 'list', '-d', 'garage'],
      ['light', 'pattern', TOUR.pattern, '-d', TOUR.lamp],
      ['light', 'off', '-d', 'all'],
      ['ventilation', 'status'],
      ['coap', 'get', await startThermometer(stage)],
    ],
  };
}
