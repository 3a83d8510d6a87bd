import { isUtf8 } from 'node:buffer';
import { isDeepStrictEqual } from 'node:util';
import { badInput, EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, isObject, type JsonObject, tryParseJson } from '../../core/json.js';
import { confirmed, hazard } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { encodeForm } from '../../protocols/http/multipart.js';
import { expectSuccess } from '../../protocols/http/reply.js';
import type { Backup, BackupFile } from '../capabilities/backup.js';
import type { DeviceContext } from '../context.js';
import { PRESETS_FILE, presetsIn } from './catalogue.js';
import { wledOf } from './device.js';

const USUAL_FILES = [PRESETS_FILE, 'ledmap.json', '2d-gaps.json', 'ir.json', 'remote.json'];
const NUMBERED_FILE = /^(palette|ledmap)\d{1,3}\.json$/;
const MOST_PALETTES = 129;
/** What a board has after a factory reset. */
const FRESH = { name: 'WLED', pixels: 30 };

function fileNamesFor(info: JsonObject): string[] {
  const length = Math.min(MOST_PALETTES, asNumber(info.cpalcount) ?? 0);
  const maps = asArray(info.maps).map((map) => asNumber(asObject(map).id ?? map) ?? 0);
  const numbered = [
    ...Array.from({ length }, (_, index) => `palette${index}.json`),
    ...maps.filter((id) => id > 0).map((id) => `ledmap${id}.json`),
  ];
  return [...USUAL_FILES, ...new Set(numbered.filter((name) => NUMBERED_FILE.test(name)))];
}

/** WLED pads a file with spaces where it has deleted something. */
function isSame(one: Buffer, other: Buffer | undefined): boolean {
  if (other === undefined) return false;
  const parsed = tryParseJson(one);
  return parsed === undefined ? one.equals(other) : isDeepStrictEqual(parsed, tryParseJson(other));
}

const presetNames = (content: Buffer | undefined): string[] => [
  ...presetsIn(asObject(content && tryParseJson(content))).values(),
];

/** WLED stores whatever it is sent, and finds entries by searching the text. So a file is checked, and sent compactly. */
function toUpload(name: string, content: Buffer, force: boolean): Buffer {
  // WLED can cut a name inside a character, so other bytes do not show that an editor used another encoding.
  const parsed = isUtf8(content) ? tryParseJson(content) : undefined;
  const isValid =
    name === PRESETS_FILE
      ? isObject(parsed) && Object.entries(parsed).every(([key, preset]) => /^\d+$/.test(key) && isObject(preset))
      : parsed !== undefined;
  if (isValid) return Buffer.from(JSON.stringify(parsed));
  if (force) return content;
  const problem =
    parsed === undefined ? `is not valid ${isUtf8(content) ? 'JSON' : 'UTF-8'}` : 'holds something other than presets';
  throw badInput(`The backup's ${name} ${problem}.`, 'Repair or remove it, or add --force to upload it as it is.');
}

export function open(context: DeviceContext): Backup {
  const wled = context.shared(wledOf);
  const { client } = wled;

  const download = (name: string, signal: AbortSignal): Promise<Buffer | undefined> =>
    context.step(signal, context.timeoutMs, async (signal) => {
      const reply = await client.file(name, signal);
      return reply && expectSuccess(reply).body;
    });

  async function upload(name: string, bytes: Buffer, signal: AbortSignal): Promise<void> {
    const { body, contentType } = await encodeForm({ field: 'data', name: `/${name}`, bytes });
    const request = { method: 'POST', path: '/upload', headers: { 'content-type': contentType }, body } as const;
    await context.step(signal, context.timeoutMs, async (signal) =>
      expectSuccess(await client.withPin(() => client.request({ ...request, signal }), signal)),
    );
    if (isSame(bytes, await download(name, signal))) return;
    throw new EspctlError('NOT_CONFIRMED', `The device accepted ${name}, but has not stored it.`, {
      hint: 'Its file system may be full.',
    });
  }

  return {
    async read(signal) {
      const { info } = await wled.read(signal);
      const files: BackupFile[] = [];
      for (const name of fileNamesFor(info)) {
        const content = await download(name, signal);
        if (!content) continue;
        if (tryParseJson(content) === undefined) context.warn(`The device's ${name} is damaged. It is saved as it is.`);
        files.push({ name, content, matches: (saved) => isSame(content, saved) });
      }
      const hasPresets = presetNames(files.find(({ name }) => name === PRESETS_FILE)?.content).length > 0;
      return {
        files,
        looksReset: !hasPresets && info.name === FRESH.name && asObject(info.leds).count === FRESH.pixels,
      };
    },

    async restore(files, { force }, signal) {
      const uploads: { name: string; bytes: Buffer; present: Buffer | undefined }[] = [];
      for (const [name, content] of files) {
        if (!USUAL_FILES.includes(name) && !NUMBERED_FILE.test(name)) {
          // An uploaded cfg.json would bring along the network settings of another board.
          context.warn(`${name} is not a part of a WLED backup, and is not restored.`);
          continue;
        }
        const present = await download(name, signal);
        if (!isSame(content, present)) uploads.push({ name, bytes: toUpload(name, content, force), present });
      }
      if (uploads.length === 0) return undefined;
      const presets = uploads.find(({ name }) => name === PRESETS_FILE);
      const erased = presetNames(presets?.present).filter((name) => !presetNames(presets?.bytes).includes(name));
      return {
        changes: uploads.map(({ name, present }) => ({
          key: name,
          ...(present && { from: 'different' }),
          to: 'as saved',
        })),
        sends: uploads.map(({ name }) => `POST /upload ${name}`),
        effects: hazard(
          erased.length > 0 ? `erase the presets ${listed(erased)} on ${context.device.name}` : undefined,
        ),
        async perform(signal) {
          for (const { name, bytes } of uploads) await upload(name, bytes, signal);
          return confirmed({});
        },
      };
    },
  };
}
