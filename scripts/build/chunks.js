import { basename, join } from 'node:path';
import { build, transform } from 'esbuild';
import { ROOT } from '../project.js';
import { yamlEvents } from './yaml-events.js';

/** What oclif loads for every run, but needs only for help or for features that espctl does not use. */
const RARELY_USED = [
  './help',
  'ejs',
  'lilconfig',
  'node:child_process',
  'node:fs/promises',
  'node:perf_hooks',
  'node:readline',
  'tinyglobby',
];

/**
 * Delays loading such a library until one of its members is read. The build fails if oclif stops importing one.
 * @type {import('esbuild').Plugin}
 */
const loadOnUse = {
  name: 'load-on-use',
  setup(bundler) {
    const unmatched = new Set(RARELY_USED);
    const filter = new RegExp(`^(${RARELY_USED.join('|').replaceAll('.', '\\.')})$`);
    bundler.onResolve({ filter }, ({ path, importer, resolveDir }) => {
      if (!importer.includes('@oclif') || importer.endsWith('index.js')) return undefined;
      unmatched.delete(path);
      return { path, namespace: 'on-use', pluginData: resolveDir };
    });
    bundler.onEnd(({ errors }) => {
      if (errors.length > 0 || unmatched.size === 0) return;
      throw new Error(`oclif no longer imports ${[...unmatched].join(', ')}. Update RARELY_USED.`);
    });
    bundler.onLoad({ filter: /./, namespace: 'on-use' }, ({ path, pluginData }) => ({
      contents: `module.exports = new Proxy({}, { get: (_, key) => key === '__esModule' ? false : require('${path}')[key] });`,
      resolveDir: pluginData,
    }));
  },
};

/** `import()` of a CommonJS package gives its members by name too, where esbuild's chunk has only the default. */
const NAMED_EXPORTS =
  '{const d=module.exports.default;module.exports=Object.create(d,{__esModule:{value:true},default:{value:d}})}';

/**
 * Chunks are read as Latin-1, which is the fastest, and esbuild does not escape inside regular expressions.
 * @param {string} code
 */
function inAscii(code) {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/**
 * Bundles entry points into chunks that share their common code. esbuild splits only ES modules, and V8's code cache
 * takes only scripts, so each chunk is turned into CommonJS afterwards.
 * @param {Record<string, string>} entryPoints
 */
export async function buildChunks(entryPoints) {
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints,
    outdir: join(ROOT, 'dist'),
    outExtension: { '.js': '.cjs' },
    bundle: true,
    splitting: true,
    platform: 'node',
    target: 'node20',
    format: 'esm',
    legalComments: 'none',
    minify: true,
    // Its default entry requires its parts in a way that cannot be bundled.
    alias: { 'jsonc-parser': 'jsonc-parser/lib/esm/main.js' },
    external: ['koffi', 'serialport', 'typescript'],
    plugins: [yamlEvents, loadOnUse],
    write: false,
    metafile: true,
    logLevel: 'warning',
  });
  const chunks = await Promise.all(
    outputFiles.map(async ({ path, text }) => {
      const { code } = await transform(text, {
        format: 'cjs',
        target: 'node20',
        minify: true,
        supported: { 'dynamic-import': false },
        define: { 'import.meta.url': 'BUNDLE_URL' },
      });
      const url = code.includes('BUNDLE_URL')
        ? 'const BUNDLE_URL=require("node:url").pathToFileURL(__filename).href;'
        : '';
      const name = basename(path);
      const isCommonJs = metafile.inputs[metafile.outputs[`dist/${name}`]?.entryPoint ?? '']?.format === 'cjs';
      return { name, code: inAscii(`"use strict";${url}${code}${isCommonJs ? NAMED_EXPORTS : ''}`) };
    }),
  );
  return { chunks, metafile };
}
