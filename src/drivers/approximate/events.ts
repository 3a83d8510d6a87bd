import type { Events } from '../capabilities/events.js';
import type { Link } from '../link.js';
import { movementEvent } from '../movement-events.js';

export async function open(link: Link): Promise<Events> {
  const proximity = await link.use('proximity');
  return { listen: (emit) => proximity.listen((movement) => emit(movementEvent(movement))) };
}
