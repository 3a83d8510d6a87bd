import { Args, Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { elfFlag } from '../cli/crash.js';
import { setFlag } from '../cli/firmware.js';
import { changeFlags, durationFlag, networkFlags } from '../cli/flags.js';
import { adoptChoiceFrom, BAUD_RANGE, joinedText, wifiFlags, wifiPasswordFrom } from '../cli/serial.js';
import { EspctlError } from '../core/errors.js';
import { formatBytes } from '../core/limits.js';
import { hex } from '../formats/image/bytes.js';
import type { Flashed } from '../services/flash/board.js';
import { FILE_SYSTEMS, LAYOUT_NAMES } from '../services/flash/data-piece.js';
import { flash } from '../services/flash/flash.js';

export default class Flash extends BaseCommand<typeof Flash> {
  static override summary = 'Write firmware to a board over USB, and check that it boots.';
  static override description = 'The chip, the files and the flash size are checked before anything is erased.';
  static override examples = [
    'espctl flash light --wifi Home --adopt',
    'espctl flash firmware.factory.bin --port /dev/ttyUSB0 --backup before.bin',
    'espctl flash 0x1000=bootloader.bin 0x8000=partitions.bin 0x10000=app.bin',
    'espctl flash https://example.com/manifest.json -p /dev/ttyUSB0 -p /dev/ttyUSB1 --yes',
    'espctl flash --data data --layout 4m1m',
  ];
  static override args = {
    source: Args.string({
      description: 'A profile, an ESPHome YAML file, an image, a manifest, or OFFSET=FILE pairs.',
      multiple: true,
    }),
  };
  static override flags = {
    port: Flags.string({
      char: 'p',
      description: 'A serial port. Without it, espctl asks.',
      multiple: true,
      helpValue: 'PORT',
    }),
    baud: Flags.integer({ ...BAUD_RANGE, description: 'The speed. It falls back to 115200.', default: 460_800 }),
    erase: Flags.boolean({ description: 'Erase the whole flash first, stored settings included.' }),
    backup: Flags.string({ description: 'Read the whole flash into this file first.', helpValue: 'FILE' }),
    data: Flags.string({ description: "Write this folder as the board's file system.", helpValue: 'DIR' }),
    fs: Flags.option({ options: FILE_SYSTEMS, description: 'The format for --data.', dependsOn: ['data'] })(),
    layout: Flags.option({ options: LAYOUT_NAMES, description: "An ESP8266's flash layout.", dependsOn: ['data'] })(),
    raw: Flags.boolean({ description: 'Do not check what is in the files of OFFSET=FILE pairs and --data.' }),
    set: setFlag,
    'boot-wait': durationFlag({ description: 'How long to listen for the firmware to boot: 5s by default.' }),
    elf: elfFlag,
    ...wifiFlags,
    adopt: Flags.boolean({ description: 'Adopt the board once it is on the network.', dependsOn: ['wifi'] }),
    ...networkFlags,
    ...changeFlags,
  };

  protected async execute(): Promise<void> {
    const { port = [], baud, erase, backup, data, fs, layout, raw, set, wifi: ssid, adopt, name, tag } = this.flags;
    if (!adopt && (name ?? tag) !== undefined) throw new EspctlError('USAGE', '--name and --tag need --adopt.');
    const password = await wifiPasswordFrom(this.flags, this.session.signal);
    if (password !== undefined && ssid === undefined) throw new EspctlError('USAGE', 'A password needs --wifi.');
    const results = await flash(this.session, {
      sources: this.args.source ?? [],
      options: set ? (await import('../services/firmware/recipe.js')).parseOptions(set) : {},
      ports: port,
      baudRate: baud,
      erase: Boolean(erase),
      backup,
      data,
      fileSystem: fs,
      layout,
      raw: Boolean(raw),
      elf: this.flags.elf,
      bootWaitMs: this.flags['boot-wait'],
      wifi: ssid === undefined ? undefined : { ssid, password },
      adopt: adopt ? adoptChoiceFrom(this.flags) : undefined,
    });
    this.out.results(results, view);
  }
}

function view(flashed: Flashed): string {
  const { chip, mac, backup, erased, written, booted, ssid } = flashed;
  return [
    `${chip} ${mac ?? ''}`.trim(),
    ...(backup ? [`saved the flash to ${backup}`] : []),
    ...(erased ? ['erased the flash'] : []),
    ...written.map(({ name, offset, size }) => `wrote and verified ${name} (${formatBytes(size)}) at ${hex(offset)}`),
    ...(booted ? ['it booted'] : []),
    ...(ssid ? [joinedText(flashed)] : []),
  ].join('\n');
}
