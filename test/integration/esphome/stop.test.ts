import { expect, it } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
import { guardOf } from '../../../src/drivers/esphome/intent.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';

it('sends "stop" to a door that does not say that it is moving', async () => {
  const node = await new VirtualWebNode().start();
  afterFile(() => node.stop());
  const posts = [];
  node.intercept = (request, response) => request.method === 'POST' && posts.push(request.url) && response.end();
  const { result } = await newEspctl().json('entity', 'set', 'Door', 'stop', '-d', node.address);
  expect(result.outcome).toBe('sent');
  expect(posts.at(-1)).toBe('/cover/Door/stop');
});

it('guards a position that would turn a closing door round', () => {
  const door = { id: 'cover/Door', domain: 'cover', name: 'Door', accepts: {} };
  expect(guardOf(door, { position: 100 }, { value: 'closing', position: 100 })).toBe('open "Door"');
  expect(guardOf(door, { position: 0 }, { value: 'closing', position: 100 })).toBeUndefined();
  expect(guardOf(door, { position: 40 }, { value: 'open', position: 100 })).toBeUndefined();
});
