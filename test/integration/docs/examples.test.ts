import { describe, expect, it, vi } from 'vitest';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { LIBCOAP } from '../coap/support.js';
import { hasSerialPeers } from '../flash/rig.js';
import { BLOCKS } from './examples/blocks.js';
import { runsAlone } from './examples/cast.js';
import { EXPECTATIONS } from './examples/expectations.js';
import { follow } from './examples/follow.js';
import { expectNothingOutside } from './examples/places.js';

vi.setConfig({ maxConcurrency: 5, testTimeout: 300_000 });

describe.runIf(hasNamespace() && hasPeers('mosquitto', 'openssl', ...LIBCOAP) && hasSerialPeers())(
  'the examples on',
  () => {
    for (const block of BLOCKS.filter((one) => !runsAlone(one))) it.concurrent(block.title, () => follow(block));
  },
);

it('has no expectation that fits no example', () => {
  const lines = BLOCKS.flatMap((block) => block.lines);
  expect(EXPECTATIONS.map(([pattern]) => pattern).filter((one) => !lines.some((line) => one.test(line)))).toEqual([]);
});

it.each(['adopt 10.0.0.7', 'adopt lamp.local', 'ota check https://example.org/m.json', 'flash -p /dev/ttyS0'])(
  'would not run `%s`, for which it has no stand-in',
  (line) => expect(() => expectNothingOutside(`espctl ${line}`)).toThrow('has no stand-in'),
);
