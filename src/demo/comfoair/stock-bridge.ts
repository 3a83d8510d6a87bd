import { setTimeout as sleep } from 'node:timers/promises';
import { oneAtATime } from '../../core/async.js';
import { METRICS, type Measurement } from '../../drivers/capabilities/ventilation-metrics.js';
import { STOCK_METRIC_NAMES } from '../../drivers/comfoair/metrics.js';
import { connectAsDevice } from '../device-client.js';
import type { VentilationUnit } from './unit.js';

type Send = (unit: VentilationUnit) => void;

const HOUR = 3600;
const READ_UNSIGNED = ['rmot', 'pre_heater_temp_before', 'post_heater_temp_after'];

/** `ventilation_balance` is missing, as it is in the real firmware. */
const COMMANDS = new Map<string, Send>([
  ...[0, 1, 2, 3].map((level): [string, Send] => [`ventilation_level_${level}`, (unit) => unit.start('level', level)]),
  ...[10, 20, 30, 60].map((min): [string, Send] => [`boost_${min}_min`, (unit) => unit.start('boost', 3, min * 60)]),
  ['boost_end', (unit) => unit.stop('boost')],
  ['auto', (unit) => unit.stop('manual')],
  ['manual', (unit) => unit.start('manual', 1)],
  ['bypass_activate_1h', (unit) => unit.start('bypass', 1, HOUR)],
  ['bypass_deactivate_1h', (unit) => unit.start('bypass', 2, HOUR)],
  ['bypass_auto', (unit) => unit.stop('bypass')],
  ['ventilation_supply_only', (unit) => unit.start('supplyOnly', 1, HOUR)],
  ['ventilation_supply_only_reset', (unit) => unit.stop('supplyOnly')],
  ['ventilation_extract_only', (unit) => unit.start('extractOnly', 0, HOUR)],
  ['ventilation_extract_only_reset', (unit) => unit.stop('extractOnly')],
  ['temp_profile_normal', (unit) => unit.start('profile', 0)],
  ['temp_profile_cool', (unit) => unit.start('profile', 1)],
  ['temp_profile_warm', (unit) => unit.start('profile', 2)],
]);

function commandFor(key: string, payload: string): Send | undefined {
  if (key === 'ventilation_level') return COMMANDS.get(`ventilation_level_${payload[0]}`);
  if (key === 'set_mode') return COMMANDS.get(payload.startsWith('auto') ? 'auto' : 'manual');
  return COMMANDS.get(key);
}

/** A value as the stock bridge publishes it, errors included. */
function stockPayload({ name, value }: Measurement): string {
  if (value === null) return '-1';
  if (name === 'operating_mode' && value !== 'auto' && value !== 'limited_manual') return 'unlimited_manual';
  if (typeof value !== 'number') return String(value);
  if (name === 'ah_actual' || name === 'ac_actual') return (value / 100).toFixed(2);
  if (METRICS[name].unit !== '°C') return String(value);
  return (value < 0 && READ_UNSIGNED.includes(name) ? value + 6553.6 : value).toFixed(1);
}

export interface StockBridgeOptions {
  broker: string;
  prefix: string;
  /** The pause between the two times that it sends each command: a second on the real one. */
  repeatMs?: number;
}

/** Runs the stock MQTT bridge for a unit. While it sends a command it does nothing else. */
export async function startStockBridge(
  unit: VentilationUnit,
  { broker, prefix, repeatMs = 1000 }: StockBridgeOptions,
): Promise<{ stop(): Promise<void> }> {
  const commands = `${prefix}/commands/`;
  const inTurn = oneAtATime();
  const client = await connectAsDevice(broker, {});
  unit.onChange((measurement) => {
    if (!STOCK_METRIC_NAMES.includes(measurement.name)) return;
    void inTurn(
      async () => client.connected && client.publish(`${prefix}/${measurement.name}`, stockPayload(measurement)),
    );
  });
  client.on('message', (topic, payload) => {
    const send = commandFor(topic.slice(commands.length), payload.toString());
    if (!send) return;
    void inTurn(async () => {
      send(unit);
      await sleep(repeatMs);
      send(unit);
    });
  });
  await new Promise((subscribed) => client.on('connect', () => client.subscribe(`${commands}+`, subscribed)));
  return { stop: () => client.endAsync(true) };
}
