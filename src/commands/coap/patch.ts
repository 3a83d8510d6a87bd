import { RequestCommand } from '../../cli/coap/request-command.js';

export default class CoapPatch extends RequestCommand {
  static override summary = 'Change a part of a CoAP resource.';
  static override examples = ['espctl coap patch coap://192.168.1.5/config --format json-patch --file changes.json'];

  protected readonly method = 'PATCH';
}
