import { PassThrough } from 'node:stream';
import * as coapPacket from 'coap-packet';
import * as dnsPacket from 'dns-packet';
import { createHandshake } from 'esphome-client';
import { asObject } from '../../src/core/json.js';
import { redact } from '../../src/core/secrets.js';
import { compareVersions } from '../../src/core/version.js';
import { movementsIn } from '../../src/drivers/approximate/closeby.js';
import { METRICS } from '../../src/drivers/capabilities/ventilation-metrics.js';
import { parseStockMetric } from '../../src/drivers/comfoair/metrics.js';
import { inputsIn, outputsIn } from '../../src/drivers/espctl/smoke-state.js';
import { readBridgeState } from '../../src/drivers/espctl/ventilation-state.js';
import { readLightJson } from '../../src/drivers/esphome/light-json.js';
import { parseLog } from '../../src/drivers/esphome/logs.js';
import { announcementOf, discoveredDeviceOf } from '../../src/drivers/esphome/mqtt/discovery.js';
import { webNameOf } from '../../src/drivers/esphome/web/paths.js';
import { readNetworkReport } from '../../src/drivers/muwerk/network-report.js';
import { encodeFrame, FrameReader } from '../../src/drivers/muwerk/serial-frame.js';
import { readBrokerStatus } from '../../src/drivers/oxrs/broker-settings.js';
import { readAdoptPayload } from '../../src/drivers/oxrs/payload.js';
import { parseAdoptTopic } from '../../src/drivers/oxrs/topics.js';
import { catalogueIn } from '../../src/drivers/wled/catalogue.js';
import { entitiesIn } from '../../src/drivers/wled/entities.js';
import { buildIn } from '../../src/drivers/wled/image.js';
import { partsOf, stateOf } from '../../src/drivers/wled/light-state.js';
import { snapshotIn } from '../../src/drivers/wled/snapshot.js';
import { buildIdIn, codeAddressesIn } from '../../src/formats/crash-log.js';
import { parseLinks } from '../../src/protocols/coap/link-format.js';
import { blockOf, etagOf, numberOf } from '../../src/protocols/coap/message.js';
import { decodeListing, decodeState } from '../../src/protocols/esphome-api/entities.js';
import { Fields } from '../../src/protocols/esphome-api/fields.js';
import { noiseFrame, noiseFraming, plainFraming } from '../../src/protocols/esphome-api/framing.js';
import { answerChallenge } from '../../src/protocols/http/auth.js';
import { readEvents } from '../../src/protocols/http/sse.js';
import { decodeCall, encodeCall, encodePacket, PacketReader } from '../../src/protocols/improv/packet.js';
import { encodeSlip, SlipDecoder } from '../../src/protocols/loader/slip.js';
import { Records } from '../../src/protocols/mdns/records.js';
import { Wire } from '../../src/protocols/mqtt/wire.js';
import { LogLines } from '../../src/protocols/serial/log-lines.js';
import { outline } from '../../src/services/config/outline.js';
import { standAlone } from '../../src/services/config/schema.js';
import { deviceInMdns, MDNS_SEARCH } from '../../src/services/discover/mdns.js';
import { BootLog } from '../../src/services/flash/boot.js';
import { ofBytes, ofJson, ofStream, ofText, piecesOf } from './parser.js';

const SCHEMA = {
  definitions: { index: { type: 'integer', minimum: 1, maximum: 48 } },
  properties: {
    inputs: { type: 'array', items: { properties: { index: { $ref: '#/definitions/index' } }, required: ['index'] } },
    mode: { anyOf: [{ enum: ['a', 'b'], enumNames: ['A', 'B'] }, { const: 1 }], title: 'Mode', default: 'a' },
  },
};

const message = (topic: string, payload: Buffer) => ({ topic, payload, retain: false });

const WLED_REPLY = {
  state: { on: true, bri: 128, ps: 1, seg: [{ id: 0, n: 'A', on: true, bri: 9, cct: 1, col: [[1, 2, 3, 4]], fx: 1 }] },
  info: { ver: '0.15.4', mac: '020000a00002', leds: { seglc: [7], maxpwr: 1 }, cpalcount: 2, u: { T: [1, 'V'] } },
  effects: ['Solid', 'RSVD'],
  palettes: ['Default'],
  presets: { 0: {}, 1: { n: 'One' } },
};

function readWledReply(json) {
  const snapshot = snapshotIn(json);
  const catalogue = catalogueIn(asObject(json), asObject(asObject(json).presets));
  return snapshot && [entitiesIn(snapshot), partsOf(snapshot).map((part) => stateOf(part, snapshot, catalogue))];
}

function mqttReader() {
  const socket = new PassThrough();
  new Wire(socket).on('error', () => {});
  return { push: (piece: Buffer) => socket.emit('data', piece) };
}

function readApiFrames(bytes: Buffer) {
  const receive = ({ type, payload }) =>
    [decodeListing, decodeState].map((read) => read(type, () => new Fields(payload)));
  takeAll(plainFraming('node', { write() {}, ready() {}, receive }), bytes);
}

function takeAll(framing, bytes: Buffer) {
  for (let at = 0, taken = 1; taken > 0 && at < bytes.length; at += taken) taken = framing.take(bytes.subarray(at));
}

const KEY = Buffer.alloc(32, 7);
const NOISE_HELLO = noiseFrame(Buffer.from('\x01node\0'));

function startNoise(write = (_opening: Buffer) => {}) {
  const framing = noiseFraming('node', { write, ready() {}, receive() {} }, KEY);
  framing.start();
  return framing;
}

/** After a true handshake, the input comes first as a sealed message, and then as it is. */
function readSealedFrames(bytes: Buffer) {
  const node = createHandshake({ role: 'responder', psk: KEY, prologue: Buffer.from('NoiseAPIInit\0\0') });
  const framing = startNoise((opening) => node.readMessage(opening.subarray(7)));
  const accepted = noiseFrame(Buffer.concat([Buffer.of(0), node.writeMessage()]));
  const sealed = noiseFrame(node.sendCipher.EncryptWithAd(Buffer.alloc(0), bytes.subarray(0, 60_000)));
  takeAll(framing, Buffer.concat([NOISE_HELLO, accepted, sealed, bytes]));
}

/** Reads what a library has decoded. A packet that it refuses is dropped, and never reaches our code. */
const ofPacket = (decode, read, sample: Buffer) =>
  ofBytes(async (bytes) => {
    const packet = await (async () => decode(bytes))().catch(() => {});
    if (packet) read(packet);
  }, sample);

function readMdns(packet) {
  const records = new Records(MDNS_SEARCH);
  records.take(packet);
  records.sort().answers.map(deviceInMdns);
}

const MDNS_ANSWERS = [
  { type: 'PTR', name: '_esphomelib._tcp.local', data: 'a._esphomelib._tcp.local' },
  { type: 'SRV', name: 'a._esphomelib._tcp.local', data: { target: 'a.local', port: 6053 } },
  { type: 'TXT', name: 'a._esphomelib._tcp.local', data: ['mac=a4cf12b3c4d5', 'project_name=espctl.light'] },
  { type: 'A', name: 'a.local', data: '10.0.0.1' },
].map((record) => ({ ...record, ttl: 120 }));

const COAP_OPTIONS = ['ETag', 'Observe', 'Block2'].map((name) => ({ name, value: Buffer.of(0x1e) }));

/** The end of a stream is always an error, and here the one that is expected. */
const readEventStream = (bytes: Buffer) =>
  readEvents({ url: 'node', chunks: () => piecesOf(bytes), close() {} }, 60_000, () => {}).catch((error) => {
    if (error.code !== 'CONNECTION_LOST') throw error;
  });

function bootLogReader() {
  const [lines, log] = [new LogLines(), new BootLog()];
  return { push: (piece: Buffer) => lines.push(piece).map((line) => log.read(line)) };
}

/** What devices and brokers send. */
export const WIRE = {
  'auth-challenge': ofText(
    (text) => answerChallenge(text, { username: 'a', password: 'b' })('GET', '/'),
    'Basic realm="a", Digest realm="a\\"b", qop=auth, nonce="1", algorithm=SHA-256',
  ),
  'boot-log': ofStream(bootLogReader, 'rst:0x1 (POWERON)\r\nentry 0x4008\n\x1b[0;32m[I][wifi:1]: password: x\x1b[0m\n'),
  closeby: ofBytes((bytes) => movementsIn(message('closeby', bytes)), '{"AA:BB:CC:DD:EE:FF":"ARRIVE"}'),
  'coap-links': ofText(parseLinks, '</a>;rt="b \\"c";obs ; ct=0, </d>'),
  'coap-message': ofPacket(
    coapPacket.parse,
    (reply) => [blockOf(reply, 'Block2'), etagOf(reply), numberOf(reply, 'Observe')],
    coapPacket.generate({ code: '2.05', messageId: 1, options: COAP_OPTIONS, payload: Buffer.from('on') }),
  ),
  'comfoair-metric': ofText(
    (text) => Object.keys(METRICS).map((name) => parseStockMetric(name, text)),
    '-21.5',
    'auto',
  ),
  'config-schema': ofJson((json) => outline(standAlone(asObject(json))), SCHEMA),
  'espctl-smoke': ofJson((json) => [inputsIn(json), outputsIn(json)], {
    inputs: [{ index: 3, type: 'contact', state: 'active' }],
    outputs: [{ index: 1, type: 'timer', state: 'on', timerSeconds: 5 }],
  }),
  'espctl-ventilation': ofJson(readBridgeState, {
    busOnline: true,
    metrics: { rmot: { payload: '12.5', ageMs: 1 } },
    errors: [21],
    replies: [{ ticket: 1, result: 'ok', code: 0 }],
  }),
  'esphome-api': ofBytes(
    readApiFrames,
    // A light's listing with packed colour modes, and a sensor's state.
    Buffer.from('000f0f0a016115010000001a014162020323' + '000a190d01000000150000c841', 'hex'),
  ),
  'esphome-discovery': ofBytes(
    (bytes) => [
      announcementOf(message('ha/light/a/b/config', bytes)),
      discoveredDeviceOf(message('esphome/discover/a', bytes)),
    ],
    '{"name":"a","state_topic":"a/b","mac":"a4cf12b3c4d5","ip":"10.0.0.1","version":"2026.1.0"}',
  ),
  'esphome-light': ofJson((json) => readLightJson(asObject(json)), {
    state: 'ON',
    color_mode: 'rgb',
    brightness: 128,
    color: { r: 1, g: 2, b: 3 },
    effect: 'None',
  }),
  'crash-log': ofText(
    (line) => [codeAddressesIn(line), buildIdIn(line)],
    'Backtrace: 0x400d1a28:0x3ffb21e0 MEPC    : 0x42000030 ELF file SHA256: 9f3a1c77e',
  ),
  'esphome-log': ofText(parseLog, '\x1b[0;36m[D][sensor:094][task]: one\r\ntwo\x1b[0m'),
  'esphome-noise': ofBytes(readSealedFrames, Buffer.from('01070000', 'hex')),
  'esphome-noise-opening': ofBytes((bytes) => takeAll(startNoise(), bytes), NOISE_HELLO),
  'esphome-web-name': ofJson((json) => webNameOf(asObject(json)), { name_id: 'light/Sub/Lamp' }, { id: 'light-lamp' }),
  'event-stream': ofBytes(readEventStream, 'retry: 3\r\nid: 1\r\nevent: ping\r\ndata: {}\r\n\r\n: alive\n\n'),
  improv: ofStream(() => new PacketReader(), encodePacket({ type: 4, data: encodeCall(1, ['http://a']) })),
  'improv-call': ofBytes(decodeCall, encodeCall(3, ['ESPHome', '1.0'])),
  mdns: ofPacket(dnsPacket.decode, readMdns, dnsPacket.encode({ type: 'response', answers: MDNS_ANSWERS })),
  'mqtt-3': ofStream(mqttReader, Buffer.from('20020000' + '3006000161686921' + '32060001610001ff', 'hex')),
  'mqtt-5': ofStream(mqttReader, Buffer.from('30080001610201016869' + 'd000', 'hex')),
  muserial: ofStream(() => new FrameReader(), encodeFrame({ kind: 'message', topic: 'a/b', text: 'on' }, 1)),
  'muwerk-network': ofBytes(readNetworkReport, '{"mac":"A4:CF:12:B3:C4:D5","state":"connected","ip":"10.0.0.1"}'),
  'oxrs-adopt': ofJson(readAdoptPayload, { firmware: { name: 'a', version: 1 }, network: { mac: 'a4cf12b3c4d5' } }),
  'oxrs-broker': ofJson((json) => readBrokerStatus(json ?? null, null), { broker: 'a', port: 1883, clientId: 'b' }),
  'oxrs-topic': ofText(parseAdoptTopic, 'house/stat/abc123/floor/adopt'),
  redaction: ofText(redact, 'url=mqtt://user:secret@host {"wifiPassword" : "a\\"b"}'),
  slip: ofStream(() => new SlipDecoder(), encodeSlip(Buffer.of(1, 0xc0, 0xdb, 2))),
  version: ofText((text) => compareVersions(text, '1.2.3-rc1'), 'v1.2.3-beta.2+build', '2026-01-02'),
  'wled-image': ofBytes(buildIn, Buffer.concat([Buffer.from('STSW'), Buffer.alloc(100), Buffer.of(5, 21, 0, 0)])),
  'wled-reply': ofJson(readWledReply, WLED_REPLY),
};
