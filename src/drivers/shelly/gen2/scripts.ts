import { badInput, EspctlError } from '../../../core/errors.js';
import { asNumber, asObject, asString, type Json, type JsonObject } from '../../../core/json.js';
import { LIMITS } from '../../../core/limits.js';
import { decodeText } from '../../../formats/files.js';
import type { BackupFile } from '../../capabilities/backup.js';
import type { Call } from '../api.js';
import { type BackupPart, type Files, listFile, pairUp, type Repair, savedList } from '../backup-part.js';
import type { Gen2Api } from './api.js';

const FILE = 'scripts.json';
/** A request must fit the device's small buffer. */
const PIECE = /.{1,1024}/gsu;

const fileOf = ({ id }: JsonObject): string => `script-${asNumber(id)}.js`;
const keyOf = ({ name }: JsonObject): string => `script "${asString(name) ?? ''}"`;

async function readCode(api: Gen2Api, { id }: JsonObject, signal: AbortSignal): Promise<Buffer> {
  for (let code = ''; ; ) {
    const { data, left } = await api.read('Script.GetCode', signal, { id, offset: Buffer.byteLength(code) });
    if (!asNumber(left)) return Buffer.from(code + (asString(data) ?? ''));
    // The offset counts bytes, so a piece can end inside a character. The next one starts with it again.
    const piece = (asString(data) ?? '').replace(/\uFFFD$/, '');
    if (piece === '' || code.length > LIMITS.replyBytes)
      throw new EspctlError('BAD_REPLY', 'The Shelly did not send a whole script.');
    code += piece;
  }
}

/** Pairs the saved scripts with the device's by name, since the device chooses the ids. */
export async function pairScripts(api: Gen2Api, files: Files, signal: AbortSignal): Promise<ReturnType<typeof pairUp>> {
  const present = await api.list('Script.List', 'scripts', signal);
  return pairUp(savedList(files, FILE, ['id', 'name', 'enable']), present, (one, other) => one.name === other.name);
}

/** A script that is enabled is started too, as a restart would. */
function installing(api: Gen2Api, id: Json | undefined, { enable }: JsonObject, code: string): Call[] {
  return [
    ...(code.match(PIECE) ?? []).map((piece, at) => api.call('Script.PutCode', { id, code: piece, append: at > 0 })),
    api.call('Script.SetConfig', { id, config: { enable: enable === true } }),
    ...(enable === true ? [api.call('Script.Start', { id })] : []),
  ];
}

function creating(api: Gen2Api, script: JsonObject, code: string): Call[] {
  let id: Json | undefined;
  const create = api.call('Script.Create', { name: script.name });
  const send: Call['send'] = async (signal) => {
    ({ id } = asObject(await create.send(signal)));
    return null;
  };
  // These calls need the id from the first answer.
  const rest = installing(api, undefined, script, code).map(
    ({ text }, at): Call => ({
      text,
      send: async (signal) => (await installing(api, id, script, code)[at]?.send(signal)) ?? null,
    }),
  );
  return [{ text: create.text, send }, ...rest];
}

export function scriptsOf(api: Gen2Api): BackupPart {
  const stopping = ({ id, running }: JsonObject): Call[] => (running ? [api.call('Script.Stop', { id })] : []);
  return {
    file: FILE,
    async read(signal) {
      const scripts = await api.list('Script.List', 'scripts', signal);
      const files: BackupFile[] = [
        listFile(
          FILE,
          scripts.map(({ id, name, enable }) => ({ id, name, enable })),
        ),
      ];
      for (const script of scripts) {
        files.push({
          name: fileOf(script),
          content: await readCode(api, script, signal),
          hasSecrets: true,
        });
      }
      return files;
    },

    async compare(files, signal) {
      const { pairs, extra } = await pairScripts(api, files, signal);
      const repairs = extra.map((script): Repair => {
        return {
          key: keyOf(script),
          finding: 'extra',
          calls: [...stopping(script), api.call('Script.Delete', { id: script.id })],
        };
      });
      for (const [saved, present] of pairs) {
        const [key, content] = [keyOf(saved), files.get(fileOf(saved))];
        if (content === undefined)
          throw badInput(`The backup lacks ${fileOf(saved)}.`, `Put it back, or remove its entry from ${FILE}.`);
        const code = decodeText(content);
        if (!present) repairs.push({ key, finding: 'missing', calls: creating(api, saved, code) });
        else if (present.enable !== saved.enable || decodeText(await readCode(api, present, signal)) !== code) {
          repairs.push({
            key,
            finding: 'different',
            calls: [...stopping(present), ...installing(api, present.id, saved, code)],
          });
        }
      }
      return repairs;
    },
  };
}
