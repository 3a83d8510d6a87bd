import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type OutgoingMessage } from 'coap';
import type { Stage } from '../demo-device.js';

const LINKS = '</temperature>;title="Greenhouse";rt="temperature";ct=0;obs';
const NOTIFY_EVERY_MS = 500;

const temperature = (): string => (21 + Math.sin(Date.now() / 3000)).toFixed(1);

function answer(request: IncomingMessage, response: OutgoingMessage): void {
  const path = request.url.split('?')[0];
  response.on('error', () => {});
  if (request.method === 'GET' && path === '/temperature' && request.headers.Observe === 0) {
    const timer = setInterval(() => response.write(temperature()), NOTIFY_EVERY_MS).unref();
    response.on('finish', () => clearInterval(timer)).write(temperature());
  } else if (request.method !== 'GET') {
    response.code = '4.05';
    response.end();
  } else if (path === '/temperature' || path === '/.well-known/core') {
    response.end(path === '/temperature' ? temperature() : LINKS);
  } else {
    response.code = '4.04';
    response.end();
  }
}

/** Starts a CoAP server, which is not a device to adopt, and returns the URL of its reading. */
export async function startThermometer(stage: Stage): Promise<string> {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const server = createServer(answer).listen(socket);
  stage.defer(() => {
    server.close();
    socket.close();
  });
  return `coap://127.0.0.1:${socket.address().port}/temperature`;
}
