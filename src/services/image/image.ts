import { LIMITS } from '../../core/limits.js';
import { readInput } from '../../formats/files.js';
import { type Image, parseImage } from '../../formats/image/image.js';

export async function inspectImage(path: string, signal: AbortSignal): Promise<Image> {
  return parseImage(await readInput(path, LIMITS.imageBytes, signal), path === '-' ? 'stdin' : path);
}
