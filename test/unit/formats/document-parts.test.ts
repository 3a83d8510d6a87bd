import fc from 'fast-check';
import { EVENT_ID, getScalarValue, parseEvents } from 'js-yaml';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { PackedEvents } from '../../../src/formats/document/yaml-events.js';
import { scalarText } from '../../../src/formats/document/yaml-scalar.js';
import { parseDocument } from '../../../src/formats/document.js';

const awkward = fc.string({
  unit: fc.constantFrom('a', 'b', ' ', ' '.repeat(20), '\n', '\t', '\\', '"', "'", '/*', '*/', '//', '\x01', '€'),
  maxLength: 60,
  size: 'max',
});

test('a YAML scalar decoded in parts equals what js-yaml decodes at once', () => {
  const style = fc.constantFrom('PLAIN', 'QUOTE_SINGLE', 'QUOTE_DOUBLE', 'BLOCK_LITERAL', 'BLOCK_FOLDED');
  const property = fc.property(awkward, style, fc.integer({ min: 1, max: 9 }), (a, defaultStringType, partLength) => {
    const text = stringify({ a, z: 1 }, { defaultStringType, defaultKeyType: 'PLAIN', lineWidth: 20 });
    for (const event of parseEvents(text, {}).filter(({ type }) => type === EVENT_ID.SCALAR)) {
      expect(scalarText(text, event, partLength)).toBe(getScalarValue(text, event));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('packed events come back as they went in, after an insertion too', () => {
  const events = parseEvents('a: &x !!str b\nc: [*x, {d: "e"}, f: ]\ng: |\n  h\n', {});
  const packed = new PackedEvents();
  for (const event of events.toSpliced(3, 1)) packed.push(event);
  packed.splice(3, 0, events[3]);
  expect(events.map((_, at) => packed.at(at))).toEqual(events);
});

test('blanks, escapes and comment marks in JSON strings and comments stay as they are', async () => {
  const gap = ' '.repeat(40);
  const property = fc.asyncProperty(awkward, awkward, async (key, value) => {
    const text = `{${gap}/* "${gap}*/${JSON.stringify(key)}: // "${gap}x\n${JSON.stringify(value)}${gap}}`;
    expect((await parseDocument(text, 'a.json')).value).toEqual({ [key]: value });
  });
  await fc.assert(property, { seed: 1 });
});

test('more than 250,000 different keys are refused', async () => {
  const text = `{${Array.from({ length: 250_001 }, (_, at) => `"k${at}":0`)}}`;
  await expect(parseDocument(text, 'a.json')).rejects.toThrow('limit of 250000 different keys');
});
