import { expect, it } from 'vitest';
import { VirtualWebNode } from '../../../src/demo/esphome/web-node.js';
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
