import type { JsonObject } from '../../core/json.js';
import type { Board } from './board.js';
import { type Handler, isWithin } from './command.js';

const STEP_MS = 200;
const STEP_PERCENT = 10;

/** A shutter on relays 1 and 2. Its position is 100 when it is open. */
export class VirtualShutter {
  position = 0;
  target = 0;
  isInverted = false;
  isLocked = false;
  #isStepping = false;

  /** Converts between the real position and the one in commands and replies. */
  shown(position: number): number {
    return this.isInverted ? 100 - position : position;
  }

  report(): JsonObject {
    const Direction = Math.sign(this.target - this.position);
    return { Shutter1: { Position: this.shown(this.position), Direction, Target: this.shown(this.target), Tilt: 0 } };
  }

  moveTo(target: number, device: Board): void {
    if (this.isLocked) return;
    this.target = target;
    this.#drive(device);
  }

  #drive(device: Board): void {
    device.setPower(1, Number(this.target > this.position));
    device.setPower(2, Number(this.target < this.position));
    device.emit(this.report(), 'Shutter');
    if (this.#isStepping || this.target === this.position) return;
    this.#isStepping = true;
    device.after(STEP_MS, () => {
      this.#isStepping = false;
      this.position += Math.max(-STEP_PERCENT, Math.min(STEP_PERCENT, this.target - this.position));
      this.#drive(device);
    });
  }
}

export function shutterCommands(shutter: VirtualShutter): Record<string, Handler> {
  const moving =
    (name: string, targetOf: () => number): Handler =>
    (_command, device) => {
      shutter.moveTo(targetOf(), device);
      return { [`${name}1`]: shutter.shown(shutter.target) };
    };
  return {
    ShutterOpen: moving('ShutterOpen', () => 100),
    ShutterClose: moving('ShutterClose', () => 0),
    ShutterStop: moving('ShutterStop', () => shutter.position),
    ShutterPosition: (command, device) =>
      isWithin(command, 0, 100)
        ? moving('ShutterPosition', () => shutter.shown(command.number))(command, device)
        : shutter.report(),
  };
}
