import { expect, it } from 'vitest';
import { planCommand } from '../../../../src/services/entity/plan.js';

/** Plans a command for a driver that knows nothing about the domain. */
function planned(domain, command, before, write = {}, deviceClass = undefined) {
  const entity = { id: `${domain}/Door`, domain, name: 'Door', deviceClass, accepts: {} };
  const prepare = (_entity, resolved) => ({ sends: [JSON.stringify(resolved)], isStateTrusted: true, ...write });
  return planCommand({ prepare }, entity, command, before, 'shed');
}

const OPEN = { value: 'open', position: 100 };
const CLOSING = { value: 'closing', position: 100 };
const UNTRUSTED = { isStateTrusted: false };

it.for([
  ['cover', { value: 'toggle' }, { value: 'closed' }, {}, 'open'],
  ['cover', { position: 100 }, CLOSING, {}, 'open'],
  ['cover', { position: 0 }, CLOSING, {}, undefined],
  ['cover', { position: 40 }, OPEN, {}, undefined],
  ['cover', { position: 100, tilt: 20 }, OPEN, {}, undefined],
  ['cover', { position: 40 }, OPEN, { ...UNTRUSTED, isAssumed: true }, 'open'],
  ['cover', { position: 100 }, OPEN, UNTRUSTED, 'open'],
  ['valve', { value: 'open' }, OPEN, UNTRUSTED, 'open'],
  ['valve', { value: 'close' }, { value: 'closed' }, UNTRUSTED, undefined],
  ['lock', { value: 'unlock' }, { value: 'locked' }, {}, 'unlock'],
  ['lock', { value: 'lock' }, { value: 'unlocked' }, {}, undefined],
  ['alarm_control_panel', { value: 'disarm' }, { value: 'armed_home' }, {}, 'disarm'],
  ['alarm_control_panel', { value: 'trigger' }, { value: 'disarmed' }, {}, 'sound'],
])('%s %j from %j (%j) is sent with the hazard %s', ([domain, command, before, write, verb]) => {
  expect(planned(domain, command, before, write).effects).toEqual(
    verb ? [{ kind: 'hazard', text: `${verb} "Door" on shed` }] : [],
  );
});

it.for([{ value: 'open' }, { value: 'toggle' }, { position: 40 }])(
  '%j is a hazard except for a window covering',
  (command) => {
    const classes = ['blind', 'shade', 'curtain', 'awning', 'garage', 'gate', 'door', 'window', 'shutter', undefined];
    const isFree = (deviceClass) =>
      planned('cover', command, { value: 'closed' }, {}, deviceClass).effects.length === 0;
    expect(classes.filter(isFree)).toEqual(['blind', 'shade', 'curtain', 'awning']);
  },
);

it('skips a command that a trusted state satisfies, except stop', () => {
  expect(planned('cover', { value: 'open' }, OPEN)).toEqual({ outcome: 'unchanged', data: OPEN });
  expect(planned('cover', { value: 'stop' }, OPEN).sends).toEqual(['{"value":"stop"}']);
});

it("resolves toggle for the driver, and keeps the driver's own effects", () => {
  const effects = [{ kind: 'write' }];
  expect(planned('switch', { value: 'toggle' }, { value: 'on' }, { effects })).toMatchObject({
    sends: ['{"value":"off"}'],
    effects,
  });
});
