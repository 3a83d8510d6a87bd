import { EspctlError, messageOf } from '../../core/errors.js';
import type { JsonObject } from '../../core/json.js';
import { parseDocument } from '../../formats/document.js';
import type { Session } from '../../runtime/session.js';
import type { Declaration } from './declaration.js';
import { formatFleet } from './format.js';
import { parseFleet } from './read.js';

/** Reads an entry as `plan` would, so that `export` and `backup` never write one that makes the file unreadable. */
export async function readBack(session: Session, name: string, entry: JsonObject): Promise<Declaration[]> {
  try {
    const document = await parseDocument(formatFleet('', [{ name, entry }]), 'Its entry');
    return (await parseFleet(session, document, '.')).devices;
  } catch (error) {
    throw new EspctlError('BAD_REPLY', `A fleet file cannot hold what the device reports. ${messageOf(error)}`, {
      hint: 'Find the value with `espctl config get` or `espctl device info`, and correct it.',
    });
  }
}
