import type { Backup } from './backup.js';
import type { Commands, Config } from './config.js';
import type { Entities } from './entities.js';
import type { Events } from './events.js';
import type { Health } from './health.js';
import type { Lifecycle } from './lifecycle.js';
import type { Lights } from './light.js';
import type { Logs } from './logs.js';
import type { Mqtt } from './mqtt.js';
import type { Network } from './network.js';
import type { Ota } from './ota.js';
import type { Outputs } from './outputs.js';
import type { Password } from './password.js';
import type { Proximity, Rssi } from './proximity.js';
import type { Smoke } from './smoke.js';
import type { Ventilation } from './ventilation.js';

/**
 * What a device can do, whatever its firmware. A method that writes only plans: it reads the device, so that one that
 * is offline fails before anything is sent, and returns an `Action` for the runner to perform.
 */
export interface Capabilities {
  backup: Backup;
  commands: Commands;
  config: Config;
  entities: Entities;
  events: Events;
  health: Health;
  /** The older name of `smoke`, which scripts may look for in `device list`. */
  inputs: Smoke;
  lifecycle: Lifecycle;
  light: Lights;
  outputs: Outputs;
  logs: Logs;
  mqtt: Mqtt;
  network: Network;
  ota: Ota;
  password: Password;
  /** The outputs of a plain mains switch, which is safe to switch because it happens to be nearest. */
  plug: Outputs;
  proximity: Proximity;
  rssi: Rssi;
  smoke: Smoke;
  ventilation: Ventilation;
}

export type CapabilityName = keyof Capabilities;
