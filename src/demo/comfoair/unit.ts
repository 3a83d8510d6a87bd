import type { Measurement, MetricName, MetricValue } from '../../drivers/capabilities/ventilation-metrics.js';

/** Each overrides one setting of the unit while it runs. */
export type TimerName = 'level' | 'boost' | 'away' | 'bypass' | 'profile' | 'supplyOnly' | 'extractOnly' | 'manual';

const SCHEDULED_LEVEL = 2;
const NEXT_SCHEDULE_STEP_SECONDS = 7200;
const FLOW_BY_LEVEL = [60, 110, 180, 300];
const OUTDOOR = -1;
const INDOOR = 21;
const RECOVERY = 0.9;

const tenths = (value: number): number => Math.round(value * 10) / 10;

/** A ComfoAir Q on a frosty day. Like the real one, it reports a value only when that changes. */
export class VentilationUnit {
  /** The numbers of its active errors. */
  errors: number[] = [];
  readonly #timers = new Map<TimerName, { value: number; endsAt: number }>();
  readonly #listeners = new Set<(measurement: Measurement) => void>();
  #ticks = 0;
  #values = this.#measure();

  get values(): Readonly<Record<MetricName, MetricValue>> {
    return this.#values;
  }

  onChange(listener: (measurement: Measurement) => void): void {
    this.#listeners.add(listener);
  }

  /** The level lasts until the next schedule step and manual mode for ever, whatever `seconds` says. */
  start(timer: TimerName, value: number, seconds = Number.POSITIVE_INFINITY): void {
    const ownSeconds = { level: NEXT_SCHEDULE_STEP_SECONDS, manual: Number.POSITIVE_INFINITY }[timer as string];
    this.#timers.set(timer, { value, endsAt: Date.now() + 1000 * (ownSeconds ?? seconds) });
    this.#report();
  }

  /** Only the end of manual mode drops a level that was set by hand. */
  stop(timer: TimerName): void {
    if (this.#timers.delete(timer) && timer === 'manual') this.#timers.delete('level');
    this.#report();
  }

  /** Call it about every second: the fan speeds vary, and the timers run down. */
  tick(): void {
    this.#ticks++;
    for (const [timer, { endsAt }] of this.#timers) {
      if (endsAt <= Date.now() && !(timer === 'level' && this.#timers.has('manual'))) this.#timers.delete(timer);
    }
    this.#report();
  }

  /** Reports every value, as the unit does when it is switched on. */
  announce(): void {
    this.#report(true);
  }

  #report(all = false): void {
    const before = this.#values;
    this.#values = this.#measure();
    for (const [name, value] of Object.entries(this.#values) as [MetricName, MetricValue][]) {
      if (all || value !== before[name]) for (const listener of this.#listeners) listener({ name, value });
    }
  }

  #secondsLeft(timer: TimerName | undefined): number | null {
    const endsAt = (timer && this.#timers.get(timer)?.endsAt) ?? Number.POSITIVE_INFINITY;
    return Number.isFinite(endsAt) ? Math.max(0, Math.ceil((endsAt - Date.now()) / 1000)) : null;
  }

  #measure(): Record<MetricName, MetricValue> {
    const timers = this.#timers;
    const active = (['boost', 'away', 'manual', 'level'] as const).find((timer) => timers.has(timer));
    const modes = { boost: 'boost', away: 'away', manual: 'unlimited_manual', level: 'limited_manual' };
    const level = (timers.get('boost') ?? timers.get('away') ?? timers.get('level'))?.value ?? SCHEDULED_LEVEL;
    const bypass = timers.get('bypass')?.value ?? 0;
    const profile = timers.get('profile')?.value ?? 0;
    const flow = FLOW_BY_LEVEL[level] ?? 0;
    const supplyFlow = timers.has('extractOnly') ? 0 : flow;
    const exhaustFlow = timers.has('supplyOnly') ? 0 : flow;
    const recovered = bypass === 1 ? 0 : (INDOOR - OUTDOOR) * RECOVERY;
    const jitter = (value: number, by: number): number => value && Math.round(value + by * ((this.#ticks % 3) - 1));
    return {
      operating_mode: active ? modes[active] : 'auto',
      fan_speed: level,
      next_fan_change: this.#secondsLeft(active),
      away_indicator: level === 0,
      supply_only: timers.has('supplyOnly'),
      extract_only: timers.has('extractOnly'),
      remaining_days_filter_replacement: 130,
      temp_profile: ['auto', 'cold'][profile] ?? 'warm',
      target_temp: [21, 19][profile] ?? 23,
      bypass_activation_mode: ['auto', 'activated'][bypass] ?? 'deactivated',
      bypass_state: bypass === 1 ? 100 : 0,
      next_bypass_change: this.#secondsLeft('bypass'),
      heating_season: true,
      cooling_season: false,
      outdoor_air_temp: OUTDOOR,
      post_heater_temp_before: tenths(OUTDOOR + recovered),
      extract_air_temp: INDOOR,
      exhaust_air_temp: tenths(INDOOR - recovered),
      rmot: 2.4,
      pre_heater_temp_before: OUTDOOR,
      pre_heater_temp_after: OUTDOOR,
      post_heater_temp_after: tenths(OUTDOOR + recovered),
      outdoor_air_humidity: 82,
      supply_air_humidity: 24,
      extract_air_humidity: 45,
      exhaust_air_humidity: 91,
      pre_heater_humidity_after: 82,
      supply_fan_flow: jitter(supplyFlow, 1),
      exhaust_fan_flow: jitter(exhaustFlow, -1),
      supply_fan_speed: jitter(supplyFlow * 8, 6),
      exhaust_fan_speed: jitter(exhaustFlow * 8, -6),
      supply_fan_duty: Math.round(supplyFlow / 4),
      exhaust_fan_duty: Math.round(exhaustFlow / 4),
      power_consumption_current: jitter((supplyFlow + exhaustFlow) / 12, 1),
      power_consumption_ytd: 184,
      power_consumption_since_start: 1012,
      pre_heater_power_current: 0,
      pre_heater_power_ytd: 12,
      pre_heater_power_since_start: 75,
      ah_actual: jitter((supplyFlow * recovered) / 3, 4),
      ah_ytd: 3140,
      ah_total: 17_260,
      ac_actual: 0,
      ac_ytd: 58,
      ac_total: 301,
    };
  }
}
