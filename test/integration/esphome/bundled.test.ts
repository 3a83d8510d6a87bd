import { describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { BUILD_TIMEOUT_MS, startFirmware } from '../../support/firmware.js';
import { hasStockEsphome } from '../../support/stock-esphome.js';

describe.runIf(hasStockEsphome())('the bundled firmware', { timeout: BUILD_TIMEOUT_MS }, () => {
  test('offers its entities through the native API, and stays of its own kind', async () => {
    const [firmware, espctl] = [await startFirmware('light'), newEspctl()];
    expect((await espctl.json('adopt', firmware.address)).result.data.kind).toBe('espctl');
    const [light] = (await espctl.json('entity', 'list', '--domain', 'light')).result.data.entities;
    expect((await espctl.json('entity', 'set', light.id, 'toggle')).result).toMatchObject({
      outcome: 'confirmed',
      data: { value: light.value === 'on' ? 'off' : 'on' },
    });
  });
});
