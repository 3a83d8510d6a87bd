#!/usr/bin/env node
import { createRequire } from 'node:module';

createRequire(import.meta.url)('./load.cjs').main(process.argv.slice(2));
