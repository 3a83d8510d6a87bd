import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { oneAtATime } from '../../../src/core/async.js';
import { removeFolder, scratchFolder } from '../../support/scratch.js';
import { Deadlines, TIMEOUT_MS } from './deadlines.js';
import { type Family, kindOf } from './families.js';
import type { Fault } from './faults.js';
import { DRIVER_FIXTURES } from './fixtures.js';
import { type Resident, recordIn } from './house.js';
import { runInProcess } from './in-process.js';
import { flawsIn } from './planted.js';
import { FaultyProxy, type Protocol, type Wire } from './proxy.js';
import { argvOf, type Row } from './rows.js';

export interface Cell {
  row: Row;
  fault: Fault;
}

export interface Ports {
  broker: number;
  staleBroker: number;
  closed: number;
}

/** What is left of `--timeout` once the fault has struck. */
const DEADLINE_MS = 600;
/** An ignored write gets longer, so that a command has the time to draw a wrong conclusion. */
const IGNORED_MS = { write: 1500, restart: 5000 };
/** A command may give each of its steps a deadline: connecting, the change, and putting a light back. */
const MOST_DEADLINES = 3;
const SLACK_MS = 10_000;
const TICK_MS = 50;
const BUSY = 0.6;
const FEWEST_AT_ONCE = 3;
/** What a family says to a write that it takes, where an empty 200 would not be believed. */
const RECEIPTS: Partial<Record<Family, string>> = {
  sonoff: '{"error":0}',
  // Its only write goes to the nearest Sonoff.
  'espctl proximity': '{"error":0}',
  'comfoair form': 'OK',
  'esphome web': 'Update Successful!',
};

export const wireOf = (family: Family): Wire =>
  DRIVER_FIXTURES[kindOf(family)]?.wire ?? { receipt: () => RECEIPTS[family] ?? '' };

/** `doctor` reports findings, which have a message and no code. */
const WRONG_BOARD = /WRONG_DEVICE|"message":"[^"]*, not it \(/;
const PORT = /(?<=127\.0\.0\.1:|"port":)\d+/g;

/** Returns undefined when the work takes longer. It counts turns of this event loop, so load stretches the time. */
async function within<T>(ms: number, work: Promise<T>) {
  let isOver = false;
  const finished = work.finally(() => (isOver = true));
  const counting = async () => {
    for (let left = ms; left > 0 && !isOver; left -= TICK_MS) await sleep(TICK_MS);
  };
  return Promise.race([finished, counting()]);
}

const inTurn = oneAtATime();
let underWay = 0;

/** Starts work once this process has time to spare, so that a short deadline is spent on the fault. */
async function whenIdle<T>(work: () => Promise<T>): Promise<T> {
  await inTurn(async () => {
    for (let load = 1; load > BUSY && underWay >= FEWEST_AT_ONCE; ) {
      const before = performance.eventLoopUtilization();
      await sleep(8);
      load = performance.eventLoopUtilization(before).utilization;
    }
    underWay++;
  });
  return work().finally(() => underWay--);
}

/** Changes one character of a board's id, wherever a JSON or YAML file has it. */
function withOtherId(text: string, boardId: string) {
  const id = JSON.stringify(boardId).slice(1, -1);
  const other = id.replace(/(?<!\\u?\w{0,3})\w/, (first) => (first === '2' ? '4' : '2'));
  return text.replaceAll(id, () => other);
}

/** Copies the resident's home and words, with each port replaced by what the fault puts in its place. */
export async function reroute(resident: Resident, fault: Fault, proxy: FaultyProxy, ports: Ports) {
  const standIn = (port: number, protocol: Protocol) => {
    const isBroker = protocol === 'mqtt';
    if (['all', isBroker ? 'broker' : 'all but the broker'].includes(fault.refuses)) return ports.closed;
    return proxy.before(isBroker && fault.isStale ? ports.staleBroker : port, protocol);
  };
  const { devices } = JSON.parse(readFileSync(join(resident.home, 'registry.json'), 'utf8'));
  const standIns = { [ports.broker]: await standIn(ports.broker, 'mqtt') };
  for (const { http, api } of devices.map(({ routes }) => routes)) {
    if (http) standIns[new URL(http.url).port] = await standIn(Number(new URL(http.url).port), 'http');
    if (api) standIns[api.port] = await standIn(api.port, 'api');
  }
  // To espctl, a record that has another board's id is the same as another board at the address.
  const swapped = (text: string) => (fault.isOtherBoard ? withOtherId(text, resident.boardId) : text);
  const rerouted = (text: string) => swapped(text).replace(PORT, (port) => standIns[port] ?? port);
  const home = scratchFolder();
  for (const name of readdirSync(resident.home).filter((entry) => entry.includes('.'))) {
    writeFileSync(join(home, name), rerouted(readFileSync(join(resident.home, name), 'utf8')));
  }
  const builds = join(resident.home, 'builds');
  if (existsSync(builds)) cpSync(builds, join(home, 'builds'), { recursive: true });
  const words = JSON.parse(rerouted(JSON.stringify(resident.words)).replaceAll(resident.home, home));
  return { home, words: { ...words, otaPort: `${await standIn(0, 'ota')}` } };
}

function documentsIn(stdout: string) {
  return stdout.split('\n').flatMap((line) => (line ? [JSON.parse(line)] : []));
}

const mustName = ({ row, fault }: Cell) => fault.mustBeNamed && !(fault.isOtherBoard && row.waitsForBoard);

/** What is wrong with one run. */
function judge({ row, fault }: Cell, family: Family, { code, stdout, stderr }, proxy: FaultyProxy): string[] {
  const documents = documentsIn(stdout);
  const results = documents.flatMap(({ results = [] }) => results);
  const has = (...outcomes: string[]) => results.some(({ outcome }) => outcomes.includes(outcome));
  const last = documents.at(-1) ?? {};
  const metOtherBoard = fault.isOtherBoard && proxy.hasAskedAddress;
  const mayAnswer = !row.writes && fault.sparesReads;
  // A stream that has a broker to listen to runs to its end, however silent the device is.
  const maySucceed = mayAnswer || (fault.sparesWrites && (has('sent') || !row.writes));
  // A record can be unchanged without a word from the device, if the result says so.
  const isQualified = !row.writes && results.every(({ note }) => note);
  const isUnsure = results.some(({ error }) => error && !error.maybeApplied);
  // A receipt that is not believed hides a driver that never reads back. The bundled firmware's holds the result.
  const needsBelief = fault.name === 'write ignored' && (family in RECEIPTS || !family.startsWith('espctl'));
  const complaints = {
    'rejects the receipt': needsBelief && /"code":"(BAD_REPLY|REFUSED)"/.test(stdout),
    'writes to another board': metOtherBoard && proxy.hasWrittenToAddress,
    'believes another board': metOtherBoard && has('confirmed', 'unchanged', 'sent'),
    'does not say WRONG_DEVICE': metOtherBoard && mustName({ row, fault }) && !WRONG_BOARD.test(stdout),
    'says confirmed': has('confirmed') && !mayAnswer,
    'says unchanged': has('unchanged') && !mayAnswer && !isQualified,
    [`exits ${code}`]: ![...fault.exits, row.failsWith, ...(maySucceed ? (row.exits ?? [0]) : [])].includes(code),
    'has an "ok" that is not its exit code': 'ok' in last && last.ok !== (code === 0),
    'fails with no error': code !== 0 && !row.exits?.includes(code) && !stdout.includes('"error"'),
    'hides that the write may have arrived': proxy.hasLostWrite && !fault.sparesWrites && isUnsure,
    'writes, though its row says that it reads': proxy.hasLostWrite && !row.writes,
  };
  return [...Object.keys(complaints).filter((complaint) => complaints[complaint]), ...flawsIn(stdout + stderr)];
}

/** What a user gave espctl to keep. The note on the last update says what was sent, so it may outlive a failure. */
function givenTo(home: string) {
  const { name, tags, address, preferences } = recordIn(home);
  const { last: _, ...ota } = preferences.ota ?? {};
  return JSON.stringify([name, tags, address, { ...preferences, ota }]);
}

function deadlineOf({ row, fault }: Cell) {
  return fault.name === 'write ignored' ? IGNORED_MS[row.restarts ? 'restart' : 'write'] : DEADLINE_MS;
}

/** Runs one command on one device under one fault, once, and returns what is wrong. */
export async function tryCell(cell: Cell, resident: Resident, ports: Ports): Promise<string[]> {
  const { row, fault } = cell;
  const moment = row.writes ? fault.writes : fault.reads;
  const proxy = new FaultyProxy(fault, fault.isOtherBoard ? 'write' : moment, wireOf(resident.family));
  const { home, words } = await reroute(resident, fault, proxy, ports);
  const given = givenTo(home);

  // The deadline is short only from the moment at which running out of time is a right answer.
  const deadlines = new Deadlines();
  const shortened = new Promise<void>((resolve) => {
    if (moment === 'write' || mustName(cell)) proxy.onStrike = resolve;
    else resolve();
  }).then(() => deadlines.shortenTo(deadlineOf(cell)));
  const argv = [...argvOf(row.run, words), '--timeout', `${TIMEOUT_MS}ms`, '--json'];
  const run = await whenIdle(() => {
    const running = runInProcess(argv, { ESPCTL_HOME: home }, deadlines);
    const inTime = (ms: number) => within(MOST_DEADLINES * ms + SLACK_MS, running);
    return Promise.race([inTime(TIMEOUT_MS), shortened.then(() => inTime(deadlineOf(cell)))]);
  });
  proxy.close();
  if (!run) return ['hangs'];

  const wrongs =
    moment === 'write' && !proxy.hasStruck ? ['never got to its write'] : judge(cell, resident.family, run, proxy);
  if (run.stdout.includes('"ok":false') && givenTo(home) !== given) wrongs.push('fails, but stores what it was given');
  await removeFolder(home);
  return wrongs.map((wrong) => `${wrong}: ${run.stdout.trim().slice(-400)}`);
}
