import { describe, expect, test } from 'vitest';
import { editsSinceRecord, toComparison, withOptions } from '../../../../src/services/ota/changes.js';
import { checkEsphomeOrder, checkNode } from '../../../../src/services/ota/own-node.js';

const parts = { 'yaml:a.yaml': '1', 'package:wifi.yaml': '1', 'secret:psk': '1', 'file:font.ttf': '1' };
const built = { esphome: '2026.10.0', digest: 'old', parts };
const edited = (changes) => ({ ...built, digest: 'new', parts: { ...parts, ...changes } });

test.each([
  ['a comment', { ...edited({ 'yaml:a.yaml': '2' }), digest: 'old' }, []],
  ['a package', edited({ 'package:wifi.yaml': '2' }), ['package']],
  ['a secret and a font', edited({ 'secret:psk': '2', 'file:font.ttf': '2' }), ['secret', 'file']],
  ['the edit that adds a package', edited({ 'yaml:a.yaml': '2', 'package:new.yaml': '1' }), ['yaml']],
  ['an environment variable', edited({}), ['yaml']],
  ['an option', withOptions(built, { pin: '4' }), ['options']],
  ['a later ESPHome', { ...edited({}), esphome: '2026.11.0' }, ['esphome']],
])('the reasons after %s', (_, inputs, types) => {
  const { state, reasons } = toComparison(editsSinceRecord({ inputs }, {}, built), inputs.esphome, built.esphome);
  expect([state, reasons.map(({ type }) => type)]).toEqual([types.length > 0 ? 'behind' : 'current', types]);
});

test('a node on a later ESPHome is ahead, and is rebuilt only with --allow-downgrade', () => {
  const installed = { esphomeVersion: '2026.11.0' };
  expect(toComparison([], built.esphome, installed.esphomeVersion).state).toBe('ahead');
  expect(() => checkEsphomeOrder({ inputs: built }, installed, {})).toThrow('older 2026.10.0');
  expect(() => checkEsphomeOrder({ inputs: built }, installed, { allowDowngrade: true })).not.toThrow();
});

describe("a node's own file", () => {
  const device = { name: 'plug', preferences: {} };
  const node = { file: '/plug.yaml', name: 'plug', project: 'acme.plug' };

  test('may add a project, whose version is lower than that of ESPHome', () => {
    const installed = { nodeName: 'plug', names: ['plug'] };
    expect(checkNode(node, device, installed, {})).toEqual({ allowOtherProduct: true, allowDowngrade: true });
  });

  test("is not another product's file with the same name before the MAC", () => {
    const installed = { nodeName: 'plug-a1b2c3', names: ['acme.lock'] };
    expect(checkNode({ ...node, addsMacSuffix: true }, device, installed, {})).toEqual({});
  });
});
