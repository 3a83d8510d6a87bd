import { badInput, EspctlError } from '../../core/errors.js';
import { asNumber } from '../../core/json.js';
import { macSuffix } from '../../core/mac.js';
import { confirmed, sent } from '../../core/outcome.js';
import { describeReply, expectSuccess } from '../../protocols/http/reply.js';
import type { Backup } from '../capabilities/backup.js';
import type { DeviceContext } from '../context.js';
import { clientOf, webOf } from './device.js';
import {
  type Dump,
  dumpToRestore,
  encodeDump,
  hasSameSettings,
  isSameChipFamily,
  OLDEST_KNOWN,
  parseDump,
  versionOf,
} from './dump.js';
import { layoutFacts } from './layout.js';
import { field } from './reply.js';
import { throughRestart } from './restart.js';
import { brokerOf, isAtLeast, macOf, type Status, textIn } from './status.js';
import { upload } from './upload.js';

/** A reset also clears the count of boots. */
const BOOTS_AFTER_RESET = 3;

/** Nothing in a dump says which board it is from, so its name does. */
const fileNameOf = (status: Status): string => `settings-${macSuffix(macOf(status) ?? '')}.dmp`;

function looksReset(status: Status): boolean {
  const isUnnamed = textIn(status.Status, 'DeviceName') === 'Tasmota' && brokerOf(status).broker === undefined;
  return isUnnamed && (asNumber(field(status.StatusPRM, 'BootCount')) ?? 0) <= BOOTS_AFTER_RESET;
}

/** Why a dump cannot be sent to this board safely, if that is so. */
function incompatibilityOf(saved: Dump, present: Dump): string | undefined {
  if (!isSameChipFamily(saved, present)) return 'is for another chip';
  const [then, now] = [versionOf(saved), versionOf(present)];
  return then === now ? undefined : `is from Tasmota ${then}, and the device runs ${now}`;
}

export function open(context: DeviceContext): Backup {
  const client = context.shared(clientOf);
  const web = context.shared(webOf);

  async function download(status: Status, signal: AbortSignal): Promise<{ file: Buffer; dump?: Dump }> {
    const reply = expectSuccess(await web.request({ path: '/dl', signal }));
    const dump = parseDump(reply.body);
    // The oldest releases have another size and checksum.
    if (dump || !isAtLeast(status, '7.0.0')) return { file: reply.body, dump };
    throw new EspctlError(
      'BAD_REPLY',
      `${reply.url} answered ${describeReply(reply)} where a settings dump was expected.`,
    );
  }

  return {
    async read(signal) {
      const status = await client.status(signal);
      const { file, dump } = await download(status, signal);
      const matches = (old: Buffer): boolean => {
        const saved = parseDump(old);
        return saved !== undefined && dump !== undefined && hasSameSettings(saved, dump);
      };
      const hasFiles = textIn(status.StatusFWR, 'Hardware')?.startsWith('ESP32');
      return {
        files: [{ name: fileNameOf(status), content: file, hasSecrets: true, matches }],
        omitted: hasFiles ? ['the files on its file system, such as Berry scripts'] : [],
        looksReset: looksReset(status),
      };
    },

    async restore(files, { isReplacement }, signal) {
      const status = await client.status(signal);
      const names = [...files.keys()].filter((name) => name.endsWith('.dmp'));
      const name = names.find((one) => one === fileNameOf(status)) ?? names[0];
      if (name === undefined) return undefined;
      if (name !== fileNameOf(status) && !isReplacement) {
        throw badInput(
          `${name} is the dump of another board, whose topic, name and address it would clone.`,
          'To put a new board in the place of that one, use `espctl fleet restore --replace`.',
        );
      }
      const skip = (why: string): undefined => {
        context.warn(`${name} ${why}, so only the settings that \`espctl config\` shows are restored, and no timers.`);
        return undefined;
      };
      if (!isAtLeast(status, OLDEST_KNOWN)) return skip(`needs Tasmota ${OLDEST_KNOWN} or later`);
      const saved = parseDump(files.get(name) ?? Buffer.alloc(0));
      if (!saved)
        throw badInput(`${name} is damaged, or not a settings dump.`, 'Restore an earlier copy of it, or remove it.');
      const { dump: present = saved } = await download(status, signal);
      const reason = incompatibilityOf(saved, present);
      if (reason) return skip(reason);
      const wanted = dumpToRestore(saved, present, isReplacement, context.secrets.password);
      if (hasSameSettings(wanted, present)) return undefined;

      return {
        changes: [{ key: 'dump', from: 'other settings', to: name }],
        sends: [`POST ${web.url}/u2 with ${name}, keeping the device's WiFi login`],
        effects: [{ kind: 'restart' }],
        async perform(signal) {
          const send = (): Promise<void> => upload(context, 'settings', { name, bytes: encodeDump(wanted) }, signal);
          await throughRestart(client, context, send, signal);
          await context.checkIdentity({ again: true });
          const now = await client.status(signal);
          const topics = context.device.routes.mqtt && (await client.topics(now, signal));
          context.remember({
            facts: { ...layoutFacts(now), words: await client.readWords(signal), ...(topics && { topics }) },
          });
          const { dump: after = present } = await download(now, signal);
          if (hasSameSettings(after, wanted)) return confirmed({});
          if (!hasSameSettings(after, present))
            return sent({}, 'The device took the dump, but has changed some of it.');
          throw new EspctlError('NOT_CONFIRMED', 'The device restarted with the settings that it had before.');
        },
      };
    },
  };
}
