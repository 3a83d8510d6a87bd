import { payloadFlags, readFlags } from '../../cli/coap/flags.js';
import { RequestCommand } from '../../cli/coap/request-command.js';

export default class CoapDelete extends RequestCommand {
  static override summary = 'Delete a CoAP resource.';
  static override examples = ['espctl coap delete coap://192.168.1.5/schedules/3'];
  static override flags = { ...readFlags, 'dry-run': payloadFlags['dry-run'] };

  protected readonly method = 'DELETE';
}
