import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { EspctlError } from '../../../../src/core/errors.js';
import { perform } from '../../../../src/core/outcome.js';
import { emptyApp } from '../../../../src/demo/ota/image.js';
import { singleUpload } from '../../../../src/drivers/capabilities/ota.js';
import { createTask } from '../../../../src/runtime/task.js';
import { Releases } from '../../../../src/services/ota/release.js';
import { planUpdate } from '../../../../src/services/ota/update.js';
import { scratchFolder } from '../../../support/scratch.js';
import { never } from '../../../support/wait.js';

const running = (version: string, more = {}) => ({ names: ['plug'], chip: 'ESP32', version, ...more });

/** Updates a device whose driver is `ota`, from one of the files below or else from its vendor. */
function update(ota, file?: string) {
  const home = scratchFolder();
  writeFileSync(join(home, 'plug.bin'), emptyApp('plug', '2.0.0'));
  writeFileSync(join(home, 'plug-minimal.bin'), emptyApp('minimal', '2.0.0'));
  writeFileSync(join(home, 'plug.zip'), 'PK\x03\x04');
  const session = { settings: {}, signal: never, store: { home }, ui: { warn() {}, progress() {} } };
  const context = {
    ...createTask(session, 'plug'),
    device: { name: 'plug', mac: '02:00:00:00:00:01', routes: {}, firmware: {}, preferences: {} },
    secrets: {},
    has: (capability) => capability === 'ota',
    use: async () => ota,
    checkIdentity: async () => true,
    remember() {},
    reloadPreferences() {},
  };
  return context.run(async (signal) => {
    const release = file && (await new Releases(session).open(join(home, file)));
    return perform(await planUpdate(context, release, signal), signal);
  });
}

/** A device that needs interim firmware first, as Tasmota does on a small flash chip. */
function twoSteps(installed) {
  const device = {
    sent: [],
    refuses: undefined,
    inspect: async () => installed,
    plan: (file) => ({
      firmware: { ...file, version: file.header.version },
      steps: async () =>
        [...(installed.isInterim ? [] : [await file.sibling('plug-minimal.bin')]), file].map(({ header }) => ({
          description: header.name,
          async send() {
            if (device.refuses === header.name) throw new EspctlError('REFUSED', 'No room.');
            device.sent.push(header.name);
            installed = running(header.version, { isInterim: header.name === 'minimal' });
          },
        })),
    }),
  };
  return device;
}

/** A device that still answers on its old firmware, even after a silence, while it downloads. */
function pulling() {
  let answers = [running('1.0.0')];
  const firmware = { source: 'the vendor', version: '2.0.0', header: {}, mentions: () => false };
  const step = {
    description: 'download',
    async send() {
      answers = [undefined, running('1.0.0'), running('2.0.0')];
    },
    isDone: ({ version }) => version === '2.0.0',
  };
  return {
    inspect: async () =>
      (answers.length > 1 ? answers.shift() : answers[0]) ?? Promise.reject(new EspctlError('TIMEOUT', 'Busy.')),
    plan: (file) => ({ firmware: { ...file, version: '2.0.0' }, steps: async () => [step] }),
    planFromVendor: async () => ({ firmware, steps: async () => [step] }),
  };
}

describe.concurrent('an update', () => {
  test('goes through interim firmware', async () => {
    const device = twoSteps(running('1.0.0'));
    expect(await update(device, 'plug.bin')).toMatchObject({ outcome: 'confirmed', data: { version: '2.0.0' } });
    expect(device.sent).toEqual(['minimal', 'plug']);
  });

  test('that stops half-way fails, and the next run finishes it although the version is right', async () => {
    const device = Object.assign(twoSteps(running('1.0.0')), { refuses: 'plug' });
    await expect(update(device, 'plug.bin')).rejects.toMatchObject({ code: 'REFUSED', maybeApplied: true });
    device.refuses = undefined;
    expect((await update(device, 'plug.bin')).outcome).toBe('confirmed');
    expect(device.sent).toEqual(['minimal', 'plug']);
  });

  test('that ends on interim firmware is not confirmed', async () => {
    await expect(update(twoSteps(running('1.0.0', { isInterim: true })), 'plug-minimal.bin')).rejects.toMatchObject({
      code: 'NOT_CONFIRMED',
      message: 'The device is half updated.',
    });
  });

  test('waits for a device that downloads an archive', async () => {
    expect(await update(pulling(), 'plug.zip')).toMatchObject({ outcome: 'confirmed', data: { version: '2.0.0' } });
  });

  test('comes from the vendor when there is no file, and only once', async () => {
    const device = pulling();
    expect([(await update(device)).outcome, (await update(device)).outcome]).toEqual(['confirmed', 'unchanged']);
  });

  test('by a single upload refuses an archive', async () => {
    const device = { inspect: async () => running('1.0.0'), plan: singleUpload(() => expect.unreachable()) };
    await expect(update(device, 'plug.zip')).rejects.toMatchObject({ code: 'BAD_INPUT' });
  });
});
