import { beforeAll, describe, expect, test } from 'vitest';
import { newEspctl } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { hasPeers } from '../../support/peers.js';

const ACL = `
user admin
topic readwrite #
user writer
topic write #
user narrow
topic readwrite narrow/empty
user nobody
`;

describe.runIf(hasPeers('mosquitto')).each(['5', '311'])(
  "mqtt clear and mosquitto's access list, MQTT %s",
  (version) => {
    const admin = { username: 'admin', password: 'secret' };
    let mosquitto: Awaited<ReturnType<typeof startMosquitto>>;
    let spy: Awaited<ReturnType<typeof mosquitto.spy>>;
    const clear = (user: string, ...args: string[]) => {
      const espctl = newEspctl({ ESPCTL_BROKER: `mqtt://${user}:secret@127.0.0.1:${mosquitto.port}` });
      return espctl.json('mqtt', 'clear', ...args, '-V', version);
    };
    const held = async (filter: string) => (await clear('admin', filter, '--dry-run')).json.data.topics;

    beforeAll(async () => {
      const users = { admin: 'secret', writer: 'secret', narrow: 'secret', nobody: 'secret' };
      mosquitto = await startMosquitto({ users, acl: ACL });
      spy = await mosquitto.spy('quiet/#', admin);
    });

    test.each(['writer', 'nobody'])('fails for a filter that %s cannot read', async (user) => {
      await spy.publish('old/1', 'x', true);
      const { code, json } = await clear(user, 'old/#', '--yes');
      expect([code, json.error.code, json.error.hint]).toEqual([
        1,
        'NOT_CONFIRMED',
        expect.stringMatching(/access list/),
      ]);
      expect(await held('old/#')).toEqual(['old/1']);
    });

    test('erases a named topic that it cannot read, and does not call that confirmed', async () => {
      await spy.publish('blind/1', 'x', true);
      expect((await clear('writer', 'blind/1')).json.error.code).toBe('NEEDS_CONSENT');
      const { code, json } = await clear('writer', 'blind/1', '--yes');
      expect([code, json.error]).toMatchObject([1, { code: 'NOT_CONFIRMED', maybeApplied: true }]);
      expect(await held('blind/#')).toEqual([]);
    });

    test('is unchanged for a user who may use only the named topic', async () => {
      expect((await clear('narrow', 'narrow/empty', '--yes')).json.data).toEqual({ outcome: 'unchanged', topics: [] });
    });

    test('publishes nothing in a dry run, and never on an empty topic that was named', async () => {
      expect((await clear('writer', 'quiet/#', '--dry-run')).json.data.note).toMatch(/may read/);
      expect((await clear('admin', 'quiet/restart')).json.data).toEqual({ outcome: 'unchanged', topics: [] });
      await expect
        .poll(() => spy.messages)
        .toMatchObject([{ topic: expect.stringMatching(/^quiet\/restart\/espctl-/) }]);
    });
  },
);
