import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { deviceFlags, forFlag, parsedFlag } from '../../cli/flags.js';
import { isAttended } from '../../cli/light-flags.js';
import { canvasFlags, sourceFrom } from '../../cli/stream-input.js';
import { stripLine } from '../../cli/views/strip.js';
import { count } from '../../core/text.js';
import { parseDeviceAddress } from '../../drivers/index.js';
import { LAST_UNIVERSE } from '../../protocols/pixels/e131.js';
import { channelsOf, type Frame, newFrame, PIXEL_PROTOCOLS } from '../../protocols/pixels/frame.js';
import { UNATTENDED_MS } from '../../services/light/animate.js';
import { pace } from '../../services/stream/pace.js';
import { ANIMATIONS } from '../../services/stream/sources.js';
import { hasOwnTarget, type Streamed, type StreamRequest, streamPixels } from '../../services/stream/stream.js';

export default class LightStream extends BaseCommand<typeof LightStream> {
  static override summary = 'Drive the pixels of an addressable strip, over E1.31, DDP, WLED or Adalight.';
  static override description =
    "On an adopted device it starts the strip's listening effect, if it needs one, and restores the light at the end. " +
    'Without a terminal an animation stops after 10s.';
  static override examples = [
    'espctl light stream rainbow --pixels 144 --for 5s -d shelf',
    'espctl light stream --color red --range 10-19 --to 192.168.1.5 --protocol wled',
    'espctl light stream scan --color cyan --preview',
    'my-frames | espctl light stream - --multicast --universe 3',
  ];
  static override args = {
    source: Args.string({ description: 'An animation, or - for frames on stdin.', options: [...ANIMATIONS, '-'] }),
  };
  static override flags = {
    ...canvasFlags,
    fps: Flags.integer({ description: 'Frames a second: 30 by default.', helpValue: 'N', min: 1, max: 240 }),
    for: forFlag,
    protocol: Flags.option({ options: PIXEL_PROTOCOLS })({
      description: 'By default what the device listens for, or e131.',
    }),
    to: parsedFlag(parseDeviceAddress, 'HOST[:PORT]')({ description: 'A receiver, which need not be adopted.' }),
    multicast: Flags.boolean({ description: "E1.31: send to each universe's group.", exclusive: ['to'] }),
    interface: Flags.string({
      description: 'The local address to multicast from.',
      helpValue: 'IP',
      dependsOn: ['multicast'],
    }),
    universe: Flags.integer({
      description: 'E1.31: the first universe, 1 by default.',
      helpValue: 'N',
      min: 1,
      max: LAST_UNIVERSE,
    }),
    port: Flags.string({
      description: 'Adalight: the serial port.',
      helpValue: 'PORT',
      exclusive: ['to', 'multicast'],
    }),
    baud: Flags.integer({ description: 'Adalight: its speed, 115200 by default.', helpValue: 'RATE', min: 300 }),
    effect: Flags.string({
      description: 'The effect that receives the stream, if it has an unusual name.',
      helpValue: 'NAME',
    }),
    preview: Flags.boolean({ description: 'Draw the strip in the terminal. With no target, send nothing.' }),
    light: Flags.string({ description: "Which of the device's lights, where several listen.", helpValue: 'NAME' }),
    ...deviceFlags,
  };

  protected async execute(): Promise<void> {
    const { flags, out, session } = this;
    const isReading = this.args.source === '-';
    const draws = flags.preview && out.isTerminal;
    const request: StreamRequest = {
      ...flags,
      ...(await sourceFrom(this.args.source, flags, session.signal)),
      isShareable: !isReading,
      fps: flags.fps ?? 30,
      forMs: flags.for ?? (isReading || isAttended() ? Number.POSITIVE_INFINITY : UNATTENDED_MS),
      from: flags.interface,
      serialPort: flags.port,
      baudRate: flags.baud,
      onFrame: draws ? (frame) => void process.stdout.write(`\r${stripLine(frame)}`) : undefined,
    };
    if (flags.preview && !flags.device && !hasOwnTarget(request)) return this.#preview(request);
    const results = await streamPixels(session, request);
    if (draws) await out.write('\n');
    out.results(results, view);
  }

  /** Anywhere but at a terminal it prints the first frame. */
  async #preview({ source, pixels, onFrame, ...timing }: StreamRequest): Promise<void> {
    if (onFrame) {
      await pace(source, async (frame: Frame) => onFrame(frame), timing, this.session.signal);
      process.stdout.write('\n');
      return;
    }
    const frame = source(0) ?? newFrame(pixels);
    const colours = Buffer.from(channelsOf(frame, 'rgb')).toString('hex').match(/.{6}/g);
    this.out.data({ pixels, frame: colours }, () => stripLine(frame));
  }
}

function view({ frames, pixels, fps, late, protocol }: Streamed): string {
  return `${count(frames, 'frame')} of ${count(pixels, 'pixel')} over ${protocol} at ${fps} a second, ${late} late`;
}
