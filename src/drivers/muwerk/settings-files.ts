import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { asObject, isObject, type Json, type JsonObject, tryParseJson } from '../../core/json.js';
import { type Document, parseDocument } from '../../formats/document.js';
import { decodeText } from '../../formats/files.js';
import { checkSettings, type Warn } from './settings-check.js';
import { MQTT_RULE, NET_RULE } from './settings-schema.js';

const SETTINGS_FILES = ['net.json', 'mqtt.json'] as const;

type SettingsFiles<T> = Partial<Record<(typeof SETTINGS_FILES)[number], T>>;

/** Checks munet's settings files among `contents`, and rewrites those that it would misread. */
export async function prepare(contents: Map<string, Buffer>, folder: string, warn: Warn): Promise<void> {
  const documents: SettingsFiles<Document> = {};
  for (const name of SETTINGS_FILES) {
    const bytes = contents.get(name);
    const misnamed = [...contents.keys()].find((path) => isVariantOf(path, name));
    if (bytes) documents[name] = await parseDocument(decodeText(bytes), join(folder, name));
    else if (misnamed) warn(`muwerk reads only ${name}, and not ${misnamed}. Rename it.`);
  }
  for (const [name, settings] of Object.entries(prepareSettings(documents, warn))) {
    // munet overwrites a net.json that is not strict JSON, so only a file that is already valid is kept.
    const text = contents.get(name)?.toString() ?? '';
    const isValid = text.startsWith('{') && isDeepStrictEqual(tryParseJson(text), settings);
    if (!isValid) contents.set(name, Buffer.from(JSON.stringify(settings)));
  }
}

/** Such as `Net.json`, `net-default.json` or `net.json.txt`. */
function isVariantOf(path: string, name: string): boolean {
  return path.toLowerCase().replace(/[.-]default|\.txt$/g, '') === name;
}

/** Returns the settings files, checked and in the current format. */
export function prepareSettings(documents: SettingsFiles<Document>, warn: Warn): SettingsFiles<JsonObject> {
  const { 'net.json': net, 'mqtt.json': mqtt } = documents;
  const files: SettingsFiles<JsonObject> = {};
  if (net) {
    const isOldFormat = isObject(net.value) && 'SSID' in net.value && !('version' in net.value);
    const migrated = isOldFormat ? migrate(net, warn) : undefined;
    files['net.json'] = checkNetwork(net, warn, migrated?.net);
    if (migrated?.mqtt && mqtt) warn(`${net.name}: its broker is left out, because there is an mqtt.json.`);
    else if (migrated?.mqtt) files['mqtt.json'] = checkSettings(net, MQTT_RULE, warn, migrated.mqtt);
  }
  if (mqtt) {
    files['mqtt.json'] = checkSettings(mqtt, MQTT_RULE, warn);
    if (!files['mqtt.json'].host) warn(`${mqtt.name} has no "host", so MQTT stays off.`);
  }
  return files;
}

function checkNetwork(document: Document, warn: Warn, value?: Json): JsonObject {
  const net = checkSettings(document, NET_RULE, warn, value);
  const station = asObject(net.station);
  if (station.SSID && (net.mode ?? 'ap') === 'ap') {
    warn(`${document.name}: without "mode": "station" the board opens an access point, and joins no network.`);
  }
  if (station.address && !station.netmask) {
    throw document.fault(['station', 'address'], 'A fixed address needs a "netmask".', 'Add one, or leave both out.');
  }
  return net;
}

/** As munet migrates at boot, but a `services` object is carried over too, which munet would lose. */
function migrate(document: Document, warn: Warn): { net: JsonObject; mqtt?: JsonObject } {
  const { SSID, password, hostname, services, ...others } = asObject(document.value);
  const listed: JsonObject = Array.isArray(services) ? Object.assign({}, ...services.map(asObject)) : {};
  const ntp = asObject(asObject(services).ntp);
  const { server, ...login } = asObject(asObject(services).mqtt);
  const host = listed.mqttserver ?? server;
  const time = { host: listed.timeserver ?? ntp.server, dstrules: listed.dstrules ?? ntp.dstrules };

  const dropped = Object.keys(others).map((key) => ` "${key}" is dropped.`);
  warn(`${document.name} is in the old single-file format, and is written in the new one.${dropped.join('')}`);
  const station = { SSID: document.sourceOf(['SSID']) ?? SSID, password: document.sourceOf(['password']) ?? password };
  const hasTime = time.host !== undefined || time.dstrules !== undefined;
  return {
    net: { version: 1, mode: 'station', hostname, station, services: hasTime ? { ntp: time } : undefined },
    // Before 0.3.0 everything was retained, and what listens to the board may count on that.
    mqtt: host === undefined ? undefined : { host, ...login, alwaysRetained: true },
  };
}
