import type { Block } from './blocks.js';
import * as standIn from './devices.js';
import type { House } from './house.js';

/** Who plays each device, by what a block mentions. For one name, the last row that fits wins. */
const CAST: [mention: RegExp, devices: Record<string, standIn.Start>][] = [
  [/(?<!--name )porch|-d all|tag:stairs/, { porch: standIn.muwerkLight }],
  [/ hall( |$)|(?<!--to |\/)192\.168\.1\.5( |$)/m, { hall: standIn.ioBoard }],
  [/espctl (config|device|output|fleet|history|status|discover)/, { hall: standIn.ioBoard }],
  [/garage|espctl (watch|metrics|alert)/, { garage: standIn.esphomeNode }],
  [/espctl watch/, { hall: standIn.busyIoBoard }],
  [/action\/coap_/, { node: standIn.nodeLinkProfile }],
  [/Thermostat/, { garage: standIn.stockEsphome }],
  [/-d lamp/, { lamp: standIn.tunableLamp }],
  [/\.5:8081/, { lamp: standIn.sonoff }],
  [/-d shelf/, { shelf: standIn.lightProfile }],
  [/-d boiler/, { boiler: standIn.shelly }],
  [/-d landing/, { landing: standIn.wledStrip }],
  [/adopt \S+ --name porch/, { porch: standIn.lightProfile }],
  [/firmware build light.*\n.*light pattern/, { desk: standIn.lightProfile }],
  [/espctl smoke|adopt \S+ --password-file/, { hall: standIn.smokeProfile }],
  [/espctl ventilation|attic/, { attic: standIn.stockBridge }],
  [/ventilation (away|mode|send)/, { attic: standIn.ventilationProfile }],
  [/espctl (find-my|proximity)/, { wand: standIn.proximitySensor }],
  [/calibrate .* -d hall/, { hall: standIn.proximitySensor }],
  [/proximity switch/, { kettle: standIn.sonoff }],
  [/(ota|logs) .*-d porch|logs porch/, { porch: standIn.doorbell }],
  [/ota update light|device password/, { hall: standIn.lightProfile }],
  [/tag:lights/, { bell: standIn.doorbell, chime: standIn.doorbell }],
  [/tag:(old|lab)|bed\*/, { bedroom: standIn.ioBoard, bath: standIn.ioBoard }],
];

const TAGS = { bell: 'lights', chime: 'lights', bedroom: 'old,lab', bath: 'old,lab' };
const OTHER_TAGS = 'upstairs,downstairs,stairs,alarms,smoke,new';

/** A block that runs a firmware brings its own devices. */
function castOf({ text }: Block): Record<string, standIn.Start> {
  if (text.includes('firmware run')) return {};
  return Object.assign({}, ...CAST.filter(([mention]) => mention.test(text)).map(([, devices]) => devices));
}

/** A host build ends with the running test, and a server takes its usual port, so such blocks take turns. */
export function runsAlone(block: Block) {
  const isBuilt = Object.values(castOf(block)).some((start) => standIn.BUILT.includes(start));
  return isBuilt || /espctl (firmware run|\w+ serve)/.test(block.text);
}

/** Starts the devices of a block, and adopts those that it does not adopt itself. */
export async function populate(house: House, block: Block) {
  const rows = await Promise.all(
    Object.entries(castOf(block)).map(async ([name, start]) => {
      const device = await start(house, name);
      house.devices.set(name, device);
      house.defer(() => device.stop());
      const isLeft = new RegExp(`espctl adopt (${name}|.*--name ${name})`).test(block.text);
      return isLeft ? [] : `${device.address},${name},${device.kind ?? ''},"${TAGS[name] ?? OTHER_TAGS}"`;
    }),
  );
  house.env.ESPCTL_BROKER = house.broker.url;
  if (rows.flat().length === 0) return;
  const list = house.write('cast.csv', ['address,name,kind,tags', ...rows.flat()].join('\n'));
  await house.espctl('adopt', '--file', list, '--timeout', '60s');
}
