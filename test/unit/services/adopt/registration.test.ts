import { describe, expect, it } from 'vitest';
import { planRecord, saveRecords } from '../../../../src/services/adopt/registration.js';
import { DeviceRepository } from '../../../../src/store/devices.js';

const identity = (mac: string | null, address: string) => ({
  kind: 'oxrs',
  mac,
  address,
  firmware: { name: null, version: null },
  routes: { http: { url: `http://${address}` } },
  facts: {},
});
const [A, B] = [identity('02:00:00:00:00:0a', 'a.test'), identity('02:00:00:00:00:0b', 'b.test')];

function newStore() {
  const registry = { version: 1, defaultDevice: null, broker: null, brokers: {}, devices: [] };
  const secrets = { version: 1, devices: {}, brokers: {} };
  const devices = new DeviceRepository(registry, secrets);
  const warnings = [];
  const plan = (found, wanted = {}) => planRecord(devices, { identity: found, title: 'Light' }, wanted);
  const save = (...records) => saveRecords({ registry, secrets, devices }, records, (text) => warnings.push(text));
  return { registry, secrets, devices, warnings, plan, save };
}

describe('planning and saving records', () => {
  it('finds a free name by MAC, and then by number', () => {
    const { devices, plan, save } = newStore();
    for (const found of [A, B, identity(null, 'c.test'), identity(null, 'd.test')]) save(plan(found));
    expect(devices.all.map(({ name }) => name)).toEqual(['light', 'light-00000b', 'light-2', 'light-3']);
  });

  it('lets devices that are saved together swap names and addresses', () => {
    const { devices, warnings, plan, save } = newStore();
    save(plan(A, { name: 'one' }), plan(B, { name: 'two' }));
    expect(() => plan(A, { name: 'TWO' })).toThrow('belongs to another device');
    const isRenamed = () => true;
    save(
      plan({ ...B, mac: A.mac }, { name: 'two', isRenamed }),
      plan({ ...A, mac: B.mac }, { name: 'one', isRenamed }),
    );
    expect(devices.find('name', 'two')).toMatchObject({ mac: A.mac, address: 'b.test' });
    expect(devices.findAll('address', 'a.test')).toMatchObject([{ mac: B.mac, name: 'one' }]);
    expect(warnings).toEqual([]);
  });

  it('keeps what another run stored after the record was planned', () => {
    const { devices, plan, save } = newStore();
    save(plan(A, { name: 'one' }));
    const slow = plan(A, { tags: ['hall'], preferences: { mine: 1 } });
    save(plan(A, { name: 'renamed', preferences: { theirs: 2 } }));
    save(slow);
    expect(devices.all).toMatchObject([{ name: 'renamed', tags: ['hall'], preferences: { mine: 1, theirs: 2 } }]);
  });

  it('removes a replaced record with its secrets and its place as the default', () => {
    const { registry, secrets, devices, plan, save } = newStore();
    save(plan(A, { name: 'hall', secrets: { password: 'old' } }));
    const [dead] = devices.all;
    registry.defaultDevice = dead.id;
    save(plan(B, { name: 'hall', replaces: dead }));
    expect(devices.all).toMatchObject([{ name: 'hall', mac: B.mac }]);
    expect([devices.find('mac', A.mac), registry.defaultDevice, secrets.devices]).toEqual([undefined, null, {}]);
  });
});
