import type { BoardId } from '../identity.js';
import type { Link } from '../link.js';
import { sonoffOf } from './client.js';

export const identify = (link: Link): Promise<BoardId> => link.shared(sonoffOf).identify();
