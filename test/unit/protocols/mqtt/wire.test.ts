import { PassThrough } from 'node:stream';
import fc from 'fast-check';
import { generate } from 'mqtt-packet';
import { expect, it } from 'vitest';
import { Wire } from '../../../../src/protocols/mqtt/wire.js';

const message = fc.record({
  topic: fc.string({ unit: 'grapheme', minLength: 1 }),
  payload: fc.uint8Array({ maxLength: 400, size: 'max' }).map((bytes) => Buffer.from(bytes)),
  retain: fc.boolean(),
  qos: fc.constantFrom(0, 0, 1),
});

it('passes on what mqtt-packet wrote, however the bytes are cut up', async () => {
  const check = async (messages, protocolVersion, cut) => {
    const properties = { contentType: 'text/plain' };
    const encode = (one) => generate({ cmd: 'publish', messageId: 1, properties, ...one }, { protocolVersion });
    const socket = new PassThrough();
    const wire = new Wire(socket);
    const passed = [];
    wire.on('data', (chunk) => passed.push(chunk));
    const bytes = Buffer.concat(messages.map(encode));
    for (let at = 0; at < bytes.length; at += cut) socket.write(bytes.subarray(at, at + cut));
    await new Promise((closed) => wire.on('close', closed) && socket.end());
    expect(Buffer.concat(passed)).toEqual(bytes);
  };
  const cuts = fc.oneof(fc.integer({ min: 1, max: 4 }), fc.integer({ min: 5, max: 900 }));
  await fc.assert(fc.asyncProperty(fc.array(message), fc.constantFrom(4, 5), cuts, check), { seed: 3, numRuns: 60 });
});
