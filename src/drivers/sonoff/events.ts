import type { Events } from '../capabilities/events.js';
import type { DeviceContext } from '../context.js';
import { startPolling } from '../polling.js';
import { sonoffOf } from './client.js';

const POLL_MS = 1000;

export function open(context: DeviceContext): Events {
  const client = context.shared(sonoffOf);
  return {
    async listen(emit, signal) {
      let before = await client.outputs(signal);
      startPolling(
        context,
        POLL_MS,
        async (signal) => {
          const now = await client.outputs(signal);
          for (const [position, { index, state }] of now.entries()) {
            if (state !== before[position]?.state) emit({ type: 'output', name: String(index), value: state });
          }
          before = now;
        },
        signal,
      );
    },
  };
}
