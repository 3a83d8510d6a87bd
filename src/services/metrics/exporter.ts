import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { hostPort, isLoopback } from '../../core/address.js';
import { abortable, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { type Stamped, type StreamNotice, stamp } from '../../core/events.js';
import { reportError } from '../../core/outcome.js';
import { Queue } from '../../core/queue.js';
import { listenError } from '../../protocols/network.js';
import type { Session } from '../../runtime/session.js';
import { followDevices, type LiveView } from '../live/live.js';
import { byName } from '../status/status.js';
import { Collector } from './collector.js';
import { CONTENT_TYPE, metricsText } from './exposition.js';
import type { ListenAddress } from './listen-address.js';
import { noticeWriter } from './notices.js';

/** A common scrape interval. */
const READ_EVERY_MS = 15_000;
/** How long a scrape waits for the first readings: past a device's usual deadline, and within Prometheus's 10 s. */
const START_MS = 6000;

export interface ExporterRequest extends ListenAddress {
  forMs?: number;
  /** How often each device is read, besides what its events bring. */
  readEveryMs?: number;
}

export type Listening = { type: 'listening'; url: string };

/** Serves `/metrics` from a live view of the devices until it is stopped. The first line gives the URL. */
export async function* serveMetrics(
  session: Session,
  { forMs, readEveryMs = READ_EVERY_MS, ...address }: ExporterRequest,
): AsyncGenerator<Stamped<Listening | StreamNotice>> {
  const lines = new Queue<Stamped<StreamNotice>>();
  const collector = new Collector(session);
  const writeNotices = noticeWriter(session, (line) => lines.push(line));
  const view = await followDevices(session, {
    isDistinct: true,
    pollMs: readEveryMs,
    refreshMs: readEveryMs,
    onValue: (device, state, reader) => collector.onValue(device, state, reader),
    onEvent: (device, event) => collector.onEvent(device, event),
    onStatus(device) {
      collector.onStatus(device);
      writeNotices(device);
    },
  });
  const server = createServer((request, response) => answer(request, response, () => scrape(session, view, collector)));
  const timeIsUp = new EspctlError('INTERRUPTED', 'The time is up.');
  const timer = forMs === undefined ? undefined : setTimeout(() => lines.fail(timeIsUp), forMs);
  try {
    yield stamp({ type: 'listening', url: await listen(session, server, address) });
    for (;;) yield await lines.shift(session.signal);
  } catch (error) {
    if (error !== timeIsUp) throw error;
  } finally {
    clearTimeout(timer);
    server.close().closeAllConnections();
    await view.close();
  }
}

async function listen(session: Session, server: Server, { host, port }: ListenAddress): Promise<string> {
  await once(server.listen(port, host), 'listening').catch((error: unknown) => {
    throw listenError(error, hostPort(host ?? '', port));
  });
  const bound = server.address() as AddressInfo;
  if (bound.address === '0.0.0.0' || !isLoopback(bound.address)) {
    session.ui.warn('Anyone on the network can read these metrics. Listen on 127.0.0.1 to keep them on this machine.');
  }
  return `http://${hostPort(bound.address, bound.port)}/metrics`;
}

/** A device that has not been tried yet is left out, since it is not known to be down. */
async function scrape(session: Session, view: LiveView, collector: Collector): Promise<string> {
  await within(START_MS, session.signal, (signal) => abortable(view.ready, signal));
  const known = view.devices().filter(({ status }) => status !== 'connecting');
  return metricsText(known.map((device) => ({ device: device.name, data: collector.metricsOf(device) })).sort(byName));
}

function answer({ method, url = '' }: IncomingMessage, response: ServerResponse, scrape: () => Promise<string>): void {
  const send = (status: number, text: string, headers = {}): void =>
    void response.writeHead(status, { 'content-type': 'text/plain; charset=utf-8', ...headers }).end(text);
  if (url.split('?')[0] !== '/metrics') send(404, 'The metrics are at /metrics.\n');
  else if (method !== 'GET' && method !== 'HEAD') send(405, 'Use GET.\n', { allow: 'GET, HEAD' });
  else {
    scrape().then(
      (text) => send(200, text, { 'content-type': CONTENT_TYPE }),
      (error: unknown) => send(500, `${reportError(error).message}\n`),
    );
  }
}
