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
import { checkNoTimerRuns, checkTimerLengths, checkWords } from './hazards.js';
import { isSmokeDetector } from './io-board.js';
import { bestEffort, complaintDuring } from './side-channel.js';
import { storedBrokerOf } from './stored-broker.js';
import { topicsOf } from './topics.js';

const LOG_DELAY_MS = 50;

/** The smoke detector's schema allows an index of the wrong side, and without a broker nobody hears its complaint. */
function noteOnSkipped({ device }: DeviceContext, settings: JsonObject): string | undefined {
  const strays = (['inputs', 'outputs'] as const).flatMap((side) =>
    asArray(settings[side])
      .map((entry) => Number(asObject(entry).index))
      .filter((index) => isSmokeDetector(device) && (index % 3 === 0) !== (side === 'inputs'))
      .map((index) => `${side}[index=${index}]`),
  );
  return strays.length > 0
    ? `It ignores ${listed(strays)}: its inputs are 3, 6, 9 and so on, the rest outputs.`
    : undefined;
}

/** The device replaces its whole settings file on a POST, and shows it on a GET. Neither has a twin in MQTT. */
export function open(context: DeviceContext): Config {
  const client = context.shared(oxrsOf);

  async function store(settings: JsonObject, signal: AbortSignal): Promise<void> {
    const reply = await client.request('/config', signal, { method: 'POST', json: settings });
    if (reply.status === 500) {
      const size = formatBytes(Buffer.byteLength(JSON.stringify(settings)));
      throw new EspctlError('REFUSED', `It could not take the settings (${size}).`, {
        hint: 'They may be too many for its memory, or nested more than 10 deep. Remove some with --unset.',
      });
    }
    expectSuccess(reply);
    if (isDeepStrictEqual(await client.storedConfig(signal), settings)) return;
    throw new EspctlError('NOT_CONFIRMED', 'It took the settings, but shows other ones.', {
      hint: 'See `espctl config get`. Its storage may be full, or another client may be writing too.',
    });
  }

  return {
    schema: async (signal) => (await client.adoptPayload(signal)).configSchema,

    async read(signal) {
      if (client.hasHttp) return client.storedConfig(signal);
      const message = `${context.device.name} is known only through its broker, and reading or storing settings takes HTTP.`;
      throw new EspctlError('UNSUPPORTED', message, { hint: 'Adopt it by its address: espctl adopt ADDRESS.' });
    },

    async replace(settings, before, { allowOutOfRange } = {}) {
      checkWords(settings);
      if (!allowOutOfRange) checkTimerLengths(settings, before);
      return {
        sends: [`POST ${client.url('/config')} ${JSON.stringify(settings)}`],
        async perform(signal) {
          await checkNoTimerRuns(context, before, signal);
          const complaint = await complaintDuring(context, LOG_DELAY_MS, () => store(settings, signal), signal);
          if (complaint === undefined) return { ...confirmed(settings), note: noteOnSkipped(context, settings) };
          throw new EspctlError('NOT_CONFIRMED', `It stored the settings, but skipped some of them: "${complaint}".`, {
            hint: 'Its schema allows more than it takes. Mend the entry, or remove it with --unset.',
          });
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
      return retained && { topic, settings: asObject(tryParseJson(retained)) };
    },

    broker: storedBrokerOf(context),
  };
}
