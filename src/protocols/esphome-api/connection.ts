import { connect, type Socket } from 'node:net';
import { encodeProtoFields, MessageType, messageTypeName, type ProtoField } from 'esphome-client';
import { hostPort } from '../../core/address.js';
import { abortable, onAbort } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { trace } from '../../core/trace.js';
import { lookup } from '../lookup.js';
import { networkError } from '../network.js';
import { Fields, field } from './fields.js';
import {
  type Frame,
  type FrameSink,
  type Framing,
  noiseFraming,
  notTheApi,
  parseKey,
  plainFraming,
} from './framing.js';

export const API_PORT = 6053;

export interface ApiTarget {
  host: string;
  port: number;
}

export interface ApiLogin {
  key?: string;
  /** For firmware from before 2026, and sent only to a device that asks for it. */
  password?: string;
  /** Throws if this is the wrong board. It is called before the password is sent. */
  checkBoard?(mac: string): void;
}

/** Text that the device left out is empty. */
export interface DeviceInfo {
  name: string;
  friendlyName: string;
  mac: string;
  esphomeVersion: string;
  compilationTime: string;
  /** The board. */
  model: string;
  manufacturer: string;
  projectName: string;
  projectVersion: string;
  /** 0 without a web server. */
  webPort: number;
  /** Their names, by id. */
  subDevices: Map<number, string>;
}

/** Receives each message. `read` decodes it on demand, so an unknown type costs nothing and breaks nothing. */
export type MessageListener = (type: number, read: () => Fields) => void;

const OUR_VERSION = { major: 1, minor: 14 };
/** Older firmware wants a login message even when it has no password. */
const FIRST_MINOR_WITHOUT_LOGIN = 12;
const HEARTBEAT_MS = 10_000;
const SILENT_BEATS_ALLOWED = 2;
const WAKE_PINGS = 12;

/**
 * One connection to ESPHome's native API. The cipher, the protobuf codec and the message tables are esphome-client's.
 * Its own client is not used: that falls back to plain text, and cannot tell same-named entities apart.
 */
export class ApiConnection {
  readonly peer: string;
  /** The device asked to disconnect, as it does before a restart. A dropped connection does not count. */
  wasClosedByDevice = false;
  readonly #socket: Socket;
  readonly #framing: Framing;
  readonly #listeners = new Set<MessageListener>();
  readonly #closer = new AbortController();
  readonly #heartbeat: NodeJS.Timeout;
  readonly #pings = { sent: 0, answered: 0 };
  #unread: Buffer = Buffer.alloc(0);
  #silentBeats = 0;
  #wakePingsLeft = 0;
  #isReady = false;

  static async open(target: ApiTarget, login: ApiLogin, signal: AbortSignal): Promise<[ApiConnection, DeviceInfo]> {
    signal.throwIfAborted();
    const connection = new ApiConnection(target, login.key === undefined ? undefined : parseKey(login.key));
    try {
      return [connection, await connection.#logIn(login, signal)];
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  private constructor({ host, port }: ApiTarget, key: Buffer | undefined) {
    this.peer = hostPort(host, port);
    const sink: FrameSink = {
      write: (bytes) => this.#socket.write(bytes),
      ready: () => this.#greet(),
      receive: (frame) => this.#dispatch(frame),
    };
    this.#framing = key ? noiseFraming(this.peer, sink, key) : plainFraming(this.peer, sink);
    this.#socket = connect({ host, port, lookup, noDelay: true }, () => this.#framing.start());
    this.#socket.on('data', (chunk) => this.#read(chunk));
    this.#socket.on('error', (error) => this.#end(networkError(error, this.peer)));
    this.#socket.on('close', () => this.#end(this.#lost('closed the connection')));
    this.#heartbeat = setInterval(() => this.#beat(), HEARTBEAT_MS).unref();
  }

  /** Aborts, with the cause, when the connection has ended. */
  get closed(): AbortSignal {
    return this.#closer.signal;
  }

  send(type: number, fields: ProtoField[] = []): void {
    this.closed.throwIfAborted();
    trace('esphome', () => `> ${this.peer} ${messageTypeName(type)}`);
    this.#socket.write(this.#framing.wrap({ type, payload: encodeProtoFields(fields) }));
  }

  /** Returns a function that stops listening. */
  listen(listener: MessageListener): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Waits for the next message of a type. */
  next(wanted: number, signal: AbortSignal): Promise<Fields> {
    const stops: (() => void)[] = [];
    const answer = new Promise<Fields>((resolve, reject) => {
      stops.push(
        this.listen((type, read) => type === wanted && resolve(read())),
        onAbort(this.closed, () => reject(this.closed.reason)),
      );
    });
    return abortable(answer, signal).finally(() => {
      for (const stop of stops) stop();
    });
  }

  get hasUnansweredPing(): boolean {
    return this.#pings.answered < this.#pings.sent;
  }

  /** Resolves when the device has dealt with all that was sent before. */
  async ping(signal: AbortSignal): Promise<void> {
    const ours = this.#sendPing();
    while (this.#pings.answered < ours) await this.next(MessageType.PING_RESPONSE, signal);
  }

  /**
   * Speeds up a listing. The device sends a little in each turn of its loop, and sleeps 16 ms between turns unless a
   * message wakes it. So each of the next few pings is sent when the last is answered.
   */
  keepAwake(): void {
    const isIdle = this.#wakePingsLeft === 0;
    this.#wakePingsLeft = WAKE_PINGS;
    if (isIdle) this.#sendPing();
  }

  /** Sends a disconnect request, which frees one of the device's few slots at once, and waits for no answer. */
  close(): void {
    if (this.#isReady && !this.closed.aborted) this.send(MessageType.DISCONNECT_REQUEST);
    this.#end(this.#lost('is no longer connected'));
  }

  #sendPing(): number {
    this.send(MessageType.PING_REQUEST);
    return ++this.#pings.sent;
  }

  #onPong(): void {
    this.#pings.answered++;
    if (this.#wakePingsLeft > 0 && --this.#wakePingsLeft > 0) this.#sendPing();
  }

  #greet(): void {
    this.#isReady = true;
    this.#socket.cork();
    this.send(MessageType.HELLO_REQUEST, [
      field(1, 'string', 'espctl'),
      field(2, 'varint', OUR_VERSION.major),
      field(3, 'varint', OUR_VERSION.minor),
    ]);
    this.send(MessageType.DEVICE_INFO_REQUEST);
    this.#socket.uncork();
  }

  async #logIn({ password, checkBoard }: ApiLogin, signal: AbortSignal): Promise<DeviceInfo> {
    const [hello, info] = await Promise.all([
      this.next(MessageType.HELLO_RESPONSE, signal),
      this.next(MessageType.DEVICE_INFO_RESPONSE, signal),
    ]);
    if (hello.number(1) !== OUR_VERSION.major) throw notTheApi(this.peer);
    checkBoard?.(info.text(3));
    const usesPassword = info.number(1) !== 0;
    const hint = 'Give --password-file to `espctl adopt` or `espctl device set`: it is under `api:` in its YAML.';
    if (usesPassword && password === undefined) {
      throw new EspctlError('AUTH_REQUIRED', `${this.peer} asks for a password.`, { hint, wants: 'password' });
    }
    if (usesPassword || hello.number(2) < FIRST_MINOR_WITHOUT_LOGIN) {
      this.send(MessageType.CONNECT_REQUEST, [field(1, 'string', usesPassword ? (password ?? '') : '')]);
      const isRefused = (await this.next(MessageType.CONNECT_RESPONSE, signal)).number(1) !== 0;
      if (isRefused)
        throw new EspctlError('AUTH_FAILED', `${this.peer} refused the password.`, { hint, wants: 'password' });
    }
    return toDeviceInfo(info);
  }

  #read(chunk: Buffer): void {
    this.#silentBeats = 0;
    this.#unread = this.#unread.length === 0 ? chunk : Buffer.concat([this.#unread, chunk]);
    try {
      while (this.#unread.length > 0 && !this.closed.aborted) {
        const consumed = this.#framing.take(this.#unread);
        if (consumed === 0) return;
        this.#unread = this.#unread.subarray(consumed);
      }
    } catch (cause) {
      const damaged = new EspctlError('BAD_REPLY', `${this.peer} sent a message that cannot be read.`, { cause });
      this.#end(cause instanceof EspctlError ? cause : damaged);
    }
  }

  #dispatch({ type, payload }: Frame): void {
    trace('esphome', () => `< ${this.peer} ${messageTypeName(type)} (${payload.length} bytes)`);
    if (type === MessageType.PING_RESPONSE) this.#onPong();
    if (type === MessageType.PING_REQUEST) this.send(MessageType.PING_RESPONSE);
    else if (type === MessageType.DISCONNECT_REQUEST) {
      this.wasClosedByDevice = true;
      this.send(MessageType.DISCONNECT_RESPONSE);
      this.#end(this.#lost('closed the connection'));
    } else for (const listener of this.#listeners) listener(type, () => new Fields(payload));
  }

  #beat(): void {
    if (!this.#isReady) return;
    if (this.#silentBeats > SILENT_BEATS_ALLOWED) this.#end(this.#lost('has stopped answering'));
    else if (this.#silentBeats++ > 0) this.#sendPing();
  }

  #lost(what: string): EspctlError {
    return new EspctlError('CONNECTION_LOST', `${this.peer} ${what}.`, {
      hint: 'It may be restarting, or have reached its limit of 4 or 5 clients. Try again.',
    });
  }

  #end(error: EspctlError): void {
    clearInterval(this.#heartbeat);
    this.#closer.abort(error);
    this.#socket.destroy();
  }
}

function toDeviceInfo(info: Fields): DeviceInfo {
  return {
    name: info.text(2),
    mac: info.text(3),
    esphomeVersion: info.text(4),
    compilationTime: info.text(5),
    model: info.text(6),
    projectName: info.text(8),
    projectVersion: info.text(9),
    webPort: info.number(10),
    manufacturer: info.text(12),
    friendlyName: info.text(13),
    subDevices: new Map(info.messages(20).map((device) => [device.number(1), device.text(2)])),
  };
}

/** Reads the device info on a separate connection. */
export async function readDeviceInfo(target: ApiTarget, login: ApiLogin, signal: AbortSignal): Promise<DeviceInfo> {
  const [connection, info] = await ApiConnection.open(target, login, signal);
  connection.close();
  return info;
}
