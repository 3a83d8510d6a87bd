import { asObject, asString, tryParseJson } from '../../core/json.js';
import { parseMac } from '../../core/mac.js';
import { findChip } from '../../formats/image/chips.js';
import { type ApiTarget, readDeviceInfo } from '../../protocols/esphome-api/connection.js';
import type { Installed } from '../capabilities/ota.js';
import { type DeviceContext, inboxOf } from '../context.js';
import { compareBoard } from '../identity.js';
import { loginOf } from './connect.js';
import { answerTopic, pingTopic } from './mqtt/discovery.js';

const ESP8266_BOARDS = /^(esp8266|esp8285|esp0[17]|esp12|esp_wroom_02|nodemcuv?2?$|d1(_mini(_lite|_pro)?)?$|huzzah$)/;

/** No route reports the chip, but a board's name often contains it. `platform` is ESP32 for every variant. */
export function chipOf(board: string, platform = ''): Pick<Installed, 'chip' | 'chipLine'> {
  if (board === 'host') return { chip: 'HOST' };
  if (platform === 'ESP8266' || ESP8266_BOARDS.test(board)) return { chip: 'ESP8266' };
  const chip = /^esp32(dev)?$/.test(board) ? 'ESP32' : findChip(/esp32[-_]?[cshpe]\d+/i.exec(board)?.[0] ?? '');
  if (chip) return { chip };
  return /esp32/i.test(board + platform) ? { chipLine: 'ESP32' } : {};
}

const nonEmpty = (...texts: (string | undefined)[]): string[] => texts.filter((text): text is string => Boolean(text));

export async function askNativeApi(api: ApiTarget, context: DeviceContext, signal: AbortSignal): Promise<Installed> {
  const info = await readDeviceInfo(api, loginOf(context), signal);
  return {
    names: nonEmpty(info.projectName, info.name, info.friendlyName),
    version: nonEmpty(info.projectVersion, info.esphomeVersion)[0],
    nodeName: info.name,
    esphomeVersion: info.esphomeVersion || undefined,
    build: info.compilationTime || undefined,
    ...chipOf(info.model),
  };
}

/** Pings the node on its broker. Its answer also says where it is now. */
export async function askBroker(
  node: string,
  context: DeviceContext,
  signal: AbortSignal,
): Promise<Installed & { ip?: string }> {
  const inbox = await inboxOf(context, [answerTopic(node)], signal);
  await (await context.broker(signal)).publish(pingTopic(node), '', signal);
  const answer = await inbox
    .next(signal, ({ payload, retain }) => (retain ? undefined : asObject(tryParseJson(payload))))
    .finally(() => inbox.close());
  compareBoard(context.device, { mac: parseMac(answer.mac) });
  const text = (key: string): string | undefined => asString(answer[key]);
  return {
    names: nonEmpty(text('project_name'), text('name'), text('friendly_name')),
    version: nonEmpty(text('project_version'), text('version'))[0],
    nodeName: text('name'),
    esphomeVersion: text('version'),
    ip: text('ip'),
    ...chipOf(text('board') ?? '', text('platform')),
  };
}
