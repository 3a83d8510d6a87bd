import { readFlags } from '../../cli/coap/flags.js';
import { RequestCommand } from '../../cli/coap/request-command.js';

export default class CoapGet extends RequestCommand {
  static override summary = 'Read a CoAP resource.';
  static override examples = [
    'espctl coap get coap://192.168.1.5/sensors/temperature',
    'espctl coap get coap://192.168.1.5/log > log.bin',
    'espctl coap get coaps://192.168.1.5/state --identity hall --key-file hall.key',
  ];
  static override flags = readFlags;

  protected readonly method = 'GET';
}
