import { existsSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseUrl } from './address.js';
import { badInput } from './errors.js';
import { shorten } from './text.js';

// A location is a file's path or http(s) URL.

export function isUrl(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

/** A location for messages. The login and the query of a URL are left out: either may hold a secret. */
export function describeLocation(location: string): string {
  const url = isUrl(location) ? parseUrl(location) : undefined;
  return url ? url.origin + url.pathname : location;
}

/** Resolves a `path` found in the file at `base`. A file from the web cannot point to a local one. */
export function resolveLocation(base: string, path: string): string {
  if (isUrl(path)) return path;
  if (!isUrl(base)) return resolveOnDisk(dirname(resolve(localPath(base))), path);
  const url = URL.canParse(path, base) ? new URL(path, base).href : '';
  if (isUrl(url)) return url;
  throw badInput(`"${shorten(path, 80)}" is not a path on the web.`, 'Use a relative path or an http(s) URL.');
}

/** A path is written for a web server: it may be percent-encoded, and "/" is a folder at or above the file. */
function resolveOnDisk(folder: string, path: string): string {
  const roots = [folder];
  for (let at = folder; path.startsWith('/') && dirname(at) !== at; at = dirname(at)) roots.push(dirname(at));
  const spellings = [path, percentDecoded(path.replace(/[?#].*/s, ''))];
  const candidates = roots.flatMap((root) => spellings.map((spelling) => join(root, spelling)));
  return candidates.find((candidate) => existsSync(candidate)) ?? join(folder, path);
}

export function percentDecoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function localPath(location: string): string {
  if (/^file:\/\/\//i.test(location)) return fileURLToPath(location);
  if (!/^[a-z][a-z\d+.-]+:\/\//i.test(location)) return location;
  throw badInput(`Cannot read ${location}.`, 'Use a file, or a URL that starts with http:// or https://.');
}
