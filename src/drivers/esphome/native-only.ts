import type { Entities } from '../capabilities/entities.js';
import type { Logs } from '../capabilities/logs.js';
import type { Link } from '../link.js';
import { nativeDoorOf } from './doors.js';
import { entitiesThrough } from './entities.js';
import { logsThrough } from './logs.js';

// For a family that is built on ESPHome, but whose web server and topics are its own.

export const entities = {
  async open(link: Link): Promise<Entities> {
    const door = await link.shared(nativeDoorOf);
    return entitiesThrough(door, await door.entities(), link);
  },
};

export const logs = {
  open: async (link: Link): Promise<Logs> => logsThrough(await link.shared(nativeDoorOf), link),
};
