import { connectAsync } from 'mqtt';
import { afterFile } from '../../support/scratch.js';

/**
 * A muwerk board with one light, `led`, that shares no code with the demo's. Its will has a topic of its own, so it
 * retains no `mqtt/state`. `onMode` can move the level, as a pattern that is running does.
 */
export async function bareBoard(url: string, name: string, outToken = 'omu') {
  const client = await connectAsync(url, { clientId: name, reconnectPeriod: 0 });
  afterFile(() => client.endAsync(true));
  const board = { level: 0, modes: [] as string[], onMode: () => {} };
  const say = (topic: string, text: string) => client.publish([outToken, name, topic].filter(Boolean).join('/'), text);
  const report = () => {
    say('led/light/unitbrightness', board.level.toFixed(3));
    say('led/light/state', board.level > 0 ? 'on' : 'off');
  };
  const handlers = {
    'net/network/get': () => say('net/network', '{"mode":"station","state":"connected","ip":"127.0.0.9"}'),
    '$SYS/stat/get': (period: string) => period !== '0' && say('$SYS/stat', '{"tdt":[["led",3,50000,1,1,1]]}'),
    'led/light/unitbrightness/get': report,
    'led/light/mode/set': (mode: string) => board.modes.push(mode) && board.onMode(),
    'led/light/set': (text: string) => {
      const level = { on: 1, off: 0 }[text] ?? Number(text);
      if (level === board.level) return;
      board.level = level;
      report();
    },
  };
  client.on('message', (topic, payload) => handlers[topic.replace(/^[^/]+\//, '')]?.(`${payload}`));
  await client.subscribeAsync([`${name}/#`, 'mu/#']);
  return board;
}
