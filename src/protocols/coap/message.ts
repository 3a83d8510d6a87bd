import { isIP } from 'node:net';
import type { NamedOption, OptionName, ParsedPacket } from 'coap-packet';
import type { CoapUrl } from './url.js';

export type Message = ParsedPacket;

/** The value of a Block1 or Block2 option. */
export interface Block {
  offset: number;
  size: number;
  more: boolean;
}

export const BLOCK_SIZES = [16, 32, 64, 128, 256, 512, 1024];

export function isSuccess({ code }: Message): boolean {
  return code.startsWith('2.');
}

export function urlOptions({ host, path, query }: CoapUrl): NamedOption[] {
  const named = (name: OptionName, values: Buffer[]): NamedOption[] => values.map((value) => ({ name, value }));
  const hostName = isIP(host) ? [] : [Buffer.from(host)];
  return [...named('Uri-Host', hostName), ...named('Uri-Path', path), ...named('Uri-Query', query)];
}

/** The option in as few bytes as it takes, or none when there is no value. */
export function numberOption(name: OptionName, value: number | undefined): NamedOption[] {
  if (value === undefined) return [];
  const bytes: number[] = [];
  for (let rest = value; rest > 0; rest >>>= 8) bytes.unshift(rest & 0xff);
  return [{ name, value: Buffer.from(bytes) }];
}

export function blockOption(name: 'Block1' | 'Block2', { offset, size, more }: Block): NamedOption[] {
  return numberOption(name, (offset / size) * 16 + (more ? 8 : 0) + BLOCK_SIZES.indexOf(size));
}

export function valuesOf({ options }: Message, name: OptionName): Buffer[] {
  return options.filter((option) => option.name === name).map(({ value }) => value);
}

export function numberOf(message: Message, name: OptionName): number | undefined {
  const [bytes] = valuesOf(message, name);
  return bytes && bytes.length <= 4 ? bytes.reduce((number, byte) => number * 256 + byte, 0) : undefined;
}

export function blockOf(message: Message, name: 'Block1' | 'Block2'): Block | undefined {
  const value = numberOf(message, name);
  if (value === undefined) return undefined;
  const size = 16 << (value & 7);
  return { offset: (value >>> 4) * size, size, more: (value & 8) !== 0 };
}

export function etagOf(message: Message): string | undefined {
  return valuesOf(message, 'ETag')[0]?.toString('hex');
}
