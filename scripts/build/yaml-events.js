import { readFileSync } from 'node:fs';

/** The last field of the parser's state in `parseEvents`. */
const EVENT_LIST = /(?<=tagHandlers: Object\.create\(null\),\s+events: )\[\]/;

/**
 * Lets a caller of js-yaml's `parseEvents` supply the list for the events: see src/formats/document/yaml-events.ts.
 * @type {import('esbuild').Plugin}
 */
export const yamlEvents = {
  name: 'yaml-events',
  setup(bundler) {
    bundler.onLoad({ filter: /[\\/]js-yaml\.mjs$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      if (!EVENT_LIST.test(source)) throw new Error('js-yaml has changed. Check PackedEvents against its parser.');
      return { contents: source.replace(EVENT_LIST, 'options?.events ?? []') };
    });
  },
};
