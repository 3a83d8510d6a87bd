import { tcpServer } from '../../support/servers.js';
import { newMac } from '../../support/virtual.js';

const entries = (properties: object) => ({ type: 'array', items: { type: 'object', properties } });

export const SCHEMAS = {
  strips: { strips: entries({ strip: { type: 'integer' }, type: { enum: ['single', 'rgb'] } }) },
  channels: { channels: entries({ strip: { type: 'integer' }, count: { type: 'integer' } }) },
  inputs: { inputs: entries({ index: { type: 'integer' }, type: { enum: ['button', 'contact'] } }) },
};

/**
 * The REST API of an OXRS board on a bare socket, sharing no code with the demo's devices: no Content-Length, and one
 * request a connection. A test changes its fields to make it another board.
 */
export async function bareBoard(settings: object, state = {}) {
  const board = {
    prefix: '/api',
    mac: newMac(),
    mqtt: {},
    config: undefined,
    posts: [],
    onCommand: (_command) => {},
    ...state,
  };
  const answer = (method: string, route: string, body) => {
    if (method === 'POST') {
      board.posts.push({ route, body });
      if (route === '/command') board.onCommand(body);
      else board[route.slice(1)] = body;
      return [204];
    }
    if (route === '/config') return board.config ? [200, board.config] : [board.prefix ? 204 : 404];
    if (route === '/mqtt') return [200, { ...board.mqtt, password: undefined, connected: 'broker' in board.mqtt }];
    const schema = (properties: object) => ({ type: 'object', properties });
    const firmware = { name: 'Bare', shortName: 'Bare', version: '1.0.0' };
    const schemas = { configSchema: schema(settings), commandSchema: schema({ restart: { type: 'boolean' } }) };
    return route === '/adopt' ? [200, { firmware, network: { mac: board.mac }, ...schemas }] : [404];
  };
  const { address } = await tcpServer((socket) => {
    let text = '';
    socket.on('data', (chunk) => {
      text += chunk;
      const [head, body] = text.split('\r\n\r\n');
      if (body === undefined || body.length < Number(/content-length: (\d+)/i.exec(head)?.[1] ?? 0)) return;
      const [method, path] = head.split(' ');
      const route = path.startsWith(board.prefix) ? path.slice(board.prefix.length) : '';
      const [status, json] = /^\/\w+$/.test(route) ? answer(method, route, body && JSON.parse(body)) : [404];
      const reply = status === 404 ? 'Not Found' : (JSON.stringify(json) ?? '');
      socket.end(`HTTP/1.1 ${status} OK\r\nConnection: close\r\n\r\n${reply}`);
    });
  });
  return Object.assign(board, { address });
}
