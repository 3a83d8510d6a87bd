import { Flags } from '@oclif/core';
import { BaseCommand } from '../cli/base-command.js';
import { showTour } from '../cli/demo-tour.js';
import { withDemo } from '../demo/demo.js';

export default class Demo extends BaseCommand<typeof Demo> {
  static override summary = 'Try espctl on virtual devices, with no hardware.';
  static override description =
    'It starts a broker and devices on loopback, adopts them into a scratch home, and plays a pattern. ' +
    'Your own registry is not touched.';
  static override examples = ['espctl demo', 'espctl demo --once'];
  static override flags = { once: Flags.boolean({ description: 'Exit after the tour.' }) };

  protected async execute(): Promise<void> {
    await withDemo(this.session, (demo) => showTour(this.out, demo, Boolean(this.flags.once)));
  }
}
