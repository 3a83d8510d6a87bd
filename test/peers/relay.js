// Serves HOST:PORT inside a network namespace from a Unix socket, which reaches out of it. Usage: HOST PORT PATH
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';

const [host, port, path = ''] = process.argv.slice(2);
createServer((client) => pipeline(client, connect(path), client, () => {})).listen(Number(port), host, () => {
  process.stdout.write('ready\n');
});
