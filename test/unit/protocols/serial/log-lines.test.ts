import { expect, test } from 'vitest';
import { parseLog } from '../../../../src/drivers/esphome/logs.js';
import { LogLines } from '../../../../src/protocols/serial/log-lines.js';

test.each([
  ["'Passphrase' >> \x1b[8m'open-sesame'\x1b[28m", "'Passphrase' >> ****"],
  ['Private Key: \x1b[5mopen-sesame\x1b[6m (set)', 'Private Key: **** (set)'],
  ['Private Key: \x1b[8mopen-ses', 'Private Key: ****'],
  ['ssid=Home, password=open sesame', 'ssid=Home, password=****'],
  ['\x1b[5mOverheated', 'Overheated'],
])('the log line %j reads the same over the network and on a port', (logged, shown) => {
  const line = `\x1b[0;36m[D][text:12]: ${logged}\x1b[0m`;
  expect(parseLog(line)).toEqual([{ type: 'log', level: 'debug', tag: 'text', message: shown }]);
  expect(new LogLines().push(Buffer.from(`${line}\r\n`))).toEqual([`[D][text:12]: ${shown}`]);
});
