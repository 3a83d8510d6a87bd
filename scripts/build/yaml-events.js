import { readFileSync } from 'node:fs';

/** The last field of the parser's state in `parseEvents`. */
const EVENT_LIST = /(?<=tagHandlers: Object\.create\(null\),\s+events: )\[\]/;
/** Where the parser reads an event back by its index. */
const EVENT_READ = /state\.events\[([\w.]+)\]/g;
const EVENT_READS = 3;

/**
 * Lets a caller of js-yaml's `parseEvents` supply the list for the events: see src/formats/document/yaml-events.ts.
 * @type {import('esbuild').Plugin}
 */
export const yamlEvents = {
  name: 'yaml-events',
  setup(bundler) {
    let isRewritten = false;
    bundler.onEnd(({ errors }) => {
      if (errors.length > 0 || isRewritten) return;
      throw new Error('js-yaml has changed. Check PackedEvents against its parser.');
    });
    bundler.onLoad({ filter: /[\\/]js-yaml\.mjs$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      isRewritten = EVENT_LIST.test(source) && source.match(EVENT_READ)?.length === EVENT_READS;
      return {
        contents: source.replace(EVENT_LIST, 'options?.events ?? []').replace(EVENT_READ, 'state.events.at($1)'),
      };
    });
  },
};
