import type { Commands, Config } from './config.js';
import type { Entities } from './entities.js';
import type { Events } from './events.js';
import type { Health } from './health.js';
import type { Inputs } from './inputs.js';
import type { Lifecycle } from './lifecycle.js';
import type { Lights } from './light.js';
import type { Logs } from './logs.js';
import type { Mqtt } from './mqtt.js';
import type { Network } from './network.js';
import type { Ota } from './ota.js';
import type { Outputs } from './outputs.js';
import type { Password } from './password.js';
import type { Plug, Proximity, Rssi } from './proximity.js';
import type { Ventilation } from './ventilation.js';

/**
 * What a device can do, whatever its firmware. A method that writes only plans: it reads the device, so that one that
 * is away fails before anything is sent, and returns an `Action` for the runner to perform.
 */
export interface Capabilities {
  commands: Commands;
  config: Config;
  entities: Entities;
  events: Events;
  health: Health;
  inputs: Inputs;
  lifecycle: Lifecycle;
  light: Lights;
  outputs: Outputs;
  logs: Logs;
  mqtt: Mqtt;
  network: Network;
  ota: Ota;
  password: Password;
  plug: Plug;
  proximity: Proximity;
  rssi: Rssi;
  ventilation: Ventilation;
}

export type CapabilityName = keyof Capabilities;
