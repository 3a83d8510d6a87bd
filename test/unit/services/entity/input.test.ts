import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findEntity } from '../../../../src/services/entity/find.js';
import { parseCommand } from '../../../../src/services/entity/input.js';

const entity = (domain: string, accepts: object, name = 'It') => ({ id: `${domain}/${name}`, domain, name, accepts });
const choice = (...options: string[]) => ({ type: 'choice', options });
const number = entity('number', { value: { type: 'number', min: 0, max: 10, step: 0.1 } });
const fan = entity('fan', { value: choice('on', 'off'), speed: { type: 'number', min: 1, max: 3, step: 1 } });
const text = entity('text', { value: { type: 'text', maxLength: 5 } });
const date = entity('date', { value: { type: 'date' } });
const action = entity('action', { value: { type: 'text' }, times: { type: 'number', step: 1 } });

test.for([
  [number, ['0.3'], { value: 0.3 }],
  [fan, ['TRUE'], { value: 'on' }],
  [fan, ['0'], { value: 'off' }],
  [fan, ['1'], { speed: 1 }],
  [text, [''], { value: '' }],
  [entity('select', { value: choice('a-b', 'ab', '1') }), ['ab'], { value: 'ab' }],
  [entity('select', { value: choice('1.5', '15', '-15') }), ['-15'], { value: '-15' }],
  [action, ['value=a=b', 'times=2'], { value: 'a=b', times: 2 }],
])('%# is read as meant', ([target, words, command]) => {
  expect(parseCommand(target, words)).toEqual(command);
});

test.for([
  [number, ['10.1'], 'accepts 0 to 10'],
  [number, ['0.25'], 'steps of 0.1'],
  [number, ['1,5'], 'needs a number'],
  [number, [''], 'needs a number'],
  [number, [], 'needs a value'],
  [entity('select', { value: choice('5', '10') }), ['-5'], 'does not accept "-5"'],
  [fan, ['sped=2'], 'no field "sped"'],
  [fan, ['on', 'off'], 'given twice'],
  [text, ['cafés'], '0 to 5 bytes'],
  [date, ['2027-02-30'], 'needs a date'],
  [entity('time', { value: { type: 'time' } }), ['24:00'], 'needs a time'],
  [action, ['times=1'], 'also needs value'],
  [entity('sensor', {}), ['1'], 'can only be read'],
])('%# is refused with its reason', ([target, words, reason]) => {
  expect(() => parseCommand(target, words)).toThrow(reason);
});

test('whatever is typed, the answer is a command or an error of ours', () => {
  const property = fc.property(
    fc.constantFrom(number, fan, text, date, action),
    fc.array(fc.string(), { maxLength: 3 }),
    (target, words) => {
      try {
        expect(Object.keys(target.accepts)).toEqual(expect.arrayContaining(Object.keys(parseCommand(target, words))));
      } catch (error) {
        expect(error.code).toBe('BAD_INPUT');
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('an exact name beats a looser match, and names in another script are not taken for each other', () => {
  const entities = ['Door', 'door', 'Zone 1', 'Свет', 'In\u2044Out'].map((name) => entity('switch', {}, name));
  expect(findEntity(entities, 'door').name).toBe('door');
  expect(findEntity(entities, 'zone_1').name).toBe('Zone 1');
  expect(findEntity(entities, 'in/out').name).toBe('In\u2044Out');
  expect(() => findEntity(entities, 'DOOR')).toThrow('matches several');
  expect(() => findEntity(entities, 'Кран')).toThrow('no entity');
});

test('a number in a JSON list of strings stays as it was typed', () => {
  const action = { name: 'It', domain: 'action', accepts: { names: { type: 'text', list: true } } };
  expect(parseCommand(action, ['names=[1.10, "a, 2.50"]'])).toEqual({ names: ['1.10', 'a, 2.50'] });
});
