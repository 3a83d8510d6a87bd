import type { Events } from '../capabilities/events.js';
import { keepAsking } from '../keep-asking.js';
import type { Link } from '../link.js';
import { sonoffOf } from './client.js';

const POLL_MS = 1000;

export function open(link: Link): Events {
  const client = link.shared(sonoffOf);
  return {
    async listen(emit) {
      let before = await client.outputs();
      keepAsking(link, POLL_MS, async () => {
        const now = await client.outputs();
        for (const [position, { index, state }] of now.entries()) {
          if (state !== before[position]?.state) emit({ type: 'output', name: String(index), value: state });
        }
        before = now;
      });
    },
  };
}
