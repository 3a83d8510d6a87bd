import { join } from 'node:path';
import { writeManifest } from '../../services/ota/write-manifest.js';
import { writeAtomically } from '../../store/files.js';
import type { DemoDevice, Stage } from '../demo-device.js';
import { PRODUCT, virtualDoorbell } from './device.js';
import { emptyApp } from './image.js';

const NAME = 'doorbell';
const manifestIn = ({ home }: Stage): string => join(home, 'updates', 'manifest.json');

/** A device that is one version behind its manifest. */
export const doorbell: DemoDevice = {
  async start(stage) {
    const image = join(stage.home, 'updates', 'doorbell.ota.bin');
    writeAtomically(image, emptyApp(PRODUCT, '1.1.0'));
    const draft = { files: [image], summary: 'A softer chime', out: manifestIn(stage) };
    await writeManifest(draft, new AbortController().signal);
    const device = await virtualDoorbell().start();
    stage.defer(() => device.stop());
    return { target: device.address, name: NAME };
  },
};
