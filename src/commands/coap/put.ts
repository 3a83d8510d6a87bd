import { RequestCommand } from '../../cli/coap/request-command.js';

export default class CoapPut extends RequestCommand {
  static override summary = 'Create or replace a CoAP resource.';
  static override examples = [
    'espctl coap put coap://192.168.1.5/led --payload on',
    'espctl coap put coap://192.168.1.5/config --file config.json',
  ];

  protected readonly method = 'PUT';
}
