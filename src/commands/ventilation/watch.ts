import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../../cli/device-command.js';
import { durationFlag, forFlag, readFlags } from '../../cli/flags.js';
import { clock } from '../../cli/output.js';
import { metricText } from '../../cli/views/ventilation.js';
import type { Stamped } from '../../core/events.js';
import type { DeviceEvent } from '../../drivers/capabilities/events.js';
import { watchVentilation } from '../../services/ventilation/watch.js';

const USUAL_THROTTLE_MS = 10_000;
const CSV_HEADER = 'time,device,metric,value,unit';

export default class VentilationWatch extends DeviceCommand<typeof VentilationWatch> {
  static override summary = 'Stream the metrics as they change.';
  static override examples = ['espctl ventilation watch', 'espctl ventilation watch --csv --for 24h > day.csv'];
  static override args = deviceArguments;
  static override flags = {
    csv: Flags.boolean({ description: `Print CSV: ${CSV_HEADER}.`, exclusive: ['json', 'quiet'] }),
    throttle: durationFlag({
      description: 'Minimum time between two values of a fast-changing metric: 10s by default.',
    }),
    all: Flags.boolean({ description: 'Show every change, with no throttle.', exclusive: ['throttle'] }),
    for: forFlag,
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const { all, csv, throttle = USUAL_THROTTLE_MS, for: forMs } = this.flags;
    const lines = watchVentilation(this.session, { throttleMs: all ? 0 : throttle, forMs });
    if (csv) await this.out.write(`${CSV_HEADER}\n`);
    await this.out.stream<DeviceEvent>(lines, csv ? csvRow : textLine);
  }
}

function textLine({ time, device, name, value, unit }: Stamped<DeviceEvent>): string {
  return `${clock(time)} ${device} ${name} ${metricText(name, value, unit)}`;
}

/** No cell needs quoting: a value is a checked number or word, and a name has no comma and starts no formula. */
function csvRow({ time, device, name, value, unit }: Stamped<DeviceEvent>): string {
  return [time, device, name, Array.isArray(value) ? value.join(' ') : value, unit].join(',');
}
