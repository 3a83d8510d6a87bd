import { describe, expect, it } from 'vitest';
import { SONOFF_ID, VirtualSonoff } from '../../../src/demo/proximity/sonoff.js';
import { newEspctl } from '../../support/cli.js';
import { afterFile } from '../../support/scratch.js';
import { tcpServer } from '../../support/servers.js';
import { captureFile, from, LAPTOP, SONOFF } from './captures.js';

async function startSonoff() {
  const sonoff = await new VirtualSonoff().start();
  afterFile(() => sonoff.stop());
  return sonoff;
}

/** A Sonoff that, like some real ones, understands a request only when it comes in one piece. */
async function scriptedSonoff(answer: (route: string, body) => object) {
  const requests: { route: string; body; at: number }[] = [];
  const { address } = await tcpServer((socket) =>
    socket.once('data', (bytes) => {
      const [, route, body] = /^POST \/zeroconf\/(\w+) .*content-length.*\r\n\r\n(.+)$/is.exec(`${bytes}`) ?? [];
      if (!route) return socket.resetAndDestroy();
      requests.push({ route, body: JSON.parse(body), at: performance.now() });
      const reply = JSON.stringify(answer(route, JSON.parse(body)));
      return socket.end(`HTTP/1.1 200 OK\r\nContent-Length: ${reply.length}\r\n\r\n${reply}`);
    }),
  );
  const espctl = newEspctl();
  return { espctl, requests, adopt: (...flags: string[]) => espctl.json('adopt', address, ...flags) };
}

describe('Sonoff DIY', () => {
  it('is adopted by its address, and each switch is read back', async () => {
    const [sonoff, espctl] = [await startSonoff(), newEspctl()];
    expect((await espctl.json('adopt', sonoff.address)).result.data).toMatchObject({
      name: `sonoff-${SONOFF_ID}`,
      kind: 'sonoff',
      firmware: { version: '3.6.0' },
    });
    expect((await espctl.json('output', 'on', '1')).result).toMatchObject({
      outcome: 'confirmed',
      data: { state: 'on' },
    });
    expect(sonoff.state).toBe('on');
    expect((await espctl.json('output', 'on', '1')).result.outcome).toBe('unchanged');
    expect((await espctl('output', 'off', '2')).code).toBe(2);
    sonoff.stop();
    expect((await espctl('output', 'query', '1')).code).toBe(3);
  });

  it('reads the string that firmware 3.3 sends as data, keeps 200 ms between requests, and trusts no bare "ok"', async () => {
    const { espctl, requests, adopt } = await scriptedSonoff(() => ({ error: 0, data: '{"switch":"off"}' }));
    expect((await adopt()).code).toBe(0);
    expect((await espctl.json('output', 'on', '1')).result.error.code).toBe('NOT_CONFIRMED');
    expect(requests.map(({ route }) => route)).toEqual(['info', 'info', 'switch', 'info']);
    for (const [index, { at }] of requests.slice(1).entries()) expect(at - requests[index].at).toBeGreaterThan(200);
  });

  it('takes an error inside HTTP 200 for a failure', async () => {
    const { espctl, adopt } = await scriptedSonoff((route, { deviceid }) => {
      if (deviceid !== '10001') return { error: 404 };
      return route === 'info' ? { error: 0, data: { switch: 'off' } } : { error: 401 };
    });
    expect((await adopt()).result.error.hint).toContain('--client-id');
    expect((await adopt('--client-id', '10001')).code).toBe(0);
    const { code, result } = await espctl.json('output', 'on', '1');
    expect([code, result.error.hint]).toEqual([4, expect.stringContaining('DIY mode')]);
  });

  it('works a MINIR3, which lists outlets and refuses a device id', async () => {
    let switches = [{ switch: 'off', outlet: 0 }];
    const { espctl, adopt } = await scriptedSonoff((route, body) => {
      if ('deviceid' in body) return { error: 422 };
      if (route === 'switches') switches = body.data.switches;
      return { error: 0, data: { switches } };
    });
    await adopt();
    expect((await espctl.json('output', 'on', '1')).result.outcome).toBe('confirmed');
    expect(switches).toEqual([{ switch: 'on', outlet: 0 }]);
  });

  it('proximity switch works the nearest Sonoff and no other', async () => {
    const [near, far, espctl] = [await startSonoff(), await startSonoff(), newEspctl()];
    const farMac = 'D8:F1:5B:00:00:04';
    for (const [name, { address }, mac] of [
      ['near', near, SONOFF],
      ['far', far, farMac],
    ] as const) {
      await espctl('adopt', address, '--name', name);
      await espctl('proximity', 'label', mac, name);
    }
    const turnOn = (path: string, ...flags: string[]) =>
      espctl.json('proximity', 'switch', 'on', '--pcap', path, ...flags);
    const both = captureFile(from(LAPTOP, 0, -10), from(SONOFF, 1, -25), from(farMac, 2, -35));
    expect((await turnOn(captureFile(from(SONOFF, 0, -70)))).code).toBe(3);
    expect((await turnOn(both, '--dry-run')).result.reason).toBe('dry-run');
    expect([near.state, far.state]).toEqual(['off', 'off']);
    expect((await turnOn(both)).result).toMatchObject({ device: 'near', outcome: 'confirmed' });
    expect([near.state, far.state]).toEqual(['on', 'off']);
  });
});
