import { beforeAll, describe, expect, it } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';
import { until } from '../../support/wait.js';
import { bareBoard } from './bare-board.js';

describe.runIf(hasPeers('mosquitto'))('a muwerk board with a will of its own', () => {
  let url: string;
  beforeAll(async () => {
    ({ url } = await startMosquitto());
  });

  async function adopted(name: string, outToken?: string) {
    const espctl = newEspctl({ ESPCTL_BROKER: url });
    const board = await bareBoard(url, name, outToken);
    expect((await espctl('adopt', name, '--kind', 'muwerk')).code).toBe(0);
    return { espctl, board };
  }

  it.each(['home', '', 'my/home'])('is found under the out token "%s"', async (token) => {
    const { espctl } = await adopted(`board${token.length}`, token);
    expect(espctl.devices()[0].facts).toMatchObject({ outDomainToken: token, lights: [{ name: 'led' }] });
  });

  it('reaches full when the pattern before dimmed the light just after it was read', async () => {
    const { espctl, board } = await adopted('porch');
    board.onMode = () => {
      board.level = 0.333;
    };
    await espctl('light', 'pattern', '++r');
    await until(() => board.modes.length === 2);
    expect(board.modes).toEqual(['pattern ++r,100', 'pattern 9+r,100']);
  });
});

it('names the bad character of a pattern that starts like a flag', async () => {
  expect((await newEspctl()('light', 'pattern', '-x+')).stderr).toContain('"x" at position 2');
});
