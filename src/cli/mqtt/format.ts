import { isUtf8 } from 'node:buffer';
import { tryParseJson } from '../../core/json.js';
import { formatBytes } from '../../core/limits.js';
import { printable } from '../../core/text.js';
import type { Message } from '../../protocols/mqtt/broker.js';
import { clock } from '../output.js';
import { style, toJson } from '../style.js';

/** Turns the messages that arrived together into output. */
export type MessageFormat = (messages: Message[], time: string) => Buffer;

const LF = 0x0a;
const SPACE = 0x20;
const NO_PAYLOAD = Buffer.from('(null)');
const SHOWN_BINARY_BYTES = 48;

/** Byte for byte what mosquitto_sub prints, which is nothing at all for an empty message unless it shows topics. */
export function mosquittoFormat(showsTopic: boolean, endsLine: boolean): MessageFormat {
  return (messages) => {
    let room = 0;
    for (const { topic, payload } of messages) {
      room += payload.length + 1 + (showsTopic ? Buffer.byteLength(topic) + 1 + NO_PAYLOAD.length : 0);
    }
    const bytes = Buffer.allocUnsafe(room);
    let at = 0;
    for (const { topic, payload } of messages) {
      if (payload.length === 0 && !(showsTopic && endsLine)) continue;
      if (showsTopic) {
        at += bytes.write(topic, at);
        bytes[at++] = SPACE;
      }
      const shown = payload.length > 0 ? payload : NO_PAYLOAD;
      bytes.set(shown, at);
      at += shown.length;
      if (endsLine) bytes[at++] = LF;
    }
    return bytes.subarray(0, at);
  };
}

export const jsonFormat: MessageFormat = (messages, time) => {
  const lines = messages.map(({ topic, payload, retain }) => {
    const encoding = isUtf8(payload) ? undefined : 'base64';
    return `${toJson({ type: 'message', time, topic, payload: payload.toString(encoding), retain, encoding })}\n`;
  });
  return Buffer.from(lines.join(''));
};

/** Colours JSON as it was written, so that a long number keeps its digits. */
function colouredJson(text: string): string {
  const tokens = /("[^"\\]*(?:\\.[^"\\]*)*")(\s*:)?|(-?\d[\d.eE+-]*)|(true|false|null)|\s+/g;
  return text.replace(tokens, (_, quoted?: string, colon?: string, number?: string, word?: string) => {
    if (quoted) return colon ? `${style.blue(printable(quoted))}:` : style.green(printable(quoted));
    if (number) return style.yellow(number);
    return word ? style.magenta(word) : '';
  });
}

function describePayload(payload: Buffer): string {
  if (payload.length === 0) return style.dim('(empty)');
  if (!isUtf8(payload)) {
    const more = payload.length > SHOWN_BINARY_BYTES ? '…' : '';
    return `${style.dim(`(${formatBytes(payload.length)})`)} ${payload.toString('hex', 0, SHOWN_BINARY_BYTES)}${more}`;
  }
  const text = payload.toString();
  return style.level > 0 && tryParseJson(text) !== undefined ? colouredJson(text) : printable(text);
}

/** For a person: the time, the topic, and the payload made safe for a terminal. */
export const terminalFormat: MessageFormat = (messages, time) => {
  const lines = messages.map(({ topic, payload, retain }) => {
    const mark = retain ? style.dim(' (retained)') : '';
    return `${clock(time)} ${style.cyan(printable(topic))} ${describePayload(payload)}${mark}\n`;
  });
  return Buffer.from(lines.join(''));
};
