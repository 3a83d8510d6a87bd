import { once } from 'node:events';
import { closeSync, openSync, readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  espctl,
  median,
  newEnvironment,
  row,
  scratchFolder,
  startMosquitto,
  timed,
  timedWithMemory,
} from '../measure.js';

const MESSAGES = 200_000;
const PAYLOAD_BYTES = 100;
const ROUNDS = 5;
const READY = 'ready';

const payloadOf = (number) => String(number).padStart(PAYLOAD_BYTES, '.');

/** The packets are built beforehand, so that the publisher is never what a subscriber waits for. */
function packetsFor(count) {
  const login = Buffer.from('\x10\x0c\x00\x04MQTT\x04\x02\x00\x00\x00\x00', 'latin1');
  const head = Buffer.from([0x30, 7 + PAYLOAD_BYTES, 0, 5, ...Buffer.from('flood')]);
  const messages = Array.from({ length: count }, (_, number) => [head, Buffer.from(payloadOf(number))]);
  return Buffer.concat([login, ...messages.flat()]);
}

/** The time from the first message to the subscriber's exit. It throws unless every message was printed, in order. */
async function receive(program, port, count, env) {
  const packets = packetsFor(count);
  const path = join(scratchFolder(), 'received');
  const stdout = openSync(path, 'w');
  const flags = ['-h', '127.0.0.1', '-p', String(port), '-t', 'flood', '-C', String(count + 1), '-W', '120'];
  const receiving = timedWithMemory([...program, ...flags], { env, stdout });
  while (statSync(path).size === 0) await Promise.race([sleep(10), receiving]);
  const publisher = connect(port, '127.0.0.1').resume();
  await once(publisher, 'connect');
  const startedAt = performance.now();
  publisher.write(packets);
  const { megabytes } = await receiving;
  const ms = performance.now() - startedAt;
  publisher.destroy();
  closeSync(stdout);
  const [, ...lines] = readFileSync(path, 'latin1').trimEnd().split('\n');
  if (lines.length !== count || lines.some((line, number) => line !== payloadOf(number))) {
    throw new Error(`${program.join(' ')} lost or reordered messages.`);
  }
  return { ms, megabytes };
}

export default async function flood() {
  const { port } = await startMosquitto();
  const env = newEnvironment();
  // A subscriber prints this retained message first, which shows that it is listening.
  await timed(['mosquitto_pub', '-h', '127.0.0.1', '-p', String(port), '-t', 'flood', '-m', READY, '-r', '-q', '1'], {
    env,
  });
  const [ours, theirs] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    ours.push(await receive(espctl('mqtt', 'sub'), port, MESSAGES, env));
    theirs.push(await receive(['mosquitto_sub'], port, MESSAGES, env));
  }
  const long = await receive(espctl('mqtt', 'sub'), port, MESSAGES * 5, env);
  const time = (runs) => median(runs.map(({ ms }) => ms));
  const peak = (runs) => `${Math.round(Math.max(...runs.map(({ megabytes }) => megabytes)))} MB`;
  return [
    row(
      '`mqtt sub`, 200,000 messages of 100 bytes, none lost',
      time(ours),
      'mosquitto_sub',
      time(theirs),
      'at most 1.5',
    ),
    {
      work: 'Its peak memory',
      espctl: peak(ours),
      peer: `mosquitto_sub: ${peak(theirs)}`,
      ratio: '',
      target: 'under 150 MB',
    },
    { work: 'The same for 1,000,000 messages', espctl: peak([long]), peer: '', ratio: '', target: 'under 150 MB' },
  ];
}
