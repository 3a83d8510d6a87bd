import { readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { emptyApp } from '../../../../src/demo/ota/image.js';
import { FIRMWARE_ENV } from '../../../support/firmware.js';
import { startStockEsphome } from '../../../support/stock-esphome.js';
import { bootloader, esp32App, factoryImage, md5, partitionTable } from '../../flash/images.js';
import { from, PHONE, pcap, pcapng, series, steady } from '../../proximity/captures.js';
import type { Block } from './blocks.js';
import { ioBoard } from './devices.js';
import type { House } from './house.js';

const RELEASE = emptyApp('Doorbell', '1.1.0');
const FRAMES = [...series(PHONE, 0, steady(-35, 20)), from(PHONE, 2000, -30)];
const SETTINGS = '{"activeBrightnessPercent":40}';

/** A manifest with what it names, for `flash` and for `ota`. */
export const PUBLISHED: Record<string, string | Buffer> = {
  'manifest.json': JSON.stringify({
    name: 'Doorbell',
    version: '1.1.0',
    builds: [
      {
        chipFamily: 'ESP32',
        parts: [{ path: 'firmware.factory.bin', offset: 0 }],
        ota: { path: 'porch.ota.bin', md5: md5(RELEASE) },
      },
    ],
  }),
  'firmware.factory.bin': factoryImage(),
  'porch.ota.bin': RELEASE,
};

/** The files that a reader is taken to have. */
const FILES: Record<string, string | Buffer> = {
  ...PUBLISHED,
  'hall.ota.bin': RELEASE,
  'site/doorbell.ota.bin': RELEASE,
  'firmware.bin': esp32App(),
  'app.bin': esp32App(),
  'bootloader.bin': bootloader(),
  'partitions.bin': partitionTable(),
  'data/index.html': 'Hello',
  'my-sensor.yaml': 'esphome:\n  name: my-sensor\n',
  'hall.yaml': SETTINGS,
  'config.json': SETTINGS,
  'hall.pcap': pcap(FRAMES),
  'hall.pcapng': pcapng(FRAMES),
  'changes.json': '[]',
  'hall.key': 'secret12\n',
  'alarm.code': '4711\n',
  'wifi.txt': 'secret12\n',
  'secret.txt': 'secret12\n',
  'new.secret': 'secret34\n',
  'web.secret': 'secret12\n',
  'broker.secret': 'secret12\n',
};

/** The programs that feed espctl, or that it calls. */
const PROGRAMS: Record<string, string> = {
  sudo: 'exec "$@"',
  tcpdump: 'cat hall.pcap',
  ffmpeg: 'head -c 4320 /dev/zero',
  'my-frames': 'echo ff0000 00ff00',
  tail: 'echo 21.5',
  logger: 'echo "logged: $1"',
};

/** Compiling for a chip takes a toolchain from the internet, so this leaves behind what such a build would. */
const CHIP_COMPILER = `for file; do :; done
variant=$(echo "$*" | sed -n 's/.*-s chip \\([^ ]*\\).*/\\1/p' | tr a-z A-Z)
built=$(dirname "$0")/..
mkdir -p "$built/src/esphome/core" "$ESPHOME_DATA_DIR/storage"
echo "#define ESPHOME_VARIANT \\"\${variant:-ESP32}\\"" > "$built/src/esphome/core/defines.h"
printf '{"name":"lamp","esphome_version":"1.0","build_path":"%s","firmware_bin_path":"%s/firmware.bin"}' \\
  "$built" "$built" > "$ESPHOME_DATA_DIR/storage/$(basename "$file").json"`;

/** What takes some work is made only for a block that mentions it. */
const MADE: [mention: RegExp, make: (house: House) => unknown][] = [
  [/plan house\.yaml/, (house) => exportFleet(house, 'house.yaml')],
  [/(plan|apply) fleet\.yaml/, (house) => exportFleet(house, 'fleet.yaml')],
  [/adopt esphome\//, writeEsphomeFolder],
  [/restore backups/, (house) => house.espctl('fleet', 'backup', 'backups', '--timeout', '60s')],
  [/devices\.csv/, async (house) => house.write('devices.csv', `address\n${(await spareBoard(house)).address}\n`)],
  [/mqtt (sub|clear)|--kind approximate/, fillBroker],
];

export function useChipCompiler(house: House) {
  house.env.ESPCTL_ESPHOME = house.program('esphome', CHIP_COMPILER);
  house.env.ESPCTL_CACHE = join(house.folder, 'cache');
}

async function writeEsphomeFolder(house: House) {
  const node = await startStockEsphome();
  house.defer(node.stop);
  const path = house.write('esphome/stock.yaml', `esphome: { name: stock }\nhost:\napi: { port: ${node.port} }\n`);
  utimesSync(path, 0, 0);
  house.env.ESPCTL_ESPHOME = FIRMWARE_ENV.ESPCTL_ESPHOME;
}

/** Leaves the porch with an image to go back to. */
export async function updateTwice(house: House) {
  for (const version of ['1.1.0', '1.2.0']) {
    const image = house.write(`${version}.bin`, emptyApp('Doorbell', version));
    await house.espctl('ota', 'update', image, '-d', 'porch', '--yes', '--timeout', '60s');
  }
}

async function exportFleet(house: House, name: string) {
  house.write(name, await house.espctl('fleet', 'export', '--timeout', '60s'));
}

/** A board that is not adopted. */
export function spareBoard(house: House) {
  return house.once('spare', async () => {
    const board = await ioBoard(house, 'spare');
    house.defer(() => board.stop());
    return board;
  });
}

async function fillBroker(house: House) {
  const { publish } = await house.broker.spy('unused');
  for (const topic of ['house/mode', 'conf/f1d25b', 'stat/old-board/lwt', 'stat/hall'])
    await publish(topic, 'away', true);
  house.repeat(() => publish('closeby', JSON.stringify({ [PHONE]: 'ARRIVE' })));
}

export async function furnish(house: House, { text }: Block) {
  for (const [name, content] of Object.entries(FILES)) house.write(name, content);
  for (const [name, script] of Object.entries(PROGRAMS)) if (text.includes(`${name} `)) house.program(name, script);
  house.write('alert.sh', '#!/bin/sh\necho alerted\n', 0o755);
  for (const [mention, make] of MADE) if (mention.test(text)) await make(house);
}

/** What a line has written to the file that it redirects to. */
export function redirectedBy(line: string, house: House) {
  const [, name] = / >>? ([\w.]+)/.exec(line) ?? [];
  return name ? readFileSync(join(house.folder, name), { encoding: 'utf8', flag: 'a+' }) : '';
}
