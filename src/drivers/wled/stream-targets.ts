import { poll, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asNumber, asObject } from '../../core/json.js';
import type { StreamTarget } from '../capabilities/light.js';
import type { Wled } from './device.js';
import { has } from './light-state.js';
import { streamIn, WHITE } from './snapshot.js';

/** The last datagrams may still be on their way. */
const ARRIVAL_MS = 1000;
const POLL_MS = 100;
/** WLED keeps both numbers in 16 bits. */
const MOST_PIXELS = 65_535;
const LAST_PORT = 65_535;

export function streamTargetsOf(wled: Wled): StreamTarget[] {
  const { info, segments } = wled.latest;
  const onlySegment = segments.find(({ id }) => id === info.liveseg);
  const pixels = Math.floor(onlySegment?.length ?? asNumber(asObject(info.leds).count) ?? 0);
  const port = asNumber(info.udpport) ?? 0;
  const strip: Omit<StreamTarget, 'protocol'> = {
    pixels: pixels > 0 && pixels <= MOST_PIXELS ? pixels : undefined,
    check() {
      const stream = streamIn(wled.latest);
      if (wled.latest.state.lor) {
        throw new EspctlError('REFUSED', 'The device is set to ignore live streams.', {
          hint: 'End that with `espctl device command lor=0`.',
        });
      }
      if (stream) {
        throw new EspctlError('REFUSED', `The device already shows ${stream}.`, {
          hint: 'Stop that stream first. `espctl device command live=false` ends one that never times out.',
        });
      }
    },
    async release(signal) {
      const hasArrived = await within(ARRIVAL_MS, signal, (brief) =>
        poll(POLL_MS, brief, async () => streamIn(await wled.read(brief))),
      );
      await wled.send({ live: false }, signal);
      return hasArrived !== undefined;
    },
  };
  return [
    { protocol: 'ddp', layout: segments.some((segment) => has(segment, WHITE)) ? 'rgbw' : 'rgb', ...strip },
    { protocol: 'wled', port: Number.isInteger(port) && port > 0 && port <= LAST_PORT ? port : undefined, ...strip },
  ];
}
