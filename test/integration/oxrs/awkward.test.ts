import { beforeAll, describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { freePort } from '../../support/servers.js';
import { newMac } from '../../support/virtual.js';
import { bareBoard, SCHEMAS } from './bare-board.js';

async function adopted(settings: object, state = {}) {
  const espctl = newEspctl();
  const board = await bareBoard(settings, state);
  expect((await espctl('adopt', board.address)).code).toBe(0);
  return { espctl, board };
}

describe('an address that has changed hands', () => {
  it('gives another board no settings, command or restart', async () => {
    const { espctl, board } = await adopted(SCHEMAS.inputs);
    board.mac = newMac();
    for (const line of ['config set inputs[index=3].type=button', 'device command restart=true', 'device restart']) {
      expect((await espctl.json(...line.split(' '))).result.error.code).toBe('WRONG_DEVICE');
    }
    expect(board.posts).toEqual([]);
  });

  it("does not pass another server's 404 off as empty settings", async () => {
    const { espctl, board } = await adopted(SCHEMAS.inputs, { prefix: '' });
    expect((await espctl.json('config', 'get')).result).toMatchObject({ outcome: 'confirmed', data: {} });
    board.prefix = '/elsewhere';
    expect((await espctl('config', 'get')).code).toBe(1);
  });
});

it('sends no number for a word with --force, although the schema is cut short', async () => {
  const { espctl, board } = await adopted(SCHEMAS.inputs);
  expect((await espctl('config', 'set', 'outputs[index=1].type=1', '--force')).code).toBe(2);
  expect((await espctl('device', 'command', 'outputs[index=1].command=true', '--force')).code).toBe(2);
  await espctl('config', 'set', 'outputs[index=1].type=motor', '--force');
  expect(board.posts).toEqual([{ route: '/config', body: { outputs: [{ index: 1, type: 'motor' }] } }]);
});

it("keeps an LED controller's colour when only the brightness changes", async () => {
  const { espctl, board } = await adopted(SCHEMAS.channels, { config: { channels: [{ strip: 1, count: 3 }] } });
  await espctl('light', 'set', '--color', 'red');
  await espctl('light', 'set', '--brightness', '40%');
  expect(board.posts.at(-1).body.channels[0].colour).toEqual([102, 0, 0]);
});

it('switches a strip over HTTP while its broker is away, and says that it only sent', async () => {
  const { espctl, board } = await adopted(SCHEMAS.strips, { mqtt: { broker: '127.0.0.1', port: await freePort() } });
  expect((await espctl.json('light', 'on')).result).toMatchObject({
    outcome: 'sent',
    note: expect.stringContaining('broker'),
  });
  expect(board.posts).toEqual([{ route: '/command', body: { strip: 1, state: 'on' } }]);
});

describe.runIf(hasPeers('mosquitto'))('a board on a broker', () => {
  let [mosquitto, spy] = [];
  const onBroker = (clientId: string) => ({ broker: '127.0.0.1', port: mosquitto.port, clientId });
  beforeAll(async () => {
    mosquitto = await startMosquitto();
    spy = await mosquitto.spy();
  });

  it('does not confirm a colour when it reports another', async () => {
    const config = { strips: [{ strip: 1, type: 'rgb' }] };
    const { espctl, board } = await adopted(SCHEMAS.strips, { config, mqtt: onBroker('strip') });
    board.onCommand = () => spy.publish('stat/strip', '{"strip":1,"state":"on","color":{"r":0,"g":0,"b":255}}');
    expect((await espctl.json('light', 'set', '--color', 'red')).result.error.code).toBe('NOT_CONFIRMED');
    expect((await espctl.json('light', 'set', '--color', 'blue')).result.outcome).toBe('confirmed');
  });

  it('gets no settings while a timer runs, which they would leave on for ever', async () => {
    const config = { outputs: [{ index: 2, type: 'timer' }] };
    const { espctl, board } = await adopted({ ...SCHEMAS.inputs, outputs: {} }, { config, mqtt: onBroker('hall') });
    await spy.publish('stat/hall/lwt', '{"online":true}', true);
    const setWhile = async (event: string) => {
      board.onCommand = () => spy.publish('stat/hall', JSON.stringify({ index: 2, type: 'timer', event }));
      return (await espctl.json('config', 'set', 'inputs[index=3].type=button', '--timeout', '1m')).result;
    };
    expect((await setWhile('on')).error).toMatchObject({ code: 'UNSAFE' });
    expect(board.config).toBe(config);
    expect((await setWhile('off')).outcome).toBe('confirmed');
  });

  it('is not moved off its login in silence', async () => {
    const mqtt = { broker: '127.0.0.1', port: await freePort(), username: 'hall', password: 'secret' };
    const { espctl, board } = await adopted(SCHEMAS.inputs, { mqtt });
    const { stderr } = await espctl('adopt', board.address, '--move', '--broker', mosquitto.url);
    expect(stderr).toContain('login "hall" for 127.0.0.1 is not kept');
  });
});
