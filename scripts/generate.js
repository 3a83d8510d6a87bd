// Writes the files that are derived from the commands and drivers. With --check it only says whether they are current.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Plugin, settings } from '@oclif/core';
import { capabilityTable } from './generate/capabilities.js';
import { commandReference } from './generate/reference.js';
import { ROOT } from './project.js';

settings.enableAutoTranspile = false;
const plugin = new Plugin({ root: ROOT, type: 'core', ignoreManifest: true, errorOnManifestCreate: true });
await plugin.load();

const files = {
  'oclif.manifest.json': `${JSON.stringify(plugin.manifest, undefined, 1)}\n`,
  'docs/commands.md': commandReference(Object.values(plugin.manifest.commands)),
  'docs/capabilities.md': await capabilityTable(),
};

for (const [name, content] of Object.entries(files)) {
  const path = join(ROOT, name);
  if (existsSync(path) && readFileSync(path, 'utf8') === content) continue;
  if (!process.argv.includes('--check')) writeFileSync(path, content);
  else {
    console.error(`${name} is out of date. Run \`npm run generate\`.`);
    process.exitCode = 1;
  }
}
