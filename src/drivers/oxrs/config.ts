import { isDeepStrictEqual } from 'node:util';
import { EspctlError } from '../../core/errors.js';
import { asArray, asObject, type JsonObject, tryParseJson } from '../../core/json.js';
import { formatBytes } from '../../core/limits.js';
import { confirmed } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import type { Config } from '../capabilities/config.js';
import type { DeviceContext } from '../context.js';
import { oxrsOf } from './client.js';
import { checkNoTimerRuns, checkTextValues, checkTimerLengths } from './hazards.js';
import { isSmokeDetector } from './io-board.js';
import { bestEffort, complaintDuring } from './side-channel.js';
import { storedBrokerOf } from './stored-broker.js';
import { topicsOf } from './topics.js';

const LOG_DELAY_MS = 50;

/** The smoke detector's schema allows an input's index among the outputs and vice versa. Only its log reports that. */
function noteOnSkipped({ device }: DeviceContext, settings: JsonObject): string | undefined {
  const ignored = (['inputs', 'outputs'] as const).flatMap((side) =>
    asArray(settings[side])
      .map((entry) => Number(asObject(entry).index))
      .filter((index) => isSmokeDetector(device) && (index % 3 === 0) !== (side === 'inputs'))
      .map((index) => `${side}[index=${index}]`),
  );
  return ignored.length > 0
    ? `The device ignores ${listed(ignored)}: its inputs are 3, 6, 9 and so on, the rest outputs.`
    : undefined;
}

export async function checkStored(context: DeviceContext, settings: JsonObject, signal: AbortSignal): Promise<void> {
  if (isDeepStrictEqual(await context.shared(oxrsOf).storedConfig(signal), settings)) return;
  throw new EspctlError('NOT_CONFIRMED', 'The device accepted the settings, but reports different ones.', {
    hint: 'See `espctl config get`. Its storage may be full, or another client may be writing too.',
  });
}

/** A POST replaces the whole settings file, and a GET returns it. MQTT can do neither. */
export function open(context: DeviceContext): Config {
  const client = context.shared(oxrsOf);

  async function store(settings: JsonObject, signal: AbortSignal): Promise<void> {
    const reply = await client.request('/config', signal, { method: 'POST', json: settings });
    if (reply.status === 500) {
      const size = formatBytes(Buffer.byteLength(JSON.stringify(settings)));
      throw new EspctlError('REFUSED', `The device could not store the settings (${size}).`, {
        hint: 'They may be too many for its memory, or nested more than 10 deep. Remove some with --unset.',
      });
    }
    expectSuccess(reply);
    await checkStored(context, settings, signal);
  }

  return {
    schema: async (signal) => (await client.adoptPayload(signal)).configSchema,

    async read(signal) {
      if (client.hasHttp) return client.storedConfig(signal);
      const message = `${context.device.name} is known only through its broker, and reading or storing settings needs HTTP.`;
      throw new EspctlError('UNSUPPORTED', message, { hint: 'Adopt it by its address: espctl adopt ADDRESS.' });
    },

    async apply({ before, after: settings, changes, allowOutOfRange }) {
      checkTextValues(settings);
      if (!allowOutOfRange) checkTimerLengths(settings, before);
      return {
        sends: [`POST ${client.url('/config')} ${JSON.stringify(settings)}`],
        async perform(signal) {
          await checkNoTimerRuns(context, before, signal);
          const complaint = await complaintDuring(context, LOG_DELAY_MS, () => store(settings, signal), signal);
          // The firmware keeps using a removed setting until it restarts.
          const restartRequired = changes.some(({ to }) => to === undefined);
          if (complaint === undefined)
            return { ...confirmed({ restartRequired }), note: noteOnSkipped(context, settings) };
          throw new EspctlError(
            'NOT_CONFIRMED',
            `The device stored the settings, but skipped some of them: "${complaint}".`,
            {
              hint: 'Its schema allows more than it accepts. Correct the entry, or remove it with --unset.',
            },
          );
        },
      };
    },

    async override(signal) {
      if (!context.device.routes.mqtt) return undefined;
      const topic = topicsOf(context.device).config;
      const retained = await bestEffort(context, () => client.retained(topic, signal), signal);
      if (retained instanceof EspctlError) {
        context.warn(
          `Could not look for a retained message on ${topic}, which would override settings. ${retained.message}`,
        );
        return undefined;
      }
      const fix = `It applies whenever the device connects. Remove it with \`espctl mqtt clear ${topic}\`.`;
      return retained && { settings: asObject(tryParseJson(retained)), source: `A retained message on ${topic}`, fix };
    },

    broker: storedBrokerOf(context),
  };
}
