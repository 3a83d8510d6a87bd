import { basename, join } from 'node:path';
import { build, transform } from 'esbuild';
import { ROOT } from '../project.js';
import { yamlEvents } from './yaml-events.js';

/** What oclif loads for every run, but needs only for help or for features that espctl does not use. */
const RARELY_USED = /^(tinyglobby|ejs|lilconfig|node:(child_process|readline|perf_hooks|fs\/promises))$|^\.\.?\/help$/;

/**
 * Puts off loading such a library until one of its members is read.
 * @type {import('esbuild').Plugin}
 */
const loadOnUse = {
  name: 'load-on-use',
  setup(bundler) {
    bundler.onResolve({ filter: RARELY_USED }, ({ path, importer, resolveDir }) =>
      importer.includes('@oclif') && !importer.endsWith('index.js')
        ? { path, namespace: 'on-use', pluginData: resolveDir }
        : undefined,
    );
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
