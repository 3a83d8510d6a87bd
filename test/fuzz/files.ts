import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { CaptureReader } from '../../src/protocols/capture/reader.js';
import { parseWifiFrame } from '../../src/protocols/capture/wifi-frame.js';
import { parseDocument } from '../../src/protocols/document.js';
import { decodeText } from '../../src/protocols/files.js';
import { parseImage } from '../../src/protocols/image/image.js';
import { otaEntryFor, parseManifest, partsFor } from '../../src/protocols/manifest.js';
import { prepareSettings } from '../../src/protocols/munet/settings.js';
import { hexFrames } from '../../src/services/stream/sources.js';
import { parseVersioned } from '../../src/store/files.js';
import { esp32App, esp8266App, factoryImage, partitionTable } from '../flash/images.js';
import { arpFrom, from, PHONE, pcap, pcapng, probe } from '../proximity/captures.js';
import { ofBytes, ofText, piecesOf } from './parser.js';

const FRAMES = [from(PHONE, 0, -50), probe(PHONE, 5, -60), arpFrom(PHONE, 9, -70)];
const MANIFEST = {
  name: 'lamp',
  version: '1.10',
  builds: [{ chipFamily: 'ESP32', parts: [{ path: 'a.bin', offset: 0 }], ota: { path: 'b.bin', md5: '0'.repeat(32) } }],
};

const documentIn = (bytes: Buffer, name: string) => parseDocument(decodeText(bytes), name);

function readCapture(bytes: Buffer) {
  const reader = new CaptureReader('capture');
  for (const piece of piecesOf(bytes)) reader.feed(piece).forEach(parseWifiFrame);
  reader.finish();
}

async function readManifest(bytes: Buffer) {
  const manifest = await parseManifest(bytes, 'http://host/manifest.json');
  return [partsFor(manifest, 'ESP32'), otaEntryFor(manifest, 'ESP32')];
}

/** What espctl reads from a file or from stdin. */
export const FILES = {
  capture: ofBytes(readCapture, pcap(FRAMES), pcapng(FRAMES), pcapng(FRAMES, { bigEndian: true, nanoseconds: true })),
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
  'stored-file': ofText((text) => parseVersioned('registry.json', text, 1), '{"version":1,\n"devices":[]}'),
  yaml: ofBytes(
    (bytes) => documentIn(bytes, 'a.yaml'),
    '---\nbase: &b {a: 1, "b": [x, ~]}\nlist:\n  - <<: *b # note\n    c: !!str 2\n  - |\n    text\n',
    "a:\n\t- 'it''s'\n\t- >-\n\t\tfolded\nb: [\n\t1\n]\n",
  ),
};
