import { RequestCommand } from '../../cli/coap/request-command.js';

export default class CoapPost extends RequestCommand {
  static override summary = 'Send data for a CoAP resource to process.';
  static override examples = [`espctl coap post coap://192.168.1.5/readings --format json --payload '{"t":21.5}'`];

  protected readonly method = 'POST';
}
