import { execFileSync } from 'node:child_process';
import { userInfo } from 'node:os';
import { Broker } from '../../src/protocols/mqtt/broker.js';
import { parseBrokerUrl } from '../../src/protocols/mqtt/url.js';
import { start } from './process.js';
import { afterFile, scratchFile } from './scratch.js';
import { freePort, untilListening } from './servers.js';
import { never, until } from './wait.js';

interface Options {
  /** Passwords by user name. With any, nobody gets in without one. */
  users?: Record<string, string>;
  /** The text of an ACL file. */
  acl?: string;
  /** More lines for mosquitto.conf, such as another listener. */
  config?: string[];
}

/** A real mosquitto on loopback, until the test file is over. */
export async function startMosquitto({ users, acl, config = [] }: Options = {}) {
  const port = await freePort();
  const lines = [`user ${userInfo().username}`, `allow_anonymous ${!users}`, 'set_tcp_nodelay true'];
  if (users) {
    const logins = Object.entries(users).map(([user, password]) => `${user}:${password}\n`);
    const passwords = scratchFile('passwords', logins.join(''));
    execFileSync('mosquitto_passwd', ['-U', passwords], { stdio: 'ignore' });
    lines.push(`password_file ${passwords}`);
  }
  if (acl) lines.push(`acl_file ${scratchFile('acl', acl)}`);
  const file = scratchFile('mosquitto.conf', `${[...lines, `listener ${port} 127.0.0.1`, ...config].join('\n')}\n`);

  let running: ReturnType<typeof start>;
  const mosquitto = {
    port,
    url: `mqtt://127.0.0.1:${port}`,
    async start() {
      running = start('mosquitto', ['-c', file]);
      await running.shows(' running');
      await untilListening(port);
    },
    stop: () => running.stop('SIGKILL'),
    async restart() {
      await mosquitto.stop();
      await mosquitto.start();
    },
    /** A client that records every message on `filter`, as text. It does not outlive a restart. */
    async spy(filter = '#', login: { username?: string; password?: string } = {}) {
      const client = await Broker.connect({ ...parseBrokerUrl(mosquitto.url), ...login }, never);
      afterFile(() => client.close());
      const messages: { topic: string; payload: string; retain: boolean }[] = [];
      await client.subscribe(filter, (message) => messages.push({ ...message, payload: `${message.payload}` }), never);
      const payloads = (topic: string) => messages.filter((one) => one.topic === topic).map(({ payload }) => payload);
      return {
        client,
        messages,
        payloads,
        publish: (topic: string, payload: string, retain = false) => client.publish(topic, payload, never, { retain }),
        /** Waits for a message on a topic, and gives the latest. */
        heard: async (topic: string) =>
          (await until(() => payloads(topic).length > 0, topic)) && payloads(topic).at(-1),
      };
    },
  };
  await mosquitto.start();
  return mosquitto;
}
