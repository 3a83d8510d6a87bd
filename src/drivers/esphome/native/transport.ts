import { MessageType } from 'esphome-client';
import { abortable, onAbort, poll, withTimeout } from '../../../core/async.js';
import type { Identity } from '../../../core/device.js';
import { asString, type JsonObject } from '../../../core/json.js';
import { parseMac } from '../../../core/mac.js';
import type { TaskContext } from '../../../core/task-context.js';
import {
  ApiConnection,
  type ApiLogin,
  type ApiTarget,
  type DeviceInfo,
  readDeviceInfo,
} from '../../../protocols/esphome-api/connection.js';
import {
  type CommandValues,
  decodeListing,
  decodeState,
  type EntityAddress,
  type EntityMessage,
  encodeCommand,
} from '../../../protocols/esphome-api/entities.js';
import { field } from '../../../protocols/esphome-api/fields.js';
import { type EntityCommand, hasState, type Reading } from '../../capabilities/entities.js';
import type { HealthStatus } from '../../capabilities/health.js';
import type { LightChange } from '../../capabilities/light.js';
import { LOG_LEVELS, type LogLevel } from '../../capabilities/logs.js';
import { firmwareOf } from '../facts.js';
import { Readings } from '../readings.js';
import {
  acceptsOf,
  type Command,
  categoryOf,
  compact,
  idOf,
  NO_READING,
  type NodeEntity,
  type ReadingListener,
  type Transport,
} from '../transport.js';
import { type UserAction, userActionOf } from './actions.js';
import { CODECS } from './codecs.js';
import { lightTraits, writeLight } from './lights.js';

const RECONNECT_MS = 250;
const ATTEMPT_MS = 3000;

interface NativeEntity extends NodeEntity {
  listing: EntityMessage;
}

const keyOf = ({ domain, deviceId, key }: EntityAddress): string => `${domain} ${deviceId} ${key}`;

/** The native API: the main route, and the only one with every light field and with user-defined actions. */
export class NativeTransport implements Transport {
  readonly name = 'the native API';
  readonly lacks = [];
  readonly offTakesLook = true;
  readonly timeStepMs = 1;
  readonly info: DeviceInfo;
  readonly closed: AbortSignal;
  readonly #connection: ApiConnection;
  readonly #target: [ApiTarget, ApiLogin];
  readonly #readings: Readings;
  readonly #byKey = new Map<string, NativeEntity>();
  #entities: Promise<NodeEntity[]> | undefined;
  #isSubscribed = false;

  static async open(
    target: ApiTarget,
    login: ApiLogin,
    context: TaskContext,
    signal: AbortSignal,
  ): Promise<NativeTransport> {
    const [connection, info] = await ApiConnection.open(target, login, signal);
    context.defer(() => connection.close());
    return new NativeTransport(connection, info, [target, login]);
  }

  private constructor(connection: ApiConnection, info: DeviceInfo, target: [ApiTarget, ApiLogin]) {
    this.info = info;
    this.#connection = connection;
    this.#target = target;
    this.closed = connection.closed;
    this.#readings = new Readings(this.closed);
  }

  get health(): HealthStatus & Pick<Identity, 'firmware'> {
    const { projectName, projectVersion, esphomeVersion, mac } = this.info;
    return { firmware: firmwareOf(projectName, projectVersion, esphomeVersion), mac: parseMac(mac) };
  }

  entities(signal: AbortSignal): Promise<NodeEntity[]> {
    this.#entities ??= this.#list(signal);
    return this.#entities;
  }

  async read(entity: NodeEntity, signal: AbortSignal): Promise<Reading> {
    if (!hasState(entity)) return NO_READING;
    this.#subscribe();
    this.closed.throwIfAborted();
    return this.#readings.latest(entity) ?? this.until(entity, () => true, signal);
  }

  command(entity: NativeEntity | UserAction, command: EntityCommand): Command {
    if ('call' in entity) {
      const sends = [`native API: ${entity.id} ${JSON.stringify(command)}`];
      return { sends, send: (signal) => entity.call(command, signal) };
    }
    return this.#encode(entity, CODECS[entity.domain]?.write?.(command, entity.listing.values) ?? {});
  }

  lightCommand(entity: NativeEntity, change: LightChange): Command {
    return this.#encode(entity, writeLight(change));
  }

  until(entity: NodeEntity, accept: (reading: Reading) => boolean, signal: AbortSignal): Promise<Reading> {
    return this.#readings.until(entity, accept, signal);
  }

  /** A change waits 100 ms for its batch, while the states that a client subscribes to are sent at once. */
  requestStates(): void {
    this.#connection.send(MessageType.SUBSCRIBE_STATES_REQUEST);
    this.#connection.keepAwake();
  }

  isSilent(): boolean {
    return this.#connection.hasUnansweredPing;
  }

  roundTrip(signal: AbortSignal): Promise<void> {
    return this.#connection.ping(signal);
  }

  async restart(trigger: Command, signal: AbortSignal): Promise<boolean> {
    await trigger.send(signal);
    await abortable(new Promise<void>((resolve) => onAbort(this.closed, resolve)), signal);
    await poll(RECONNECT_MS, signal, () =>
      withTimeout(ATTEMPT_MS, signal, (soon) => readDeviceInfo(...this.#target, soon)),
    );
    return this.#connection.wasClosedByDevice;
  }

  async watch(listener: ReadingListener, signal: AbortSignal): Promise<void> {
    await Promise.all((await this.entities(signal)).map((entity) => this.read(entity, signal)));
    this.#subscribe();
    this.#readings.listen(listener);
  }

  readonly canDumpConfig = true;

  async logs(
    level: LogLevel,
    listener: (text: string) => void,
    signal: AbortSignal,
    dumpConfig = false,
  ): Promise<void> {
    this.#connection.listen((type, read) => type === MessageType.SUBSCRIBE_LOGS_RESPONSE && listener(read().text(3)));
    this.#connection.send(MessageType.SUBSCRIBE_LOGS_REQUEST, [
      field(1, 'enum', LOG_LEVELS.indexOf(level) + 1),
      field(2, 'bool', dumpConfig),
    ]);
    await this.roundTrip(signal);
  }

  async #list(signal: AbortSignal): Promise<NodeEntity[]> {
    const actions: UserAction[] = [];
    const stop = this.#connection.listen((type, read) => {
      if (type === MessageType.LIST_ENTITIES_SERVICES_RESPONSE) actions.push(userActionOf(read(), this.#connection));
      const listing = decodeListing(type, read);
      if (listing) this.#byKey.set(keyOf(listing), this.#describe(listing));
    });
    this.#connection.send(MessageType.LIST_ENTITIES_REQUEST);
    this.#connection.keepAwake();
    await this.#connection.next(MessageType.LIST_ENTITIES_DONE_RESPONSE, signal).finally(stop);
    return [...this.#byKey.values(), ...actions];
  }

  #describe(listing: EntityMessage): NativeEntity {
    const { domain, deviceId, values } = listing;
    const subDevice = this.info.subDevices.get(deviceId);
    const name = asString(values.name) || subDevice || this.info.friendlyName || this.info.name;
    return {
      id: idOf(domain, name, subDevice),
      domain,
      name,
      subDevice,
      unit: asString(values.unitOfMeasurement) || undefined,
      deviceClass: asString(values.deviceClass) || undefined,
      category: categoryOf(values.entityCategory),
      accepts: acceptsOf(CODECS, domain, values),
      icon: asString(values.icon),
      isAssumed: values.assumedState === true,
      light: domain === 'light' ? lightTraits(values) : undefined,
      listing,
    };
  }

  #subscribe(): void {
    if (this.#isSubscribed) return;
    this.#isSubscribed = true;
    this.#connection.listen((type, read) => {
      const state = decodeState(type, read);
      const entity = state && this.#byKey.get(keyOf(state));
      if (entity) this.#readings.report(entity, toReading(state, entity.listing.values));
    });
    this.requestStates();
  }

  #encode(entity: NativeEntity, values: CommandValues): Command {
    return {
      sends: [`native API: ${entity.id} ${JSON.stringify(values)}`],
      send: async () => {
        this.#readings.outdate(entity);
        this.#connection.send(...encodeCommand(entity.listing, values));
        return undefined;
      },
    };
  }
}

function toReading({ domain, values }: EntityMessage, listing: JsonObject): Reading {
  return compact((values.missingState ? undefined : CODECS[domain]?.read?.(values, listing)) ?? NO_READING);
}
