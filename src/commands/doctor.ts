import { Flags } from '@oclif/core';
import { DeviceCommand, deviceArguments } from '../cli/device-command.js';
import { readFlags } from '../cli/flags.js';
import { style } from '../cli/style.js';
import { fittedColumns } from '../cli/table.js';
import { count } from '../core/text.js';
import { type Check, hasFailed, type Status } from '../services/doctor/check.js';
import { examine } from '../services/doctor/doctor.js';

export default class Doctor extends DeviceCommand<typeof Doctor> {
  static override summary = 'Find out why something does not work.';
  static override description =
    'Checks Node, the registry, serial permissions, the firmware toolchain and the brokers, and looks for device ' +
    'faults, duplicate client ids and retained commands or configs. For a named device, also checks its host name, ' +
    'ports, API and broker connection. Changes nothing, and exits 6 when a check fails.';
  static override examples = ['espctl doctor', 'espctl doctor porch', 'espctl doctor 192.168.1.5'];
  static override args = deviceArguments;
  static override flags = {
    port: Flags.string({ description: 'A serial port to check. It is not opened.', helpValue: 'PATH' }),
    ...readFlags,
  };

  protected async execute(): Promise<void> {
    const checks = await examine(this.session, this.flags.port);
    this.out.data({ checks }, (data) => view(data.checks, this.out.quiet), hasFailed(checks) ? 6 : 0);
  }
}

const MARKS: Record<Status, string> = {
  ok: style.green('✔'),
  warning: style.yellow('!'),
  failed: style.red('✘'),
  skipped: style.dim('·'),
};

function view(checks: Check[], isQuiet: boolean): string {
  const failures = checks.filter(({ status }) => status === 'failed');
  const rows = (isQuiet ? failures : checks).flatMap(({ check, device, status, message, hint }) => [
    [`${MARKS[status]} ${device === undefined ? '' : `${style.bold(device)}: `}${check}`, message],
    ...(hint ? [['', style.dim(hint)]] : []),
  ]);
  return `${fittedColumns(rows)}\n\n${failures.length > 0 ? count(failures.length, 'check') : 'No check'} failed.`;
}
