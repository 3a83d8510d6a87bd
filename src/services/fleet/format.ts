import { Document, isScalar, visit } from 'yaml';
import type { JsonObject } from '../../core/json.js';
import { printable } from '../../core/text.js';
import { FLEET_VERSION } from './schema.js';

/** Text that every YAML reader reads as text, unlike `001e10`, `1.10` or `off`. */
const PLAIN_TEXT = /^(?!(y|n|yes|no|on|off|true|false|null|e\d+)$)[a-z][\w-]*$/i;

export interface Entry {
  name: string;
  entry: JsonObject;
  /** A comment above it. */
  remark?: string;
}

function toYaml(value: JsonObject, indent = ''): string[] {
  const document = new Document(value, { aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === 'string' && !PLAIN_TEXT.test(node.value)) node.type = 'QUOTE_DOUBLE';
    },
    Seq(_, node) {
      node.flow = node.items.every(isScalar);
    },
    Map(_, node) {
      node.flow = node.items.length === 0 || (node.items.length === 1 && node.has('fromEnv'));
    },
  });
  const text = document.toString({ lineWidth: 0, doubleQuotedAsJSON: true, flowCollectionPadding: false });
  // Whatever could control a terminal is in double quotes by now, where an escape means the same.
  return text
    .trimEnd()
    .split('\n')
    .map((line) => indent + printable(line));
}

/** The text of a fleet file or a backup. It holds no time, so it changes only when a device does. */
export function formatFleet(title: string, entries: readonly Entry[], shared: JsonObject = {}): string {
  const devices = entries.flatMap(({ name, entry, remark }) => [
    ...(remark === undefined ? [] : [`  # ${remark}`]),
    ...toYaml({ [name]: entry }, '  '),
  ]);
  return [`# ${title}`, ...toYaml({ version: FLEET_VERSION, ...shared }), 'devices:', ...devices, ''].join('\n');
}
