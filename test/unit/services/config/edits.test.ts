import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { applyEdits, checkDocument, readEdits, refuseRepeats } from '../../../../src/services/config/edits.js';
import { diffSettings, withChanges } from '../../../../src/services/config/merge.js';
import { outline } from '../../../../src/services/config/outline.js';
import { standAlone } from '../../../../src/services/config/schema.js';
import { validatorFor } from '../../../../src/services/config/validate.js';
import { hasSamples, sampleNames, samplePath } from '../../../support/samples.js';
import { scratchFile } from '../../../support/scratch.js';
import { httpServer } from '../../../support/servers.js';
import { SETTINGS } from '../../../support/settings-schema.js';
import { never } from '../../../support/wait.js';

async function edited(before, request, { force = false, raw = { type: 'object', properties: SETTINGS } } = {}) {
  const schema = standAlone(JSON.parse(JSON.stringify(raw)));
  const edits = await readEdits(Array.isArray(request) ? { words: request } : request, never);
  refuseRepeats(edits);
  const after = applyEdits(before, schema, edits);
  checkDocument(after, await validatorFor(schema, force), { before, force, sources: edits.sources });
  return after;
}

const refusal = (work: Promise<unknown>) => work.catch(({ code, message, hint }) => `${code} ${message} ${hint}`);

it.each([
  ['brightness=050', { brightness: 50 }],
  ['label=001e10', { label: '001e10' }],
  ['label=true', { label: 'true' }],
  ['label=a=b[c]', { label: 'a=b[c]' }],
  ['label=', { label: '' }],
  ['units=fahrenheit', { units: 'f' }],
  ['display.gamma=2.2', { display: { gamma: 2.2 } }],
  ['display.colour=255, 0,9', { display: { colour: [255, 0, 9] } }],
  ['inputs[index=3].invert=on', { inputs: [{ index: 3, invert: true }] }],
  ['inputs[index=3]={"type":"button"}', { inputs: [{ index: 3, type: 'button' }] }],
  ['zones[controller=1][strip=2].count=3', { zones: [{ controller: 1, strip: 2, count: 3 }] }],
])('lets the schema type %s', async (word, expected) => {
  expect(await edited({}, [word])).toEqual(expected);
});

it.each([
  ['brightness=bright', /brightness must be a whole number, 0 to 100, not "bright"/],
  ['brightness=1.5', /whole number/],
  ['brightness=', /whole number/],
  ['brightness=101', /0 to 100, not 101/],
  ['inputs[index=3].type=null', /inputs\[index=3\].type must be one of button, contact, switch/],
  ['{"inputs":[{"index":3,"type":null}]}', /column 23: inputs\[index=3\].type has no value.*boot loop/],
  ['{"brightness":"5"}', /without quotes/],
  ['{"label":5}', /label must be text, not 5/],
  ['{"inputs":[{"index":3},{"index":3}]}', /inputs\[index=3\] appears twice/],
  ['other.deep=null', /boot loop/],
  ['inputs[3].type=button', /Write 'inputs\[index=3\]'/],
  ['inputs.type=button', /inputs must be a list/],
  ['zones[controller=1,strip=2]={}', /zones\[controller=1,strip=2\].count is required/],
  ['apiToken=****', /mask of a secret/],
  ['brightness', /has no value/],
  ['a..b=1', /is not a key/],
])('refuses %s, even with --force', async (word, message) => {
  expect(await refusal(edited({}, [word], { force: true }))).toMatch(message);
});

it('refuses an unknown key with the nearest one, unless forced or already stored', async () => {
  expect(await refusal(edited({}, ['inputs[index=3].invrt=true']))).toMatch(
    /^BAD_INPUT.*Did you mean "invert"\?.*--force/,
  );
  expect(await edited({}, ['cut=5', '__proto__.a=1'], { force: true })).toEqual(
    JSON.parse('{"cut":5,"__proto__":{"a":1}}'),
  );
  expect(await edited({ cut: 5, brightness: 300 }, ['label=a'])).toEqual({ cut: 5, brightness: 300, label: 'a' });
});

it('lets no key turn a stored list into an object, or the reverse, where the schema is cut short', async () => {
  const before = { relays: [{ index: 1, type: 'timer' }], screen: { dim: 3 } };
  const forced = (word: string) => refusal(edited(before, [word], { force: true }));
  expect(await forced('relays.2.type=motor')).toMatch(/^BAD_INPUT relays is stored as a list.*--unset 'relays'/);
  expect(await forced('screen[id=1].dim=5')).toMatch(/^BAD_INPUT screen is stored as an object/);
  expect(await forced('relays={"index":2}')).toMatch(/^BAD_INPUT relays is stored as a list/);
  expect(await forced('{"relays":{"index":2}}')).toMatch(/^BAD_INPUT relays is stored as a list/);
  expect(await edited(before, { words: ['relays.a=1'], unset: ['relays'] }, { force: true })).toEqual({
    relays: { a: 1 },
    screen: { dim: 3 },
  });
});

it('does not send a stored null back, and says how to be rid of it', async () => {
  const before = { inputs: [{ index: 3, type: null }] };
  expect(await refusal(edited(before, ['label=a']))).toContain("--unset 'inputs[index=3].type'");
  expect(await edited(before, { unset: ['inputs[index=3].type'] })).toEqual({ inputs: [{ index: 3 }] });
});

it('tells entries apart by controller and strip', async () => {
  const zones = [1, 2].map((controller) => ({ controller, strip: 1, count: 1 }));
  expect(await refusal(edited({ zones }, ['zones[strip=1].count=3']))).toMatch(/matches 2 entries/);
  const after = await edited({ zones }, ['{"zones":[{"strip":1,"controller":2,"count":4}]}']);
  expect(after.zones.map(({ count }) => count)).toEqual([1, 4]);
});

it('types bare YAML by the schema, and names the line of a fault', async () => {
  const file = (text: string) => ({ file: scratchFile('a.yaml', text) });
  const after = await edited({}, file('label: 1.10\ninputs:\n  - {index: 03, invert: yes}'));
  expect(after).toEqual({ label: '1.10', inputs: [{ index: 3, invert: true }] });
  const before = { inputs: [{ index: 9 }, { index: 3 }] };
  expect(await refusal(edited(before, file('inputs:\n  - index: 3\n    type:')))).toMatch(/a.yaml, line 3, column 5/);
});

it('turns any settings into any others by their diff', () => {
  const entry = fc.record({ index: fc.nat(4), type: fc.nat(2), invert: fc.boolean() }, { requiredKeys: ['index'] });
  const inputs = fc.uniqueArray(entry, { selector: ({ index }) => index });
  const display = fc.record({ gamma: fc.nat(2), colour: fc.array(fc.nat(2), { maxLength: 2 }) }, { requiredKeys: [] });
  const settings = fc
    .record({ inputs, display, label: fc.string() }, { requiredKeys: [] })
    .map((one) => JSON.parse(JSON.stringify(one)));
  const sorted = (one) => ({ ...one, inputs: one.inputs?.toSorted((a, b) => a.index - b.index) });
  const check = (from, to) => expect(sorted(withChanges(from, diffSettings(from, to)))).toEqual(sorted(to));
  fc.assert(
    fc.property(settings, settings, (from, to) => void check(from, to)),
    { seed: 3, numRuns: 500 },
  );
});

describe('a schema that cannot be trusted', () => {
  it('has its own references followed, and no other', async () => {
    let requests = 0;
    const { url } = await httpServer((_, response) => response.end(`${++requests}`));
    const properties = {
      near: { $ref: '#/definitions/n' },
      far: { $ref: `${url}/a` },
      loop: { $ref: '#/properties/loop' },
    };
    const raw = { $id: url, definitions: { n: { type: 'string' } }, properties };
    expect(await edited({}, ['near=1', 'far=1', 'loop=1'], { raw })).toEqual({ near: '1', far: 1, loop: 1 });
    expect(requests).toBe(0);
  });

  it('is refused when invalid, and under --force still gives the types', async () => {
    const raw = { properties: { a: { type: 'integer', minimum: 'low' } } };
    expect(await refusal(edited({}, ['a=1'], { raw }))).toMatch(/^BAD_REPLY.*schema cannot be used/);
    expect(await edited({}, ['a=1'], { raw, force: true })).toEqual({ a: 1 });
    expect(await refusal(edited({}, ['a=x'], { raw, force: true }))).toMatch(/whole number/);
  });

  it('cannot hang us with a pattern', async () => {
    const raw = { properties: { a: { type: 'string', pattern: '^(a+)+$' } } };
    expect(await refusal(edited({}, [`a=${'a'.repeat(60)}!`], { raw }))).toMatch(/^BAD_REPLY.*timed out/);
  });
});

describe.runIf(hasSamples)('the schemas of real firmware', () => {
  const example = (schema) => {
    if (schema.enum) return schema.enum.at(-1);
    if (schema.type === 'array') return [example(schema.items)];
    if (schema.type !== 'object') return { boolean: true, string: 'text' }[schema.type] ?? schema.minimum ?? 1;
    return Object.fromEntries(Object.entries(schema.properties ?? {}).map(([name, part]) => [name, example(part)]));
  };

  it.each(sampleNames('oxrs', '.json'))('%s takes a full document, and refuses a null in any key', async (name) => {
    const { configSchema, commandSchema } = JSON.parse(readFileSync(samplePath('oxrs', name), 'utf8'));
    expect(outline(configSchema).length).toBeGreaterThan(3);
    for (const raw of [configSchema, commandSchema]) {
      const full = example(raw);
      expect(await edited({}, [JSON.stringify(full)], { raw })).toEqual(full);
      for (const key of Object.keys(full)) {
        expect(await refusal(edited({}, [JSON.stringify({ [key]: null })], { raw }))).toMatch(/boot loop/);
      }
    }
  });
});
