import { expect, test } from 'vitest';
import { abortable } from '../../../../src/core/async.js';
import { Outbox } from '../../../../src/services/alert/outbox.js';
import { injectClock } from '../../../support/clock.js';

function newOutbox(send) {
  const [delivered, warnings] = [[], []];
  const target = {
    name: '--exec',
    async send(line, signal) {
      const failure = await send(line, signal);
      if (!failure) delivered.push(line.message);
      return failure;
    },
  };
  const outbox = new Outbox(target, (text) => warnings.push(text));
  const add = (type: string, name: string, rule = 'smoke') =>
    outbox.add({ type, rule, time: new Date().toISOString(), message: `${type} ${name}` }, name);
  return { outbox, add, delivered, warnings };
}

test('an alarm is retried for as long as it takes, and its end does not overtake it', async () => {
  const clock = injectClock();
  let isDown = true;
  const { add, delivered, warnings } = newOutbox(() => (isDown ? 'It is down.' : undefined));
  add('firing', 'hall');
  await clock.advance(5000);
  add('resolved', 'hall');
  await clock.advance(3 * 3_600_000);
  isDown = false;
  await clock.advance(60_000);
  expect(delivered).toEqual(['firing hall', 'resolved hall']);
  expect(warnings).toEqual([
    '--exec: Could not deliver "firing hall". It is down. Trying again.',
    expect.stringMatching(/^--exec: Delivered "firing hall" after \d+ failed attempts\.$/),
  ]);
});

test('a command that always fails for "resolved" holds up no later alarm, and is given up after an hour', async () => {
  const clock = injectClock();
  const { outbox, add, delivered, warnings } = newOutbox(({ type }) => (type === 'resolved' ? 'Exit 1.' : undefined));
  for (const type of ['firing', 'resolved', 'firing']) {
    await clock.advance(600_000);
    add(type, 'hall');
  }
  await clock.advance(0);
  expect(delivered).toEqual(['firing hall', 'firing hall']);
  add('resolved', 'hall');
  await clock.advance(3_700_000);
  expect(warnings.at(-1)).toBe('--exec: Gave up on "resolved hall", after an hour.');
  expect([clock.pendingTimers(), await outbox.close()]).toEqual([0, []]);
});

test('deliveries that hang delay no alarm, and a fleet that goes offline starts only some at once', async () => {
  const clock = injectClock();
  let hanging = 0;
  const hang = (signal) => abortable(new Promise(() => hanging++), signal).catch(() => 'Stopped.');
  const { outbox, add, delivered } = newOutbox((line, signal) =>
    line.message.endsWith('attic') ? undefined : hang(signal),
  );
  for (let index = 0; index < 1000; index++) add('firing', `lamp${index}`, 'offline');
  add('firing', 'hall');
  add('firing', 'attic');
  await clock.advance(0);
  expect([delivered, hanging]).toEqual([['firing attic'], 33]);
  expect(await outbox.close()).toHaveLength(1001);
});
