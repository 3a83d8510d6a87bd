import { Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { connectionFrom, readFlags, urlArgs } from '../../cli/coap/flags.js';
import { shownPayload, withTextPayload } from '../../cli/coap/payload.js';
import { forFlag } from '../../cli/flags.js';
import { clock, describeNotice } from '../../cli/output.js';
import { toJson } from '../../cli/style.js';
import { observe } from '../../services/coap/observe.js';

export default class CoapObserve extends BaseCommand<typeof CoapObserve> {
  static override summary = 'Print the value of a CoAP resource, and then each new one.';
  static override description = 'Piped, each payload is printed as it is, with a line end after it.';
  static override examples = [
    'espctl coap observe coap://192.168.1.5/sensors/temperature',
    'espctl coap observe coap://192.168.1.5/door --json --for 1h',
  ];
  static override args = urlArgs;
  static override flags = {
    count: Flags.integer({ description: 'Stop after this many values, the first included.', min: 1, helpValue: 'N' }),
    for: forFlag,
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const { session, flags, out } = this;
    const watch = { accept: flags.accept, blockSize: flags['block-size'], count: flags.count, forMs: flags.for };
    for await (const line of observe(session, await connectionFrom(session, this.args.url, flags), watch)) {
      out.beginStream();
      if (line.type !== 'notification') {
        if (out.json) await out.write(`${toJson(line)}\n`);
        else out.warn(describeNotice({ ...line, device: this.args.url }));
      } else if (out.json) await out.write(`${toJson(withTextPayload(line))}\n`);
      else if (out.isTerminal) await out.write(`${clock(line.time)} ${shownPayload(line.payload)}\n`);
      else if (!out.quiet) await out.write(Buffer.concat([line.payload, Buffer.from('\n')]));
    }
  }
}
