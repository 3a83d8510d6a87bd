import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { workerData } from 'node:worker_threads';
import { gzipSync } from 'node:zlib';
import { prepareSettings } from '../../src/drivers/muwerk/settings-files.js';
import { CaptureReader } from '../../src/formats/capture/reader.js';
import { parseWifiFrame } from '../../src/formats/capture/wifi-frame.js';
import { parseDocument } from '../../src/formats/document.js';
import { decodeText } from '../../src/formats/files.js';
import { parseImage } from '../../src/formats/image/image.js';
import { buildsFitting, otaEntryFor, parseManifest, partsOf } from '../../src/formats/manifest.js';
import { readAdoptFile } from '../../src/services/adopt/device-list.js';
import { describeDevice } from '../../src/services/device/devices.js';
import { readFleet } from '../../src/services/fleet/read.js';
import { hexFrames } from '../../src/services/stream/sources.js';
import { readHistory } from '../../src/store/history.js';
import { readProximityNotes } from '../../src/store/proximity.js';
import { readRegistry } from '../../src/store/registry.js';
import { readSecrets } from '../../src/store/secrets.js';
import { esp32App, esp8266App, factoryImage, partitionTable } from '../integration/flash/images.js';
import { arpFrom, from, PHONE, pcap, pcapng, probe } from '../integration/proximity/captures.js';
import { ofBytes, piecesOf } from './parser.js';

const FRAMES = [from(PHONE, 0, -50), probe(PHONE, 5, -60), arpFrom(PHONE, 9, -70)];
const MANIFEST = {
  name: 'lamp',
  version: '1.10',
  builds: [{ chipFamily: 'ESP32', parts: [{ path: 'a.bin', offset: 0 }], ota: { path: 'b.bin', md5: '0'.repeat(32) } }],
};

const FLEET = {
  version: 1,
  broker: { url: 'mqtt://me@host', password: { fromEnv: 'A' } },
  defaults: { up: { firmware: '1.2', settings: { inputs: [{ index: 3 }] }, brokerLogin: { username: 'a' } } },
  devices: { hall: { address: 'host', tags: ['up'], lights: 'a, b', preferences: { ota: {} } } },
};

const documentIn = (bytes: Buffer, name: string) => parseDocument(decodeText(bytes), name);

const SESSION = { env: {}, signal: new AbortController().signal, ui: { warn() {} } };
const { root, scratch } = workerData;
const stored = (...path: string[]) => readFileSync(join(root, 'test', 'contract', 'stored', 'v1', ...path));

/** A reader that takes a path. */
const ofFile = (name: string, read: (path: string) => unknown, ...samples: (string | Buffer)[]) =>
  ofBytes(
    (bytes) => {
      writeFileSync(join(scratch, name), bytes);
      return read(join(scratch, name));
    },
    ...samples,
  );

const ofStored = (name: string, read: (path: string) => unknown) => ofFile(name, read, stored('home', name));

function readCapture(bytes: Buffer) {
  const reader = new CaptureReader('capture');
  for (const piece of piecesOf(bytes)) reader.feed(piece).forEach(parseWifiFrame);
  reader.finish();
}

async function readManifest(bytes: Buffer) {
  const manifest = await parseManifest(bytes, 'http://host/manifest.json');
  return [
    partsOf(manifest, buildsFitting(manifest, { chip: 'ESP32', revision: 301, flashBytes: 2 ** 22 })[0]),
    otaEntryFor(manifest, 'ESP32'),
  ];
}

/** What espctl reads from a file or from stdin. */
export const FILES = {
  capture: ofBytes(readCapture, pcap(FRAMES), pcapng(FRAMES), pcapng(FRAMES, { bigEndian: true, nanoseconds: true })),
  'device-list': ofFile(
    'devices.csv',
    (path) => readAdoptFile(SESSION, path, {}),
    'sep=;\nHouse\nIP Address;Name;Tags;Client ID\n127.0.0.1:80;hall;"a, b";="007"\n',
    '# list\n127.0.0.1  # hall\nporch.local\n',
  ),
  fleet: ofFile(
    'fleet',
    (path) => readFleet(SESSION, path),
    stored('backups', 'hall.backup.yaml'),
    JSON.stringify(FLEET),
  ),
  history: ofStored('history.jsonl', () => readHistory(scratch)),
  'hex-frames': ofBytes(
    (bytes) => Readable.from(hexFrames(Readable.from(piecesOf(bytes)), 'rgb')).toArray(),
    '\uFEFF#ff0000, 00ff00\r\n0000ff\n',
  ),
  image: ofBytes(
    (bytes) => parseImage(bytes, 'app.bin'),
    esp32App(),
    esp8266App(),
    gzipSync(esp8266App()),
    factoryImage(),
    partitionTable(),
  ),
  json: ofBytes(
    (bytes) => documentIn(bytes, 'stdin'),
    '// note\n{"a": [1, -2.5e3, "\\u00e9\\n", null,], /* b */ "b": {"c": true}}',
    Buffer.from('\uFEFF```json\r\n{\r\n\u00a0"a": []}\r\n```', 'utf16le'),
  ),
  manifest: ofBytes(readManifest, JSON.stringify(MANIFEST)),
  'munet-settings': ofBytes(
    async (bytes) => prepareSettings({ 'net.json': await documentIn(bytes, 'net.json') }, () => {}),
    '{"version":1,"mode":"station","hostname":"a","station":{"SSID":"home","password":"12345678"}}',
    '{"SSID":"home","password":"12345678","services":[{"mqttserver":"host"},{"timeserver":"time"}]}',
  ),
  'proximity-notes': ofStored('proximity.json', () => readProximityNotes(scratch)),
  registry: ofStored('registry.json', (path) => readRegistry(path).registry.devices.map(describeDevice)),
  secrets: ofStored('secrets.json', readSecrets),
  yaml: ofBytes(
    (bytes) => documentIn(bytes, 'a.yaml'),
    '---\nbase: &b {a: 1, "b": [x, ~]}\nlist:\n  - <<: *b # note\n    c: !!str 2\n  - |\n    text\n',
    "a:\n\t- 'it''s'\n\t- >-\n\t\tfolded\nb: [\n\t1\n]\n",
  ),
};
