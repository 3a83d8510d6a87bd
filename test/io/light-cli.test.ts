import { beforeAll, describe, expect, test } from 'vitest';
import { runLightJob } from '../../src/services/light/job.js';
import { Session } from '../../src/services/session.js';
import { buildHostProgram, hasEsphome, startFirmware } from '../support/firmware.js';
import { startMosquitto } from '../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../support/peers.js';
import { never } from '../support/wait.js';
import { about, adopted, ledRhythm, pinIs } from './support.js';

const LED = ['--light', 'led'];

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())(
  'light commands on the bundled firmware',
  () => {
    beforeAll(() => buildHostProgram('light').then(() => {}));

    test('a pattern is confirmed, and shows on the pin with the right timing until the light is switched', async () => {
      const [firmware, mosquitto] = await Promise.all([startFirmware('light'), startMosquitto()]);
      const espctl = await adopted(firmware.address, mosquitto.url);

      const played = await espctl.json('light', 'pattern', '++-r', ...LED, '--strict');
      expect(played.result).toMatchObject({ outcome: 'confirmed', data: { playedBy: 'device', running: true } });
      expect(await ledRhythm(firmware)).toEqual({ onMs: about(400), offMs: about(200) });
      expect((await espctl.json('light', 'status', ...LED)).result.data).toMatchObject({
        state: 'on',
        mode: 'pattern',
      });

      expect((await espctl.json('light', 'on', ...LED)).result).toMatchObject({
        outcome: 'confirmed',
        data: { mode: 'passive', brightness: 100 },
      });
      await pinIs(firmware, 'led', 1);
      expect((await espctl.json('light', 'on', ...LED)).result.outcome).toBe('unchanged');
    });

    test('over the broker alone, a pattern for a time puts the light back as it was', async () => {
      const [firmware, mosquitto] = await Promise.all([startFirmware('light'), startMosquitto()]);
      await firmware.useBroker(mosquitto.port);
      await firmware.post('/api/command', { lights: [{ light: 'led', state: 'on', brightness: 0.4 }] });
      const espctl = await adopted(firmware.clientId, mosquitto.url, '--kind', 'espctl');

      const played = await espctl.json('light', 'pattern', '+-r', '--interval', '100ms', '--for', '700ms', ...LED);
      expect(played.result).toMatchObject({ outcome: 'confirmed', data: { playedBy: 'device', running: false } });
      await pinIs(firmware, 'led', 0.4);
      expect((await firmware.trace('led')).map(({ value }) => value)).toContain(1);
    });

    test('the driver speaks percentages, and a new colour keeps the colour brightness', async () => {
      const firmware = await startFirmware('light');
      const { env } = await adopted(firmware.address);
      const ui = { warn() {}, progress() {} };
      const session = new Session({ command: 'test', settings: { timeoutMs: 30_000 }, env, signal: never, ui });
      const onStrip = async (plan) => (await runLightJob(session, { light: 'strip', plan }))[0];
      const change = (fields: object) => onStrip((light, before) => light.change({ state: 'on', ...fields }, before));

      const orange = { brightness: 1, color: { r: 255, g: 128, b: 0 }, colorBrightness: 50 };
      expect(await change({ ...orange, transitionMs: 400 })).toMatchObject({ outcome: 'confirmed', data: orange });
      expect(await change(orange)).toMatchObject({ outcome: 'unchanged' });
      expect(await change({ color: { r: 0, g: 0, b: 255 } })).toMatchObject({ data: { colorBrightness: 50 } });
      expect(await change({ effect: 'Scan' })).toMatchObject({ data: { effect: 'Scan' } });
      expect(await change({ effect: 'none' })).toMatchObject({ data: { effect: 'none' } });
      expect(await change({ flashMs: 50 })).toMatchObject({ outcome: 'confirmed' });

      const wave = { mode: 'wave', intervalMs: 500, phase: 0.25, min: 0, max: 80 };
      expect(await onStrip((light, before) => light.animate(wave, before))).toMatchObject({ data: { mode: 'wave' } });
      expect((await firmware.get('/api/state')).lights[1]).toMatchObject({ phase: 0.25, waveMin: 0, waveMax: 0.8 });
    });

    test('espctl plays a pattern that is too fast for the engine', async () => {
      const firmware = await startFirmware('light');
      const espctl = await adopted(firmware.address);
      const played = await espctl.json('light', 'pattern', '++++++++', '--interval', '40ms', ...LED);
      expect(played.result).toMatchObject({ ok: true, data: { playedBy: 'espctl' } });
      await pinIs(firmware, 'led', 0);
    });
  },
);
