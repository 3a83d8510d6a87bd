import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';

export type Protocol = 'http' | 'mqtt' | 'api' | 'ota';

/** What a fault does to one connection. Whatever it leaves out passes unharmed. */
export interface Harm {
  /** Gets each piece of a reply in place of espctl. */
  reply?(chunk: Buffer, client: Socket, protocol: Protocol): void;
  /** Changes what espctl sends. */
  request?(chunk: Buffer, protocol: Protocol): Buffer;
  /** Called once, with the connections to the broker that are open when the fault strikes. */
  strike?(brokerClients: Socket[]): void;
}

/** When a fault strikes: at once, when the broker grants a subscription, or when espctl sends its first write. */
export type Moment = 'start' | 'subscription' | 'write';

/** How the proxy tells a family's writes from its questions, and acknowledges them. */
export interface Wire {
  isHttpWrite?(request: string): boolean;
  /** Gets a whole PUBLISH packet. */
  isMqttWrite?(packet: string): boolean;
  /** The body of the reply to a write over HTTP. */
  receipt?(request: string): string;
}

/** Questions that travel as a POST or a PUBLISH. */
const QUESTION =
  /zeroconf\/(info|signal)|"query|"refresh"|\{"requestId|\/get|esphome\/(ping|discover)|nothing\/espctl-/;
/** An OXRS relay gets its command and the query for its state in one document. */
const SWITCHING = /"command":"(on|off)"/;
const PUBLISH = 3;
const SUBACK = 9;
/** The native API's commands for a light, a switch and a button. */
const API_COMMANDS = [32, 33, 62];
const API_PING = Buffer.from([0, 0, 7]);
const OTA_GREETING = Buffer.from([0, 2]);

/** Both MQTT and the native API put a byte and a varint length before each packet. */
function packetsIn(chunk: Buffer, protocol: Protocol) {
  const packets: { packet: Buffer; body: number }[] = [];
  for (let rest = chunk; rest.length > 0; ) {
    let [body, length] = [1, 0];
    do length += (rest[body] & 0x7f) << (7 * (body - 1));
    while (rest[body++] & 0x80);
    const end = body + length + (protocol === 'api' ? 1 : 0);
    packets.push({ packet: Buffer.from(rest.subarray(0, end)), body });
    rest = rest.subarray(end);
  }
  return packets;
}

/**
 * Stands between one run of espctl and healthy servers. It acknowledges every write and delivers none, so whatever
 * espctl calls confirmed behind it is untrue, and many runs can share a device.
 */
export class FaultyProxy {
  hasStruck: boolean;
  hasLostWrite = false;
  /** Whether espctl sent anything, and whether it sent a write, to the device's own address. */
  hasAskedAddress = false;
  hasWrittenToAddress = false;
  connections = 0;
  onStrike = () => {};
  readonly #harm: Harm;
  readonly #moment: Moment;
  readonly #wire: Required<Wire>;
  readonly #servers: Server[] = [];
  readonly #clients = new Map<Socket, Protocol>();

  constructor(harm: Harm, moment: Moment, wire: Wire = {}) {
    this.#wire = { isHttpWrite, isMqttWrite: (packet) => !isQuestion(packet), receipt: () => '', ...wire };
    this.#harm = harm;
    this.#moment = moment;
    this.hasStruck = moment === 'start';
  }

  /** Returns the port that stands in for `port`. */
  async before(port: number, protocol: Protocol): Promise<number> {
    const server = createServer({ noDelay: true }, (client) => this.#relay(client, port, protocol));
    this.#servers.push(server);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return server.address().port;
  }

  close() {
    for (const server of this.#servers) server.close();
    for (const client of this.#clients.keys()) client.destroy();
  }

  #relay(client: Socket, port: number, protocol: Protocol) {
    this.#clients.set(client, protocol);
    this.connections++;
    let upstream: Socket | undefined;
    let isLosing = false;
    const isHarmed = () => this.hasStruck && this.#harm.reply;
    const reply = (chunk: Buffer) => {
      if (isHarmed()) this.#harm.reply(chunk, client, protocol);
      else client.write(chunk);
      if (protocol === 'mqtt' && chunk[0] >> 4 === SUBACK) this.#reach('subscription');
    };
    const dial = () =>
      connect({ port, host: '127.0.0.1', noDelay: true })
        .on('data', reply)
        .on('error', () => {})
        .on('close', () => isHarmed() || client.end());

    client.on('error', () => {}).on('close', () => upstream?.destroy());
    client.on('data', (chunk) => {
      if (isLosing) return;
      this.hasAskedAddress ||= protocol !== 'mqtt';
      isLosing = protocol === 'ota' || (protocol === 'http' && this.#wire.isHttpWrite(`${chunk}`));
      if (isLosing) {
        // An update is stopped at its greeting, before any of the image.
        this.hasWrittenToAddress = true;
        if (protocol === 'ota') this.#reach('write');
        else this.#loseWrite();
        reply(protocol === 'ota' ? OTA_GREETING : okWith(this.#wire.receipt(`${chunk}`)));
        return;
      }
      const harmless = protocol === 'http' ? chunk : this.#withoutWrites(chunk, protocol);
      upstream ??= dial();
      upstream.write(this.#harm.request?.(harmless, protocol) ?? harmless);
    });
  }

  /** A write goes to a topic that nobody reads, or turns into a ping. */
  #withoutWrites(chunk: Buffer, protocol: Protocol) {
    const packets = packetsIn(chunk, protocol).map(({ packet, body }) => {
      const isPublished = packet[0] >> 4 === PUBLISH && this.#wire.isMqttWrite(packet.toString('latin1'));
      if (protocol === 'api' ? !API_COMMANDS.includes(packet[body]) : !isPublished) return packet;
      this.hasWrittenToAddress ||= protocol === 'api';
      this.#loseWrite();
      return protocol === 'api' ? API_PING : packet.fill('~', body + 2, body + 3);
    });
    return Buffer.concat(packets);
  }

  #loseWrite() {
    this.hasLostWrite = true;
    this.#reach('write');
  }

  #reach(moment: Moment) {
    if (this.hasStruck || moment !== this.#moment) return;
    this.hasStruck = true;
    this.onStrike();
    this.#harm.strike?.([...this.#clients].filter(([, protocol]) => protocol === 'mqtt').map(([client]) => client));
  }
}

const okWith = (body: string) =>
  Buffer.from(`HTTP/1.1 200 OK\r\ncontent-length: ${Buffer.byteLength(body)}\r\n\r\n${body}`);
const isQuestion = (message: string) => QUESTION.test(message) && !SWITCHING.test(message);
const isHttpWrite = (request: string) => request.startsWith('POST ') && !isQuestion(request);
