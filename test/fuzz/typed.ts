import { parseAddress } from '../../src/core/address.js';
import { parseLabel, toName } from '../../src/core/device.js';
import { parseDuration } from '../../src/core/duration.js';
import { parseColor, parseLevel, parseLevelChange, parsePhase, parseTemperature } from '../../src/core/light-values.js';
import { describeLocation, resolveLocation } from '../../src/core/location.js';
import { parseMac } from '../../src/core/mac.js';
import { parsePattern } from '../../src/core/pattern.js';
import { parseZone } from '../../src/core/proximity/signal.js';
import {
  boostCommand,
  parseCommand as parseBridgeCommand,
} from '../../src/drivers/capabilities/ventilation-commands.js';
import { parseChip } from '../../src/formats/image/chips.js';
import { parseFormat } from '../../src/protocols/coap/names.js';
import { parseCoapUrl } from '../../src/protocols/coap/url.js';
import { parseKey as parseEncryptionKey } from '../../src/protocols/esphome-api/framing.js';
import { parseGroup } from '../../src/protocols/mqtt/share.js';
import { checkFilter, FilterTree } from '../../src/protocols/mqtt/topic.js';
import { parseBrokerUrl } from '../../src/protocols/mqtt/url.js';
import { matchAll } from '../../src/runtime/select.js';
import { parseKey } from '../../src/services/config/key.js';
import { valueFromText } from '../../src/services/config/schema.js';
import { hostsIn } from '../../src/services/discover/ranges.js';
import { parseCommand as parseEntityCommand } from '../../src/services/entity/input.js';
import { parseListenAddress } from '../../src/services/metrics/listen-address.js';
import { parseOutput } from '../../src/services/output/output.js';
import { parseStationLabel } from '../../src/services/proximity/directory.js';
import { parsePorts } from '../../src/services/smoke/ports.js';
import { parseRange } from '../../src/services/stream/sources.js';
import { parseGoal } from '../../src/services/watch/wait.js';
import { ofText } from './parser.js';

const DEVICE = { id: '1', name: 'a'.repeat(64), kind: 'oxrs', tags: ['up'], mac: 'A4:CF:12:B3:C4:D5', address: null };
const ENTITY = {
  name: 'Fan',
  domain: 'fan',
  accepts: {
    value: { type: 'choice', options: ['on', 'off'] },
    speed: { type: 'number', min: 0, max: 100, step: 1 },
    at: { type: 'datetime' },
  },
};

function matchAgainstItself(filter: string) {
  const tree = new FilterTree();
  const remove = tree.add(checkFilter(filter), 1);
  tree.match(filter);
  remove();
}

/** What people type on the command line. */
export const TYPED = {
  address: ofText(parseAddress, 'http://user:p%40ss@porch.local:8080/', '[::1]:80', 'fe80::1', '10.0.0.1'),
  'broker-url': ofText(parseBrokerUrl, 'wss://user:p%40ss@host:443/mqtt?a=b', 'host:1883'),
  chip: ofText(parseChip, 'esp32-c3', 'ESP8266'),
  'coap-format': ofText(parseFormat, 'text/plain; charset=utf-8', '50'),
  'coap-url': ofText(parseCoapUrl, 'coaps://[::1]:5684/a%20b/c?d=1&e'),
  color: ofText(parseColor, 'light blue', '#ff8000', 'rgb(1, 2, 3)'),
  condition: ofText((text) => parseGoal(text).accepts?.(text), 'metric:temp*>=25.5', 'door != "open"', 'online'),
  'config-key': ofText(parseKey, 'inputs[index=3, port=1].type', 'a.b[0]'),
  'config-value': ofText(
    (text) => valueFromText(text, { type: ['number', 'array', 'boolean'] }),
    '-1.5e3',
    '[1]',
    'on',
  ),
  duration: ofText(parseDuration, '1m 30.5s', '250ms'),
  'encryption-key': ofText(parseEncryptionKey, `"${Buffer.alloc(32, 7).toString('base64')}"`),
  'entity-command': ofText(
    (text) => parseEntityCommand(ENTITY, text.split('|')),
    'on|speed=40.0 %',
    'at=2027-03-31 07:30',
  ),
  label: ofText((text) => parseLabel(text, 'name'), 'Küche 2'),
  level: ofText(parseLevel, '40.5 %', '.4'),
  'level-change': ofText(parseLevelChange, '+10%'),
  'listen-address': ofText(parseListenAddress, '127.0.0.1:9464', '[::1]:0', ':80'),
  location: ofText(
    (text) =>
      ['http://host/a/manifest.json', 'a/manifest.json'].map((base) => describeLocation(resolveLocation(base, text))),
    '../app%20one.bin?v=1',
    'https://user:secret@host/app.bin',
  ),
  mac: ofText(parseMac, 'a4:cf:12:b3:c4:d5', 'a4cf.12b3.c4d5'),
  name: ofText(toName, 'Küche (2)'),
  'output-index': ofText(parseOutput, '12'),
  pattern: ofText(parsePattern, '++-09r'),
  phase: ofText(parsePhase, '0.25', '25%'),
  'pixel-range': ofText(parseRange, '10-19', '1..2'),
  ports: ofText(parsePorts, '1, 4 - 8'),
  'scan-range': ofText((text) => hostsIn([text]), '127.0.0.0/28'),
  selector: ofText((text) => matchAll([DEVICE], [text]), '*a*a?', 'tag:up', 'kind:oxrs', 'host.local:80'),
  'share-group': ofText(parseGroup, 'loggers'),
  'station-label': ofText(parseStationLabel, 'My phone'),
  temperature: ofText(parseTemperature, '2700K', '370.5 mireds'),
  'topic-filter': ofText(matchAgainstItself, '$share/group/a/+/#', 'a//b'),
  'ventilation-command': ofText(
    (text) => parseBridgeCommand(...text.split('|', 2)),
    'ventilation_level|2',
    'boost|600',
    'boost|1h30m',
    'away|on',
  ),
  'ventilation-boost': ofText(boostCommand, '20', '1h30m', 'end'),
  zone: ofText(parseZone, 'personal', '-60'),
};
