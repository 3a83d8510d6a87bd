import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as models from '../../../src/demo/shelly/models.js';
import { Gen2Api } from '../../../src/drivers/shelly/gen2/api.js';
import { RpcSocket } from '../../../src/drivers/shelly/gen2/socket.js';
import { ShellyWeb } from '../../../src/drivers/shelly/web.js';
import { hasNamespace, hasPeers } from '../../support/peers.js';
import { afterFile, scratchFolder } from '../../support/scratch.js';
import { httpServer, listen } from '../../support/servers.js';
import { never } from '../../support/wait.js';
import { adopted, lock, newHome, PASSWORD, startShelly, withPassword } from './home.js';

const lockedWith = (ver: string) => (device) => {
  device.shelly.ver = ver;
  lock(device);
};
const webOf = (device, password = PASSWORD) => new ShellyWeb(`http://${device.address}`, { password }, 2);

/** A function that asks for the status, over each channel. */
const CHANNELS = {
  async HTTP(web: ShellyWeb) {
    const api = new Gen2Api(web);
    return () => api.status(never);
  },
  async WebSocket(web: ShellyWeb) {
    const socket = await RpcSocket.open(web, { defer: afterFile, lose() {}, lost: new Promise(() => {}) }, never);
    return () => socket.call('Shelly.GetStatus', () => {}, never);
  },
};

describe.each(Object.keys(CHANNELS))('over %s', (channel) => {
  test.for(['1.7.5', '2.0.0'])(
    'firmware %s: one nonce serves many calls, and an expired one is renewed',
    async (ver) => {
      const device = await startShelly(models.plus2pm, lockedWith(ver));
      const ask = await CHANNELS[channel](webOf(device));
      for (let calls = 0; calls < 12; calls++) await ask();
      expect(device.login).toMatchObject({ challenges: 1, failures: 0 });
      device.login.expireNonces();
      await ask();
      expect([device.login.challenges, device.requests.length]).toEqual([2, 13]);
    },
  );

  test('a wrong password is tried once', async () => {
    const device = await startShelly(models.plus2pm, lockedWith('2.0.0'));
    const ask = await CHANNELS[channel](webOf(device, 'wrong'));
    await expect(ask()).rejects.toMatchObject({ code: 'AUTH_FAILED' });
    expect(device.login.failures).toBe(1);
  });

  test('after a 429 the nonce is dropped, and the call runs once', async () => {
    const device = await startShelly(models.plus2pm, lockedWith('2.0.0'));
    const ask = await CHANNELS[channel](webOf(device));
    await ask();
    device.login.throttlesDeadNonces = true;
    device.login.expireNonces();
    await ask();
    expect(device.requests).toHaveLength(2);
  });
});

test('calls that start together go in turn', async () => {
  const device = await startShelly(models.plus2pm, lockedWith('2.0.0'));
  const ask = await CHANNELS.HTTP(webOf(device));
  await Promise.all(Array.from({ length: 10 }, ask));
  expect(device.login).toMatchObject({ challenges: 1, failures: 0 });
});

test('a second 429 ends the attempt', async () => {
  const times = [];
  const server = await httpServer(
    (_request, response) => times.push(performance.now()) && response.writeHead(429).end(),
  );
  await expect((await CHANNELS.HTTP(webOf(server)))()).rejects.toMatchObject({ code: 'REFUSED', maybeApplied: false });
  expect(times).toHaveLength(2);
  expect(times[1] - times[0]).toBeGreaterThan(1900);
});

test.for([models.shelly1pm, models.plus2pm])('adoption needs the password, and writes nothing', async (model) => {
  const device = await startShelly(model, lock);
  const espctl = newHome();
  expect((await espctl('adopt', device.address)).error.code).toBe('AUTH_REQUIRED');
  expect((await espctl('adopt', device.address, ...withPassword('wrong'))).error.code).toBe('AUTH_FAILED');
  expect((await espctl('adopt', device.address, ...withPassword())).data).toMatchObject({ kind: 'shelly' });
  expect(device.requests.filter((request) => /settings\S*\?|[Rr]eboot|Set/.test(request))).toEqual([]);
});

test.runIf(hasNamespace())('a scan finds a device', async () => {
  const device = await startShelly(models.plus2pm, (device) => (device.port = 80));
  const { stdout } = await newHome()('discover', '127.0.0.1/32', '--via', 'scan');
  expect(stdout).toContain('"kind":"shelly"');
  expect(stdout).toContain(device.shelly.id);
  lock(device);
  expect((await newHome()('discover', '127.0.0.1/32', '--via', 'scan')).stdout).toMatch(/"state":"locked"/);
});

test('Gen1 takes the user name that its owner chose', async () => {
  const login = (device) => (device.login = { username: 'boss', password: PASSWORD });
  const { on } = await adopted(models.shelly1pm, login, '--username', 'boss', ...withPassword());
  expect((await on('status')).code).toBe(0);
});

test.runIf(hasPeers('openssl'))('a redirect is followed to HTTPS on the same device, and nowhere else', async () => {
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => join(scratchFolder(), name));
  const selfSigned = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=shelly'.split(' ');
  execFileSync('openssl', [...selfSigned, '-keyout', key, '-out', cert], { stdio: 'ignore' });
  const device = await startShelly(models.plus2pm, lockedWith('2.0.0'));
  const { port } = await listen(device.serve(createServer({ key: readFileSync(key), cert: readFileSync(cert) })));
  let host = '127.0.0.1';
  device.intercept = ({ url, socket }, response) =>
    !socket.encrypted && Boolean(response.writeHead(307, { location: `https://${host}:${port}${url}` }).end());
  const espctl = newHome();

  expect((await espctl('adopt', device.address, '--name', 'it', ...withPassword())).code).toBe(0);
  expect((await espctl('output', 'on', '2', '-d', 'it')).outcome).toBe('confirmed');
  expect((await espctl('watch', '--for', '1s', '-d', 'it')).code).toBe(0);
  expect((await espctl('adopt', `https://127.0.0.1:${port}`, ...withPassword())).error.code).toBe('TLS_FAILED');
  host = 'localhost';
  expect((await espctl('output', 'off', '2', '-d', 'it')).error.message).toContain('a redirect to https://localhost');
  expect(device.status['switch:1'].output).toBe(true);
});
