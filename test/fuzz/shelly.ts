import { asObject } from '../../src/core/json.js';
import * as models from '../../src/demo/shelly/models.js';
import { readBroker } from '../../src/drivers/shelly/broker.js';
import { translateSettings, translateStatus } from '../../src/drivers/shelly/gen1/translate.js';
import { readInfo } from '../../src/drivers/shelly/info.js';
import { Reporter } from '../../src/drivers/shelly/reporter.js';
import { readFromZip } from '../../src/formats/zip.js';
import { ofBytes, ofJson } from './parser.js';

const MAC = '02:00:00:00:00:01';
/** Holds a `manifest.json` of `{}`, from Python's zipfile. */
const ARCHIVE = Buffer.from(
  'UEsDBBQAAAAIAA5BIV5Dv6ajBAAAAAIAAAANAAAAbWFuaWZlc3QuanNvbquuBQBQSwECFAMUAAAACAAOQSFeQ7+mowQAAAACAAAADQAAAAAAAAAAAAAAgAEAAAAAbWFuaWZlc3QuanNvblBLBQYAAAAAAQABADsAAAAvAAAAAAA=',
  'base64',
);

function readDevice(json) {
  const { shelly, settings, config, status } = asObject(json);
  const own = settings ? translateSettings(asObject(settings)) : asObject(config);
  readBroker(own, readInfo(shelly)?.id);
  new Reporter(own, () => {}).replace(settings ? translateStatus(asObject(status)) : asObject(status));
}

export const SHELLY = {
  'shelly-device': ofJson(readDevice, ...Object.values(models).map((model) => model(MAC))),
  'shelly-notification': ofJson(
    (frame) => new Reporter({}, () => {}).notify(asObject(frame)),
    { method: 'NotifyStatus', params: { ts: 1, 'switch:0': { output: true, apower: 2, errors: ['overpower'] } } },
    { method: 'NotifyEvent', params: { events: [{ component: 'input:0', event: 'single_push' }] } },
  ),
  zip: ofBytes((bytes) => readFromZip(bytes, 'a.zip', (name) => name === 'manifest.json'), ARCHIVE),
};
