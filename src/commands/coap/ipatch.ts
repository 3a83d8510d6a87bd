import { RequestCommand } from '../../cli/coap/request-command.js';

export default class CoapIpatch extends RequestCommand {
  static override summary = 'Change a part of a CoAP resource, in a way that is safe to repeat.';
  static override examples = [
    `espctl coap ipatch coap://192.168.1.5/config --format merge-patch --payload '{"name":"hall"}'`,
  ];

  protected readonly method = 'iPATCH';
}
