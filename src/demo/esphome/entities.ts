import type { JsonObject } from '../../core/json.js';

/** An entity as ESPHome's web server shows it. */
export interface VirtualEntity {
  domain: string;
  name: string;
  subDevice?: string;
  state: JsonObject;
  /** What `?detail=all` adds. */
  detail?: JsonObject;
  /** By action: the fields of the state that it changes. Like ESPHome, they drop a parameter that does not parse. */
  actions?: Record<string, (query: URLSearchParams, state: JsonObject) => JsonObject>;
}

const switched = (isOn: boolean): JsonObject => ({ value: isOn, state: isOn ? 'ON' : 'OFF' });
const same = (value: string): JsonObject => ({ value, state: value });

function byte(query: URLSearchParams, name: string): number | undefined {
  const text = query.get(name) ?? '';
  return /^\d+$/.test(text) ? Math.min(255, Number(text)) : undefined;
}

/** The colour is a hue: it is scaled until its largest channel is full, and black becomes white. */
function hueOf(query: URLSearchParams): JsonObject | undefined {
  const [r, g, b] = ['r', 'g', 'b'].map((name) => byte(query, name));
  if (r === undefined || g === undefined || b === undefined) return undefined;
  const peak = Math.max(r, g, b);
  const scaled = (channel: number): number => (peak === 0 ? 255 : Math.round((channel * 255) / peak));
  return { r: scaled(r), g: scaled(g), b: scaled(b) };
}

function rgbLight(name: string): VirtualEntity {
  const effects = ['None', 'Pulse', 'Flicker'];
  return {
    domain: 'light',
    name,
    state: { state: 'OFF', color_mode: 'rgb', brightness: 255, color: { r: 255, g: 255, b: 255 }, effect: 'None' },
    detail: { effects },
    actions: {
      turn_off: () => ({ state: 'OFF', effect: 'None' }),
      turn_on: (query, { brightness, color, effect }) => ({
        state: 'ON',
        brightness: byte(query, 'brightness') ?? brightness,
        color: hueOf(query) ?? color,
        effect: effects.find((one) => one.toLowerCase() === query.get('effect')?.toLowerCase()) ?? effect,
      }),
    },
  };
}

export function relay(name: string, subDevice?: string): VirtualEntity {
  const actions = { turn_on: () => switched(true), turn_off: () => switched(false) };
  return { domain: 'switch', name, subDevice, state: switched(false), actions };
}

export function garageEntities(): VirtualEntity[] {
  const protocols = ['auto', 'Security+ 1.0', 'Security+ 2.0'];
  const door = (isOpen: boolean): JsonObject => ({
    value: Number(isOpen),
    state: isOpen ? 'OPEN' : 'CLOSED',
    current_operation: 'IDLE',
  });
  return [
    rgbLight('Workbench'),
    relay('Compressor'),
    { domain: 'sensor', name: 'Température', state: { value: 18.4375, state: '18.4 °C' } },
    { domain: 'sensor', name: 'WiFi Signal %', state: { value: 78, state: '78 %' } },
    { domain: 'binary_sensor', name: 'Zone 1', state: switched(false) },
    {
      domain: 'cover',
      name: 'Door',
      state: door(false),
      actions: { open: () => door(true), close: () => door(false) },
    },
    {
      domain: 'select',
      name: 'Security+ protocol',
      state: same('auto'),
      detail: { option: protocols, entity_category: 1 },
      actions: {
        set: (query, { value }) => same(protocols.find((one) => one === query.get('option')) ?? String(value)),
      },
    },
    { domain: 'button', name: 'Restart', state: {}, detail: { icon: 'mdi:restart' }, actions: { press: () => ({}) } },
  ];
}
