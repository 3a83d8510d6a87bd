import { RequestCommand } from '../../cli/coap/request-command.js';

export default class CoapFetch extends RequestCommand {
  static override summary = 'Read the part of a CoAP resource that a payload selects.';
  static override examples = [`espctl coap fetch coap://192.168.1.5/config --format json --payload '["name"]'`];

  protected readonly method = 'FETCH';
}
