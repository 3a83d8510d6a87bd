import type { Json, JsonObject } from '../../core/json.js';
import type { ResetKind } from '../capabilities/lifecycle.js';
import type { Component, Snapshot } from './components.js';

/** A request that is ready to send. */
export interface Call {
  /** For a dry run. */
  text: string;
  send(signal: AbortSignal): Promise<Json>;
}

/** A raw command, with what it does to the device. */
export interface RawCall {
  call: Call;
  isQuestion: boolean;
  writes: boolean;
  restarts: boolean;
  /** Completes "This will … on DEVICE". */
  danger: string | undefined;
}

/** In the units of Gen2: percent, channels of 0 to 255, and kelvin. */
export type LightParams = {
  on: boolean;
  brightness?: number;
  rgb?: number[];
  white?: number;
  ct?: number;
  mode?: 'rgb' | 'cct';
};

/** A command, or a position in percent. */
export type CoverMove = 'open' | 'close' | 'stop' | number;

/** Gen2's names. Gen1 has no prefix of its own: its topics follow the client id. */
export type MqttSettings = {
  enable: boolean;
  server: string;
  user: string | null;
  /** Left out, the stored one stays. */
  pass?: string | null;
  client_id: string;
  topic_prefix?: string;
  /** Turns TLS off. */
  ssl_ca?: null;
};

export interface Release {
  version: string | undefined;
  build: string | undefined;
}

/** What the two protocols have in common. A method that returns a `Call` sends nothing. */
export interface Api {
  status(signal: AbortSignal): Promise<JsonObject>;
  config(signal: AbortSignal): Promise<JsonObject>;
  /** Virtual components and Bluetooth sensors, which the two documents above lack. */
  dynamic(signal: AbortSignal): Promise<Snapshot>;
  switchOff(id: number): Call;
  /** Only "on" takes a timer: with "off", the device would switch on later. */
  switchOn(id: number, forSeconds?: number): Call;
  setLight(light: Component, params: LightParams, transitionMs: number | undefined): Call[];
  moveCover(id: number, move: CoverMove): Call;
  setMqtt(settings: MqttSettings): Call;
  reboot(): Call;
  /** Undefined for a kind of reset that the firmware lacks. */
  reset(kind: ResetKind): Call | undefined;
  /** Has the device ask its maker for the stable release. Undefined when it is offered none. */
  checkForUpdate(signal: AbortSignal): Promise<Release | undefined>;
  /** Has the device download a file, or else its maker's stable release. */
  update(url?: string): Call;
}

export const textsOf = (calls: readonly Call[]): string[] => calls.map(({ text }) => text);

export async function sendAll(calls: readonly Call[], signal: AbortSignal): Promise<Json[]> {
  const answers: Json[] = [];
  for (const call of calls) answers.push(await call.send(signal));
  return answers;
}
