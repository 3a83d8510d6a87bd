import type { BoardId } from '../identity.js';
import type { Link } from '../link.js';
import { boardBehind, doorOf } from './doors.js';

export async function identify(link: Link, again: boolean): Promise<BoardId> {
  return boardBehind(await (again ? doorOf(link) : link.shared(doorOf)));
}
