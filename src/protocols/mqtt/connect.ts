import type { Duplex } from 'node:stream';
import type { IClientOptions, MqttClient } from 'mqtt';
import { abortable } from '../../core/async.js';
import { EspctlError, hasCode, messageOf, systemCode } from '../../core/errors.js';
import { trace } from '../../core/trace.js';
import { networkError } from '../network.js';
import { dialerFor } from './socket.js';
import { type BrokerConfig, formatBrokerUrl } from './url.js';
import { Wire } from './wire.js';

export interface ConnectOptions {
  clientId?: string;
  /** 4 is MQTT 3.1.1. Left out, MQTT 5 is tried first. */
  version?: 4 | 5;
  keepAliveSeconds?: number;
  /** What the broker publishes if this connection dies. */
  will?: { topic: string; payload: string; retain: boolean };
}

const VERSION_REFUSED = [1, 132];
/** mqtt.js gives these to bytes that it cannot read. */
const NOT_MQTT = [129, 130];
/** Unavailable or busy, as a broker says while it starts or stops. */
const NOT_READY = [3, 136, 137];
const LOGIN_REFUSED = [4, 5, 134, 135];
/** The TLS alerts with which a server turns down the client's certificate, or the lack of one. */
const CERTIFICATE_REFUSED = /alert (certificate (required|expired|revoked|unknown)|bad certificate|unknown ca)/;

/** The reason code that a broker gave, in an error from mqtt.js. */
export function reasonCode(error: unknown): number | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'number' ? error.code : undefined;
}

/** Opens a client that never reconnects by itself, so that nothing is sent twice and no gap goes unnoticed. */
export async function connectClient(
  config: BrokerConfig,
  options: ConnectOptions,
  signal: AbortSignal,
): Promise<MqttClient> {
  const settings: IClientOptions = {
    username: config.username,
    password: config.password,
    clientId: options.clientId ?? `espctl-${Math.random().toString(36).slice(2)}`,
    keepalive: options.keepAliveSeconds ?? 15,
    will: options.will,
    connectTimeout: 2 ** 31 - 1,
    reconnectPeriod: 0,
    resubscribe: false,
    // By default mqtt.js builds 65,536 buffers for its first packet, which costs more than a whole command.
    writeCache: false,
  };
  const dial = await dialerFor(config, signal);
  const connectWith = (protocolVersion: 4 | 5): Promise<MqttClient> => {
    trace('mqtt', () => `connect ${formatBrokerUrl(config)} (protocol level ${protocolVersion})`);
    return attempt(dial, { ...settings, protocolVersion }, signal);
  };
  try {
    try {
      return await connectWith(options.version ?? 5);
    } catch (error) {
      // A broker without MQTT 5 says so, or just hangs up.
      const hungUp = hasCode(error, 'CONNECTION_LOST') || systemCode(error) === 'ECONNRESET';
      const mayBeOld = hungUp || VERSION_REFUSED.includes(reasonCode(error) ?? 0);
      if (options.version !== undefined || !mayBeOld) throw error;
      return await connectWith(4);
    }
  } catch (error) {
    throw explain(error, config);
  }
}

async function attempt(dial: () => Duplex, settings: IClientOptions, signal: AbortSignal): Promise<MqttClient> {
  const { default: mqtt } = await import('mqtt');
  const client = new mqtt.MqttClient(() => new Wire(dial()), settings);
  const connected = new Promise<MqttClient>((resolve, reject) => {
    client.once('connect', () => resolve(client));
    client.on('error', reject);
    client.stream.on('error', reject);
    client.once('close', () => reject(new EspctlError('CONNECTION_LOST', 'it hung up before it accepted the login')));
  });
  try {
    return await abortable(connected, signal);
  } catch (error) {
    client.stream.destroy();
    client.end(true);
    throw error;
  }
}

function explain(error: unknown, config: BrokerConfig): EspctlError {
  const broker = `the broker ${formatBrokerUrl(config)}`;
  const away = (message: string): EspctlError =>
    new EspctlError('BROKER_UNREACHABLE', message, {
      hint: 'Check that the broker is running, and its host, port and scheme.',
      cause: error,
    });
  const code = reasonCode(error);
  if (code !== undefined && LOGIN_REFUSED.includes(code)) {
    const hint = 'Store the login with `espctl mqtt use mqtt://USER@HOST --password-file FILE`.';
    return config.username === undefined
      ? new EspctlError('AUTH_REQUIRED', `A login is needed for ${broker}.`, { hint })
      : new EspctlError('AUTH_FAILED', `The login was refused by ${broker}.`, { hint });
  }
  if (CERTIFICATE_REFUSED.test(messageOf(error))) {
    const hint = 'Give one that it trusts with --cert FILE --key FILE.';
    return config.tls?.certFile === undefined
      ? new EspctlError('AUTH_REQUIRED', `A client certificate is needed for ${broker}.`, { hint })
      : new EspctlError('AUTH_FAILED', `The client certificate was refused by ${broker}.`, { hint });
  }
  if (NOT_READY.includes(code ?? 0)) return away(`Cannot reach ${broker}: it is not ready for clients.`);
  if (code !== undefined && !NOT_MQTT.includes(code))
    return new EspctlError('REFUSED', `${(error as Error).message} (${broker}).`);
  if (hasCode(error, 'TIMEOUT')) return away(`No answer from ${broker}.`);
  if (hasCode(error, 'CONNECTION_LOST')) return away(`Cannot reach ${broker}: ${error.message}.`);
  if (error instanceof EspctlError) return error;
  if (systemCode(error) === undefined) return away(`Cannot reach ${broker}: what answered does not speak MQTT.`);
  const explained = networkError(error, broker);
  return explained.code === 'TLS_FAILED' ? explained : away(explained.message.replace(/^the/, 'The'));
}
