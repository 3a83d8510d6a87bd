import { within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { Queue } from '../../core/queue.js';
import { trace } from '../../core/trace.js';
import type { SerialConsole } from '../serial/console.js';
import { decodeCall, encodeCall, encodePacket, PACKET, type Packet, PacketReader } from './packet.js';

const COMMAND = { wifi: 1, state: 2, info: 3, scan: 4 } as const;
const ERROR = { none: 0, unknownCommand: 2, cannotConnect: 3 } as const;
const STATES = ['stopped', undefined, 'ready', 'provisioning', 'provisioned'] as const;
const ASK_EVERY_MS = 1000;
const MAX_NETWORKS = 500;

/** `provisioned` means that it has credentials, and not that they work. */
export type ImprovState = NonNullable<(typeof STATES)[number]>;

export interface ImprovInfo {
  firmware: string;
  version: string;
  chip: string;
  name: string;
}

export interface WifiNetwork {
  ssid: string;
  rssi: number;
  secured: boolean;
}

/** The computer's side of Improv serial. */
export class ImprovClient {
  readonly #serial: SerialConsole;
  readonly #packets = new Queue<Packet>();

  constructor(serial: SerialConsole) {
    this.#serial = serial;
    const reader = new PacketReader();
    serial.on('data', (chunk) => {
      for (const packet of reader.push(chunk)) this.#packets.push(packet);
    });
  }

  /** Asks every second until the board answers, so it also waits for one that is still booting. */
  async state(signal: AbortSignal): Promise<ImprovState> {
    for (;;) {
      this.#send(COMMAND.state);
      const state = await within(ASK_EVERY_MS, signal, async (soon) => {
        const { data } = await this.#next(({ type }) => type === PACKET.state, soon);
        return STATES[data[0] ?? -1];
      });
      if (state) return state;
    }
  }

  async info(signal: AbortSignal): Promise<ImprovInfo> {
    this.#send(COMMAND.info);
    const [firmware = '', version = '', chip = '', name = ''] = await this.#result(COMMAND.info, signal);
    return { firmware, version, chip, name };
  }

  /** The networks that the board sees, strongest first, each once. */
  async scan(signal: AbortSignal): Promise<WifiNetwork[]> {
    this.#send(COMMAND.scan);
    const found: WifiNetwork[] = [];
    while (found.length < MAX_NETWORKS) {
      const [ssid, rssi, secured] = await this.#result(COMMAND.scan, signal);
      if (ssid === undefined) break;
      if (ssid !== '') found.push({ ssid, rssi: Number(rssi) || 0, secured: secured !== 'NO' });
    }
    found.sort((one, other) => other.rssi - one.rssi);
    return found.filter(({ ssid }, index) => found.findIndex((first) => first.ssid === ssid) === index);
  }

  /** Resolves when the board is on the network, with the URLs that it offers. There may be none. */
  join(ssid: string, password: string, signal: AbortSignal): Promise<string[]> {
    this.#send(COMMAND.wifi, [ssid, password]);
    return this.#result(COMMAND.wifi, signal);
  }

  #send(command: number, strings: string[] = []): void {
    this.#packets.drain();
    trace('improv', () => `> command ${command}`);
    this.#serial.send(encodePacket({ type: PACKET.command, data: encodeCall(command, strings) }));
  }

  async #next(isWanted: (packet: Packet) => boolean, signal: AbortSignal): Promise<Packet> {
    for (;;) {
      const packet = await this.#packets.shift(signal);
      trace('improv', () => `< type ${packet.type} ${packet.data.toString('hex')}`);
      if (isWanted(packet)) return packet;
    }
  }

  async #result(command: number, signal: AbortSignal): Promise<string[]> {
    const isAnswer = ({ type, data }: Packet): boolean =>
      type === PACKET.error ? data[0] !== ERROR.none : type === PACKET.result && data[0] === command;
    const { type, data } = await this.#next(isAnswer, signal);
    if (type === PACKET.result) return decodeCall(data).strings;
    if (data[0] === ERROR.unknownCommand)
      throw new EspctlError('UNSUPPORTED', 'This firmware cannot do that over Improv.');
    if (data[0] !== ERROR.cannotConnect) throw new EspctlError('REFUSED', `The board reports Improv error ${data[0]}.`);
    throw new EspctlError('REFUSED', 'The board could not join the network.', {
      hint: 'Check the name and the password, and that the network is on 2.4 GHz and in reach.',
    });
  }
}
