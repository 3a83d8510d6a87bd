import { badInput } from '../../core/errors.js';

export interface ListenAddress {
  /** Undefined means every address of this machine. */
  host: string | undefined;
  port: number;
}

/** Reads `HOST:PORT`. As with other exporters `:PORT` means every address; a bare port means loopback. */
export function parseListenAddress(text: string): ListenAddress {
  const [, name, ipv6, digits] = /^(?:(?:([\w.-]*)|\[([\da-f:.]+)\]):)?(\d{1,5})$/i.exec(text.trim()) ?? [];
  const port = Number(digits);
  if (!(port <= 65_535)) {
    throw badInput(`"${text}" is not an address to listen on.`, 'Give HOST:PORT, such as 127.0.0.1:9464.');
  }
  return { host: name === '' ? undefined : (name ?? ipv6 ?? '127.0.0.1'), port };
}
