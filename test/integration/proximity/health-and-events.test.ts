import { describe, expect, it, onTestFinished } from 'vitest';
import { confirmed } from '../../../src/core/outcome.js';
import { VirtualSonoff } from '../../../src/demo/proximity/sonoff.js';
import { follow } from '../../../src/runtime/follow.js';
import { runJob } from '../../../src/runtime/runner.js';
import type { Session } from '../../../src/runtime/session.js';
import { adopt } from '../../../src/services/adopt/adopt.js';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { sessionIn } from '../settings/support.js';
import { PHONE } from './captures.js';

const checkHealth = async (session: Session) =>
  (
    await runJob(session, {
      capability: 'health',
      plan: async (health, _context, signal) => confirmed(await health.check(signal)),
    })
  )[0];

/** The device's events, with `provoke` called once they are listened to. */
const eventsAfter = (session: Session, provoke: () => unknown) =>
  follow(session, {
    capability: 'events',
    listen: (events, _context, emit, signal) => events.listen(emit, signal).then(provoke),
  });

describe('a Sonoff', () => {
  it('reports its signal, a change made at its own button, and its going away', async () => {
    const sonoff = await new VirtualSonoff().start();
    onTestFinished(() => sonoff.stop());
    const session = sessionIn(newEspctl());
    await adopt(session, [{ target: sonoff.address }]);
    expect(await checkHealth(session)).toMatchObject({ data: { rssi: -58, firmware: { version: '3.6.0' } } });

    const events = eventsAfter(session, () => Object.assign(sonoff, { state: 'on' }));
    expect((await events.next()).value).toMatchObject({ type: 'output', name: '1', value: 'on' });
    sonoff.stop();
    expect((await events.next()).value.type).toBe('lost');
    await events.return(undefined);
  });
});

describe.runIf(hasPeers('mosquitto'))('a stock closeby sensor', () => {
  it('is healthy only on a live message, which is an event too', async () => {
    const mosquitto = await startMosquitto();
    const [espctl, spy] = [newEspctl(), await mosquitto.spy()];
    const arrive = (retain = false) => spy.publish('closeby', `{"${PHONE}":"ARRIVE"}`, retain);
    const session = sessionIn(espctl, { broker: mosquitto.url });
    await adopt(session, [{ target: 'closeby', kind: 'approximate' }]);
    await arrive(true);
    expect((await checkHealth(sessionIn(espctl, { timeoutMs: 300 }))).ok).toBe(false);

    let result: unknown;
    void checkHealth(session).then((checked) => (result = checked));
    await until(() => arrive().then(() => result));
    expect(result).toMatchObject({ outcome: 'confirmed' });

    const events = eventsAfter(session, () => arrive());
    expect((await events.next()).value).toMatchObject({ type: 'arrive', name: PHONE, value: true });
    await events.return(undefined);
  });
});
