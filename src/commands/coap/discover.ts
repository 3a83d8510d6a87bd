import { BaseCommand } from '../../cli/base-command.js';
import { connectionFlags, connectionFrom, urlArgs } from '../../cli/coap/flags.js';
import { table } from '../../cli/table.js';
import type { ResourceLink } from '../../protocols/coap/link-format.js';
import { mediaTypeOf } from '../../protocols/coap/names.js';
import { discover } from '../../services/coap/request.js';

function row({ path, attributes: { title = '', rt = '', ct = '', obs } }: ResourceLink): string[] {
  const formats = String(ct).replace(/\d+/g, (id) => mediaTypeOf(Number(id)) ?? id);
  return [path, String(title), String(rt), formats, obs === undefined ? '' : 'yes'];
}

export default class CoapDiscover extends BaseCommand<typeof CoapDiscover> {
  static override summary = "List a CoAP server's resources.";
  static override examples = [
    'espctl coap discover coap://192.168.1.5',
    "espctl coap discover 'coap://192.168.1.5?rt=temperature'",
  ];
  static override args = urlArgs;
  static override flags = connectionFlags;

  protected async execute(): Promise<void> {
    const { session, flags } = this;
    const links = await discover(session, await connectionFrom(session, this.args.url, flags), flags['block-size']);
    this.out.data(links, (shown) =>
      shown.length > 0 ? table(['Path', 'Title', 'Type', 'Format', 'Observable'], shown.map(row)) : 'No resources.',
    );
  }
}
