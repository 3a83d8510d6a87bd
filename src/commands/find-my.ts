import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { Beeper } from '../cli/beeper.js';
import { durationFlag } from '../cli/flags.js';
import { sourceFlags, sourceFrom, TARGET_DESCRIPTION, zoneFlag } from '../cli/proximity-flags.js';
import { fixText, isFromNearest, SignalMeter } from '../cli/views/signal-meter.js';
import { type FindLine, type Fix, findTarget } from '../services/proximity/find.js';
import { isEndless } from '../services/proximity/heard.js';

export default class FindMy extends BaseCommand<typeof FindMy> {
  static override summary = 'Find a WiFi device by its signal: the nearer, the faster the beep.';
  static override description =
    'Listens on sensors with the proximity profile, or to a capture. Only frames that the target sent count. ' +
    'If the target is never heard, espctl exits 3: after --timeout, or after a minute if nothing else ends the search.';
  static override examples = [
    'espctl find-my AA:BB:CC:DD:EE:FF',
    'espctl find-my phone --until personal --for 2m --silent',
    'tcpdump -I -U -i wlan0 -w - | espctl find-my phone --pcap -',
  ];
  static override args = { target: Args.string({ description: TARGET_DESCRIPTION, required: true }) };
  static override flags = {
    silent: Flags.boolean({ description: 'Do not beep.' }),
    until: zoneFlag({ description: 'Stop within this zone: intimate, personal, social, public, or dBm.' }),
    'lost-after': durationFlag({ description: 'The silence after which the signal is lost: 10s by default.' }),
    ...sourceFlags,
  };

  protected async execute(): Promise<void> {
    const { silent, until, 'lost-after': lostAfterMs } = this.flags;
    const source = sourceFrom(this.flags);
    const isLive = source.realtime || isEndless(source);
    const found = findTarget(this.session, this.args.target, { ...source, until, lostAfterMs });
    const lines = isLive && !silent ? beeping(found) : found;
    if (isLive && this.out.isTerminal) await new SignalMeter(this.args.target).show(lines);
    else await this.out.stream<Fix>(lines, fixText);
  }
}

async function* beeping(lines: AsyncIterable<FindLine>): AsyncGenerator<FindLine> {
  const beeper = new Beeper();
  try {
    for await (const line of lines) {
      if (line.type === 'lost') beeper.stop();
      else if (line.type === 'reading' && isFromNearest(line)) beeper.pace(line.intervalMs);
      yield line;
    }
  } finally {
    beeper.stop();
  }
}
