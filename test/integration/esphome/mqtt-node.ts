import { connectAsDevice } from '../../../src/demo/device-client.js';
import { afterFile } from '../../support/scratch.js';

export interface MqttEntity {
  domain: string;
  /** The discovery document. A value that starts with `~/` is a topic below the entity's own. */
  config: object;
  /** Payloads by channel, such as `state` or `position/state`. */
  state?: Record<string, string>;
  /** What it reports after any command. */
  after?: Record<string, string>;
}

/** Speaks as ESPHome's `mqtt` component does, which does not build for the host. Each entity is called "It". */
export async function startMqttNode(url: string, name: string, entities: MqttEntity[], options = {}) {
  // With `name_add_mac_suffix`, the status and log topics keep the name that the YAML has.
  const { discovery = true, discoveryPrefix = 'homeassistant', yamlName } = options;
  const { prefix = discovery && !yamlName ? `house/${name}` : name } = options;
  const { status = `${yamlName ?? prefix}/status`, logTopic = `${yamlName ?? prefix}/debug` } = options;
  const client = await connectAsDevice(url, {
    will: { topic: status, payload: 'offline', retain: true },
    reconnectPeriod: 0,
  });
  afterFile(() => client.end(true));
  // A test may end as soon as espctl has a message, which can be before the broker has acknowledged it.
  const retain = (topic: string, payload: string) =>
    client.publishAsync(topic, payload, { retain: true, qos: 1 }).catch((error) => {
      if (!client.disconnecting) throw error;
    });
  const baseOf = ({ domain }: MqttEntity) => `${prefix}/${domain}/it`;
  const report = (entity: MqttEntity, channels = {}) =>
    Promise.all(Object.entries(channels).map(([channel, payload]) => retain(`${baseOf(entity)}/${channel}`, payload)));
  const mac = `0635${Buffer.from(name.padEnd(4)).toString('hex', 0, 4)}`;
  const announce = () =>
    retain(`esphome/discover/${name}`, JSON.stringify({ ip: '127.0.0.9', name, version: '2026.7.2', mac }));
  const node = {
    /** Each as `domain/channel payload`. */
    commands: [] as string[],
    isHung: false,
    report,
    log: (line: string) => client.publishAsync(logTopic, line, { retain: true }),
    powerCut: () => client.stream.destroy(),
  };

  client.on('message', async (topic, payload) => {
    if (node.isHung) return;
    const entity = entities.find((one) => topic.startsWith(`${baseOf(one)}/`));
    if (!entity) {
      await announce();
      return;
    }
    node.commands.push(`${entity.domain}${topic.slice(baseOf(entity).length)} ${payload}`);
    if (entity.config.dev_cla === 'restart')
      await retain(status, 'offline')
        .then(announce)
        .then(() => retain(status, 'online'));
    await report(entity, entity.after);
  });
  await new Promise((resolve) => client.once('connect', resolve));
  await client.subscribeAsync([
    `${prefix}/+/+/command`,
    `${prefix}/+/+/+/command`,
    'esphome/discover',
    `esphome/ping/${name}`,
  ]);
  for (const entity of entities) {
    const config = JSON.stringify({ name: 'It', avty_t: status, ...entity.config }).replaceAll(
      '"~/',
      `"${baseOf(entity)}/`,
    );
    if (discovery) await retain(`${discoveryPrefix}/${entity.domain}/${name}/it/config`, config);
    await report(entity, entity.state);
  }
  await announce();
  await retain(status, 'online');
  return node;
}
