import type { CoapMethod } from 'coap-packet';
import { describeCode } from '../../protocols/coap/names.js';
import type { Reply } from '../../services/coap/reply.js';
import { request } from '../../services/coap/request.js';
import { BaseCommand } from '../base-command.js';
import { type CoapFlags, connectionFrom, payloadFlags, urlArgs } from './flags.js';
import { shownPayload, withTextPayload } from './payload.js';

/** What the commands of the seven methods share. One that sends no payload narrows `flags`. */
export abstract class RequestCommand extends BaseCommand<typeof RequestCommand & (new () => RequestCommand)> {
  static override description =
    'The payload of the reply goes to stdout as it is. A 4.xx or 5.xx reply exits 1, and silence exits 3.';
  static override args = urlArgs;
  static override flags: Partial<typeof payloadFlags> = payloadFlags;

  protected abstract readonly method: CoapMethod;

  protected async execute(): Promise<void> {
    const { session, out, method } = this;
    const flags = this.flags as CoapFlags;
    const content = { text: flags.payload, file: flags.file, format: flags.format };
    const options = { method, content, accept: flags.accept, blockSize: flags['block-size'] };
    const result = await request(session, await connectionFrom(session, this.args.url, flags), options);
    if (result.outcome === 'skipped') out.data(result, ({ wouldSend }) => `Would send (dry run): ${wouldSend}`);
    else if (out.json) out.data(withTextPayload(result), () => '');
    else if (!out.quiet) await this.#print(result);
  }

  async #print({ code, location, payload }: Reply): Promise<void> {
    const { out } = this;
    if (payload.length > 0) await out.write(out.isTerminal ? `${shownPayload(payload)}\n` : payload);
    if (payload.length === 0 || location) out.say(`${describeCode(code)}${location ? ` at ${location}` : ''}`);
  }
}
