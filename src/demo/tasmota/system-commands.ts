import { type Handler, isWithin } from './command.js';
import { type Equipped, sectionsOf, stateOf } from './status.js';

const ALWAYS_ON = 4;

/** All that the minimal build knows. */
export const MINIMAL_COMMANDS: Record<string, Handler> = {
  Upgrade: (_command, { firmware }) => ({ Upgrade: `1 or >${firmware.version} to upgrade` }),
  Restart({ number }, device) {
    if (number === 1) device.restartSoon();
    return { Restart: number === 1 ? 'Restarting' : '1 to restart' };
  },
};

const power: Handler = (command, device) => {
  const { index, number } = command;
  if (index < 1 || index > device.outputs) return undefined;
  const { settings } = device;
  const isLocked = settings.bit('PowerLock', index) || settings.number('PowerOnState') === ALWAYS_ON;
  if (isWithin(command, 0, 2) && !isLocked) {
    const state = number === 2 ? 1 - settings.bit('Power', index) : number;
    const partner = 3 - index;
    if (state && settings.option(14) && partner > 0) device.setPower(partner, 0);
    settings.setBit('Power', index, state);
    const pulse = settings.number('PulseTime', index);
    if (state && pulse) device.after(pulse > 111 ? (pulse - 100) * 1000 : pulse * 100, () => device.setPower(index, 0));
  }
  device.reportPower(index);
  return {};
};

export const SYSTEM_COMMANDS: Record<string, Handler<Equipped>> = {
  ...MINIMAL_COMMANDS,
  Power: power,
  State: (_command, device) => stateOf(device),

  Status({ text }, device) {
    const asked = sectionsOf(device).filter(([number]) => text === '0' || number === (text === '8' ? '10' : text));
    for (const [number, read] of asked) device.emit(read(), `Status${number}`, true);
    return asked.length > 0 ? {} : undefined;
  },

  Backlog({ index, text }, device) {
    const lines = text.split(';').filter((line) => !/^\s*(reset|$)/i.test(line));
    device.queue(lines, index === 0 ? 0 : 20);
    return {};
  },

  Reset({ number }, device) {
    if (![1, 2, 4, 5].includes(number)) return { Reset: '1 to reset' };
    device.restartSoon(() => device.erase(number >= 4));
    return { Reset: 'Reset and Restarting' };
  },

  PulseTime(command, { settings }) {
    if (isWithin(command, 0, 65_535)) settings.setNumber('PulseTime', command.number, command.index);
    return { [`PulseTime${command.index}`]: { Set: settings.number('PulseTime', command.index), Remaining: 0 } };
  },

  TimedPower(command, device) {
    const { timedCommands } = device;
    const ending = `Power${command.index} 0`;
    if (command.text === '' && !command.hasIndex) {
      const pending = [...timedCommands.keys()].map((Command) => ({ Remaining: 1, Command }));
      return { TimedPower: pending.length > 0 ? pending : 'Empty' };
    }
    clearTimeout(timedCommands.get(ending));
    timedCommands.delete(ending);
    if (command.text === '') return { TimedPower: 'Done' };
    timedCommands.set(
      ending,
      device.after(command.number, () => timedCommands.delete(ending) && device.execute(ending)),
    );
    return power({ ...command, number: 1 }, device);
  },

  Interlock(command, device) {
    if (isWithin(command, 0, 1)) device.settings.setOption(14, command.number);
    return { Interlock: device.word(device.settings.option(14)), Groups: '1,2' };
  },
};
