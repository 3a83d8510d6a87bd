import { badInput, EspctlError } from '../../core/errors.js';
import { asString, type JsonObject } from '../../core/json.js';
import { confirmed } from '../../core/outcome.js';
import { keepSecret } from '../../core/secrets.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import { formatBrokerUrl } from '../../protocols/mqtt/url.js';
import type { Stored } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { brokerNamedBy } from '../device-broker.js';
import { type BrokerSettings, checkBrokerSettings, readBrokerStatus } from './broker-settings.js';
import { CONNECTING_MS, confirmBrokerSettings } from './broker-write.js';
import { oxrsOf } from './client.js';
import { withBroker } from './identity.js';

/** Only the known fields, with their defaults, so that two documents that mean the same are equal. */
function plain({ broker, port, clientId, username, topicPrefix, topicSuffix }: BrokerSettings): JsonObject {
  const fields = Object.entries({ broker, port, clientId, username, topicPrefix, topicSuffix });
  return broker === undefined ? {} : Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}

/** The document of `/api/mqtt`, for backing it up and restoring it. */
export function storedBrokerOf(context: DeviceContext): Stored {
  const client = context.shared(oxrsOf);
  return {
    read: async (signal) => plain(await client.brokerStatus(signal)),

    async replace(document, before) {
      const password = keepSecret(asString(document.password));
      const settings = { ...readBrokerStatus(document, context.device.mac), password };
      const named = brokerNamedBy(settings);
      if (!named) throw badInput('The broker settings name no valid host and port.', 'Give "broker" and "port".');
      if (settings.username !== undefined && !password) {
        throw new EspctlError('AUTH_REQUIRED', `That would erase the broker password of "${settings.username}".`, {
          hint: 'The device never reports its password, so it has to be given again.',
        });
      }
      checkBrokerSettings(settings);
      const json = { ...plain(settings), password };
      // The device may know our broker by another name than we do.
      const isSameBroker = before.broker === settings.broker && before.port === settings.port;
      const url = (isSameBroker && context.device.routes.mqtt?.broker) || formatBrokerUrl(named);
      return {
        sends: [`POST ${client.url('/mqtt')} ${JSON.stringify(json)}`],
        async perform(signal) {
          await context.step(signal, context.timeoutFor(CONNECTING_MS), async (signal) => {
            expectSuccess(await client.request('/mqtt', signal, { method: 'POST', json }));
            await confirmBrokerSettings(settings, (signal) => client.brokerStatus(signal), signal);
          });
          context.remember(withBroker(context.device, url, settings));
          return confirmed(plain(settings));
        },
      };
    },
  };
}
