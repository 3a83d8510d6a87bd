import { createInterface } from 'node:readline';
import { Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { elfFlag, frameLine } from '../cli/crash.js';
import { forFlag, networkFlags } from '../cli/flags.js';
import { clock } from '../cli/output.js';
import { BAUD_RANGE, portFlag } from '../cli/serial.js';
import type { Stamped } from '../core/events.js';
import { CONSOLE_BAUD } from '../protocols/serial/line.js';
import type { CrashFrame } from '../services/crash/addr2line.js';
import { type MonitorEvent, monitor } from '../services/monitor/monitor.js';

export default class Monitor extends BaseCommand<typeof Monitor> {
  static override summary = "Follow a board's serial console, across resets.";
  static override description = 'Lines on stdin go to the board. Ctrl-C ends it.';
  static override examples = [
    'espctl monitor --port /dev/ttyUSB0 --reset',
    'espctl monitor --port /dev/ttyUSB0 --until "setup() finished" --for 30s',
    'espctl monitor --port /dev/ttyACM0 --muserial --broker mqtt://localhost',
  ];
  static override flags = {
    port: portFlag,
    baud: Flags.integer({
      ...BAUD_RANGE,
      description: "The speed. An ESP8266's ROM uses 74880.",
      default: CONSOLE_BAUD,
    }),
    reset: Flags.boolean({ description: 'Restart the board first, to see it boot.' }),
    for: forFlag,
    until: Flags.string({ description: 'Stop at the first line that holds this text.', helpValue: 'TEXT' }),
    elf: elfFlag,
    muserial: Flags.boolean({ description: "Decode muwerk's MuSerial link. With --broker, bridge it to MQTT." }),
    name: Flags.string({
      description: "The bridged board's name on the broker.",
      helpValue: 'NAME',
      dependsOn: ['broker'],
    }),
    broker: { ...networkFlags.broker, dependsOn: ['muserial'] },
    timeout: networkFlags.timeout,
  };

  protected async execute(): Promise<void> {
    const { port, baud: baudRate, reset = false, for: forMs, until, muserial = false, name, elf } = this.flags;
    const input = (): AsyncIterable<string> => createInterface({ input: process.stdin });
    await this.out.stream<MonitorEvent | CrashFrame>(
      monitor(this.session, { port, baudRate, reset, forMs, until, muserial, name, elf, input }),
      view,
    );
  }
}

function view(event: Stamped<MonitorEvent | CrashFrame>): string {
  if (event.type === 'frame') return frameLine(event);
  if (event.type === 'line') return event.text;
  return `${clock(event.time)} ${frameText(event)}`;
}

function frameText(event: Exclude<MonitorEvent, { type: 'line' }>): string {
  switch (event.type) {
    case 'message':
      return `${event.direction === 'in' ? '←' : '→'} ${event.topic} ${event.text}`;
    case 'ping':
      return `ping from ${event.node}`;
    case 'damaged':
      return 'a damaged frame';
    case 'bridge':
      return `${event.client} is ${event.state} on the broker`;
  }
}
