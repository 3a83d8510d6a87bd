import type { MqttClient } from 'mqtt';
import { hostPort } from '../../core/address.js';
import { connectAsDevice } from '../device-client.js';
import type { BrokerLink } from './board.js';
import { announcementOf, type Equipped } from './status.js';

const PREFIXES = { cmnd: 1, stat: 2, tele: 3 };

/** The broker connection of a virtual Tasmota, for one boot. */
export class MqttLink implements BrokerLink {
  connects = 0;
  readonly announced: Promise<void>;
  readonly #device: Equipped;
  readonly #client: Promise<MqttClient>;
  #connection: MqttClient | undefined;

  constructor(device: Equipped) {
    this.#device = device;
    const { settings } = device;
    const [clientId, username] = [device.expand(settings.text('MqttClient')), settings.text('MqttUser')];
    this.#client = connectAsDevice(`mqtt://${hostPort(settings.text('MqttHost'), settings.number('MqttPort'))}`, {
      clientId,
      ...(username && { username, password: settings.text('MqttPassword') }),
      will: { topic: `${this.#prefix('tele')}LWT`, payload: Buffer.from('Offline'), retain: true },
    });
    const prefixes = [this.#prefix('cmnd'), this.#prefix('cmnd', settings.text('GroupTopic')), `cmnd/${clientId}_fb/`];
    this.announced = this.#client.then((client) => {
      client.on('error', () => {});
      client.on('message', (topic, payload) => device.execute(`${topic.replace(/^.*\//, '')} ${payload}`));
      return new Promise((resolve) => {
        client.on('connect', () => {
          this.#connection = client;
          this.connects++;
          this.publish('tele', 'LWT', 'Online', true);
          const topic = `tasmota/discovery/${device.mac.replaceAll(':', '')}/config`;
          if (!settings.option(19))
            client.publish(topic, JSON.stringify(announcementOf(device)), { retain: true }, () => {});
          client.subscribe(
            prefixes.map((prefix) => `${prefix}#`),
            () => resolve(),
          );
        });
      });
    });
  }

  publish(prefix: 'stat' | 'tele', word: string, payload: string, retain = false): void {
    this.#connection?.publish(this.#prefix(prefix) + word, payload, { retain }, () => {});
  }

  /** A restart says goodbye on the present topic, and a power cut leaves that to the broker. */
  async close(how: 'cleanly' | 'abruptly'): Promise<void> {
    const isClean = how === 'cleanly' && this.#connection?.connected === true;
    if (isClean) this.publish('tele', 'LWT', 'Offline', true);
    this.#connection = undefined;
    await (await this.#client).endAsync(!isClean);
  }

  #prefix(kind: keyof typeof PREFIXES, topic = this.#device.topic): string {
    const { settings, hostname, mac } = this.#device;
    const pattern = settings.text('FullTopic');
    const expanded = (kind === 'cmnd' && !pattern.includes('%prefix%') ? `${pattern}/%prefix%` : pattern)
      .replace('%prefix%', settings.text('Prefix', PREFIXES[kind]))
      .replace('%topic%', topic)
      .replace('%hostname%', hostname)
      .replace('%id%', mac.replaceAll(':', ''));
    return `${expanded}/`.replaceAll('//', '/');
  }
}
