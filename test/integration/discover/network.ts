import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { BIN, newEspctl, ROOT } from '../../support/cli.js';
import { start } from '../../support/process.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';

export const PYTHON = join(ROOT, '.peers/python/bin/python');

/** A network namespace of its own, so that a scan or an mDNS query meets no other test's devices. */
export async function newNetwork(env: Record<string, string> = {}) {
  const setUp = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && echo ready && exec cat';
  const holder = start('unshare', ['-rn', 'sh', '-c', setUp]);
  await holder.shows('ready');
  const outside = newEspctl(env);
  const enter = ['--target', `${holder.child.pid}`, '--user', '--net', '--preserve-credentials'];
  const inside = (...command: string[]) => start('nsenter', [...enter, ...command], { env: outside.env });
  const serve = async (...command: string[]) => {
    const server = inside(...command);
    await server.shows('ready');
    return server;
  };
  return {
    devices: outside.devices,
    espctl: (...args: string[]) => inside(process.execPath, BIN, ...args, '--json').finished(),
    announce: (services: object[]) => serve(PYTHON, join(ROOT, 'test/peers/announce.py'), JSON.stringify(services)),

    /** Makes a server of this process answer at `host:port` in there. Stopping what it gives unplugs it. */
    async plugIn({ address }: { address: string }, host: string, port = 80) {
      const path = join(scratchFolder(), 'cable');
      const ownPort = Number(address.split(':')[1]);
      const cable = createServer((client) => pipeline(client, connect(ownPort, '127.0.0.1'), client, () => {}));
      await once(cable.listen(path), 'listening');
      afterFile(() => cable.close());
      return serve(process.execPath, join(ROOT, 'test/peers/relay.js'), host, `${port}`, path);
    },
  };
}
