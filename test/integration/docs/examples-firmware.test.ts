import { beforeAll, describe, it } from 'vitest';
import { buildHostProgram, hasEsphome } from '../../support/firmware.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { buildStockProgram } from '../../support/stock-esphome.js';
import { hasSerialPeers } from '../flash/rig.js';
import { BLOCKS } from './examples/blocks.js';
import { runsAlone } from './examples/cast.js';
import { follow } from './examples/follow.js';

describe.runIf(hasNamespace() && hasEsphome() && hasPeers('mosquitto', 'curl') && hasSerialPeers())(
  'with host builds, the examples on',
  () => {
    beforeAll(async () => {
      for (const profile of ['light', 'smoke-detector', 'ventilation', 'proximity', 'node-link'])
        await buildHostProgram(profile);
      await buildStockProgram();
    });

    for (const block of BLOCKS.filter(runsAlone)) it(block.title, { timeout: 300_000 }, () => follow(block));
  },
);
