import { within } from '../../core/async.js';
import { isUnreachable } from '../../core/errors.js';
import { asString } from '../../core/json.js';
import type { Mqtt } from '../capabilities/mqtt.js';
import type { DeviceContext } from '../context.js';
import { retainedUnder } from '../retained.js';
import { TasmotaClient } from './client.js';
import { clientOf, recordedTopics } from './device.js';
import { factsOf } from './facts.js';
import { announcementsOn, MqttTransport } from './mqtt-transport.js';
import { optionsOf } from './status.js';
import { topicsOf } from './topics.js';

/** With this option, a group topic is `cmnd/GROUP/` whatever the FullTopic. */
const PLAIN_GROUP_OPTION = 75;

export function open(context: DeviceContext): Mqtt {
  const { device } = context;
  const topics = recordedTopics(context);
  const { mqttClient } = factsOf(device);

  /** Where it takes the commands for its groups. */
  async function askGroupTopics(signal: AbortSignal): Promise<string[]> {
    const client = new TasmotaClient(new MqttTransport(context, topics));
    const status = await client.inspect(signal);
    const naming = await client.naming(status, signal);
    const fullTopic = optionsOf(status).get(PLAIN_GROUP_OPTION) ? undefined : naming.fullTopic;
    const groups = Object.values(await client.askIfKnown('GroupTopic', signal));
    return groups.flatMap((group) => topicsOf({ ...naming, fullTopic, topic: asString(group) ?? '' })?.cmnd ?? []);
  }

  return {
    clientId: mqttClient,
    commandTopic: topics.cmnd,

    async replays(signal) {
      const asked = await within(context.timeoutMs / 3, signal, askGroupTopics).catch((error: unknown) => {
        if (!isUnreachable(error) || signal.aborted) throw error;
      });
      const usualGroup = topics.cmnd.replace(`${device.routes.mqtt?.name}/`, 'tasmotas/');
      const fallback = mqttClient ? topicsOf({ topic: `${mqttClient}_fb` })?.cmnd : undefined;
      const prefixes = new Set([topics.cmnd, ...(asked ?? [usualGroup]), fallback ?? topics.cmnd]);
      const retained = await retainedUnder(
        context,
        [...prefixes].map((prefix) => `${prefix}#`),
        signal,
      );
      return retained.filter(({ topic }) => !/\/status\d*$/i.test(topic)).map(({ topic }) => ({ topic }));
    },

    async twins(signal) {
      const announced = await announcementsOn(await context.broker(signal), signal);
      const sources = new Map(
        announced.filter((one) => one.topics.cmnd === topics.cmnd).map(({ mac, source }) => [mac, source]),
      );
      const answering = await new MqttTransport(context, topics).rollCall(signal);
      return [...new Set([...answering, ...sources.keys()])]
        .filter((mac) => mac !== device.mac)
        .map((mac) => ({ mac, topic: sources.get(mac) ?? topics.cmnd, isActive: answering.includes(mac) }));
    },

    async movedTo(signal) {
      await context.checkIdentity();
      const client = context.shared(clientOf);
      const now = await client.topics(await client.inspect(signal), signal);
      return now && now.stat !== topics.stat ? now.stat : undefined;
    },
  };
}
