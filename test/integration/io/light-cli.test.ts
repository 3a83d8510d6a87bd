import { beforeAll, describe, expect, test } from 'vitest';
import { buildHostProgram, hasEsphome, startFirmware } from '../../support/firmware.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { about, adopted, ledRhythm, pinIs } from './support.js';

const LED = ['--light', 'led'];

describe.runIf(hasEsphome() && hasPeers('mosquitto') && hasNamespace())(
  'light commands on the bundled firmware',
  () => {
    beforeAll(() => buildHostProgram('light').then(() => {}));

    test("the README's pattern needs no --light, and shows on the LED's pin until the light is switched", async () => {
      const [firmware, mosquitto] = await Promise.all([startFirmware('light'), startMosquitto()]);
      const espctl = await adopted(firmware.address, mosquitto.url);

      const played = await espctl.json('light', 'pattern', '++-r', '-d', 'hall');
      const data = { light: 'led', playedBy: 'device', running: true };
      expect(played).toMatchObject({ code: 0, result: { outcome: 'confirmed', data } });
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

    test('adopt gives the board its broker, and "++-r" sent through that broker shows on the pin', async () => {
      const [firmware, mosquitto] = await Promise.all([startFirmware('light'), startMosquitto()]);
      const spy = await mosquitto.spy();
      await adopted(firmware.address, mosquitto.url, '--client-id', 'hall');
      expect(await spy.heard('stat/hall/lwt')).toBe('{"online":true}');
      await spy.heard('stat/hall/adopt');

      const espctl = await adopted('hall', mosquitto.url, '--kind', 'espctl');
      const played = await espctl.json('light', 'pattern', '++-r', ...LED, '--strict');
      expect(played.result).toMatchObject({ outcome: 'confirmed', data: { playedBy: 'device', running: true } });
      expect(spy.payloads('cmnd/hall').join()).toContain('++-r');
      expect(await ledRhythm(firmware)).toEqual({ onMs: about(400), offMs: about(200) });
    });

    test('colour, effect, flash and wave are confirmed', async () => {
      const firmware = await startFirmware('light');
      const espctl = await adopted(firmware.address);
      const strip = async (...args: string[]) => (await espctl.json('light', ...args, '--light', 'strip')).result;

      const orange = ['set', '--brightness', '1%', '--color', '255,128,0', '--color-brightness', '50%'];
      expect(await strip(...orange, '--transition', '400ms')).toMatchObject({
        outcome: 'confirmed',
        data: { brightness: 1, color: { r: 255, g: 128, b: 0 }, colorBrightness: 50 },
      });
      expect(await strip(...orange)).toMatchObject({ outcome: 'unchanged' });
      expect(await strip('effect', 'scan')).toMatchObject({ outcome: 'confirmed', data: { effect: 'Scan' } });
      expect(await strip('effect', 'none')).toMatchObject({ outcome: 'confirmed', data: { effect: 'none' } });
      expect(await strip('flash')).toMatchObject({ outcome: 'confirmed' });

      expect(await strip('wave', '--phase', '0.25', '--min', '0%', '--max', '80%')).toMatchObject({
        outcome: 'confirmed',
      });
      const wave = { mode: 'wave', phase: 0.25, waveMin: 0, waveMax: 0.8 };
      expect((await firmware.get('/api/state')).lights[1]).toMatchObject(wave);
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
