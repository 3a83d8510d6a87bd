import { readdirSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileError } from '../../core/errors.js';
import { isUrl } from '../../core/location.js';

export const isYamlPath = (path: string): boolean => /\.ya?ml$/i.test(path) && !isUrl(path);

export function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    return false;
  }
}

/** As in ESPHome's dashboard: no subfolder, no hidden file and no secrets. */
export function yamlFilesIn(folder: string): string[] {
  try {
    const names = readdirSync(folder).filter((name) => isYamlPath(name) && !/^(\.|secrets\.ya?ml$)/i.test(name));
    return names.sort().map((name) => resolve(folder, name));
  } catch (error) {
    throw fileError(error, 'read', folder, 'BAD_INPUT');
  }
}

/** Whether an argument of `adopt` is a path. A bare word stays a host name unless it is a folder with YAML files. */
export function isNodePath(target: string): boolean {
  if (isYamlPath(target) || /^(\.{0,2}[/\\]|\.{1,2}$|[a-z]:\\)/i.test(target)) return true;
  return isFolder(target) && (/[/\\]/.test(target) || yamlFilesIn(target).length > 0);
}
