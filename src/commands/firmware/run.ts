import { Flags } from '@oclif/core';
import { BaseCommand } from '../../cli/base-command.js';
import { buildContext, profileArg, setFlag } from '../../cli/firmware.js';
import { withSimulatedUnit } from '../../demo/comfoair/host-firmware.js';
import { parseOptions } from '../../services/firmware/recipe.js';
import { type RunEvent, runFirmware } from '../../services/firmware/run.js';

const PORT = { min: 0, max: 65_535, helpValue: 'PORT' };

export default class FirmwareRun extends BaseCommand<typeof FirmwareRun> {
  static override summary = 'Run a firmware on this computer, with no board.';
  static override description =
    'It builds for the host, listens on loopback, and boots again after a restart. ' +
    'GET /board/pins on its port reads the pins, and POST drives them. ' +
    'Your own YAML has a REST API and pins only if it started as an ejected profile. Linux and macOS only.';
  static override examples = [
    'espctl firmware run light',
    'espctl firmware run smoke-detector --port 8081 --state hall',
    'espctl firmware run ventilation --simulate-unit --port 8082',
  ];
  static override args = { profile: profileArg };
  static override flags = {
    port: Flags.integer({ ...PORT, description: 'The port of its REST API; 0 picks a free one.', default: 8080 }),
    'api-port': Flags.integer({
      ...PORT,
      description: "The port of ESPHome's native API; 0 picks a free one.",
      default: 0,
    }),
    state: Flags.string({ description: 'Keep its MAC and settings here, rather than in the cache.', helpValue: 'DIR' }),
    'simulate-unit': Flags.boolean({ description: 'Put a simulated ventilation unit on its CAN bus.' }),
    set: setFlag,
  };

  protected async execute(): Promise<void> {
    const { port, 'api-port': apiPort, state, set = [] } = this.flags;
    const choice = { source: this.args.profile, options: parseOptions(set), port, apiPort, state };
    const events = runFirmware(choice, buildContext(this.session, this.out));
    await this.out.stream<RunEvent>(this.flags['simulate-unit'] ? withSimulatedUnit(events) : events, view);
  }
}

function view(event: RunEvent): string {
  if (event.type === 'log') return event.message;
  if (event.type === 'reboot') return 'Rebooting.';
  if (!event.hasRestApi) {
    return [
      `Running as ${event.mac}, with no REST API. Ctrl-C stops it.`,
      ...(event.apiPort ? [`  Adopt it:  espctl adopt esphome://${event.address}`] : []),
      ...(event.otaPort ? [`  ESPHome's OTA is on port ${event.otaPort}.`] : []),
    ].join('\n');
  }
  return [
    `Running at ${event.address} as ${event.mac}. Ctrl-C stops it.`,
    `  ESPHome's native API is on port ${event.apiPort}.`,
    `  Adopt it:  espctl adopt ${event.address}`,
    `  Its pins:  curl http://${event.address}/board/pins`,
  ].join('\n');
}
