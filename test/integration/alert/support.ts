import { connect } from 'node:net';
import { json } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { Session } from '../../../src/runtime/session.js';
import { AlertRun } from '../../../src/services/alert/alert.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';
import { httpServer, tcpServer } from '../../support/servers.js';
import { until } from '../../support/wait.js';
import { adopted, PATIENT } from '../monitoring/support.js';

/** Runs `alert` in this process until the test ends. `ready` resolves when each device has been read, or has failed. */
export function startAlerts(home: string, options = {}) {
  const [lines, warnings, stop] = [[], [], new AbortController()];
  const ui = { warn: (text: string) => warnings.push(text), progress() {} };
  const env = { ESPCTL_HOME: home };
  const session = new Session({ command: 'alert', settings: {}, env, signal: stop.signal, ui });
  let onReady: (coverage) => void;
  const ready = new Promise((resolve) => (onReady = resolve));
  const ended = (async () => {
    for await (const line of new AlertRun(session, { ...options, onReady }).lines()) lines.push(line);
  })();
  const isStopped = ended.catch((error) => expect(error).toBe(stop.signal.reason));
  onTestFinished(async () => {
    stop.abort(new Error('The test is over.'));
    await isStopped.finally(() => session.close());
  });
  const said = () => lines.map(({ type, message }) => `${type} ${message}`);
  const shows = (check: () => unknown) =>
    until(check).catch(() => expect.unreachable(`${check}\n${[...said(), ...warnings].join('\n')}`));
  return { lines, warnings, said, shows, ready: Promise.race([ready, ended]) };
}

/** An ESPHome web server with a leak sensor. */
export async function startLeakNode() {
  const node = new VirtualWebNode();
  const state = { value: false, state: 'OFF' };
  const sink = { domain: 'binary_sensor', name: 'Sink', detail: { device_class: 'moisture' }, state };
  node.entities.push(sink);
  await node.start();
  afterFile(() => node.stop());
  const port = Number(node.address.split(':')[1]);
  const leak = (value: boolean) => node.change(sink, { value, state: value ? 'ON' : 'OFF' });
  return { node, url: `http://${node.address}`, leak, stop: () => node.stop(), start: () => node.start(port) };
}

export async function kitchen() {
  const [espctl, device] = [newEspctl(), await startLeakNode()];
  await adopted(espctl, device.url, '--name', 'kitchen');
  const once = (...args: string[]) => espctl.json('alert', '--once', ...args, ...PATIENT);
  return { espctl, once, ...device };
}

export async function startWebhook() {
  const hook = { status: 200, posts: [] };
  const { url } = await httpServer(async (request, response) => {
    const body = await json(request);
    if (hook.status === 200) hook.posts.push({ url: request.url, contentType: request.headers['content-type'], body });
    response.writeHead(hook.status).end();
  });
  return Object.assign(hook, { url: `${url}/hooks/s3cr3t-t0ken` });
}

export const FIRING = { type: 'firing', device: 'kitchen', rule: 'leak', name: 'Sink', value: 'on' };
export const RESOLVED = { ...FIRING, type: 'resolved', value: 'off' };

/** A path to a port that can be cut, while the device behind it keeps its state. */
export async function startLink(port: number) {
  const sockets = new Set();
  let isCut = false;
  const { address } = await tcpServer((near) => {
    if (isCut) return near.destroy();
    const far = connect(port, '127.0.0.1').on('error', () => near.destroy());
    sockets.add(near.on('close', () => far.destroy()));
    near.pipe(far).pipe(near);
  });
  function stop() {
    isCut = true;
    for (const socket of sockets) socket.destroy();
  }
  return { address, stop, start: () => (isCut = false) };
}
