import { describe, expect, test } from 'vitest';
import { BUILD_TIMEOUT_MS, hasEsphome } from '../../support/firmware.js';
import { hasPeers } from '../../support/peers.js';
import { freePort } from '../../support/servers.js';
import { hasStockEsphome } from '../../support/stock-esphome.js';
import { type Cell, type Ports, tryCell } from './cell.js';
import { type Family, kindOf } from './families.js';
import { FAULTS } from './faults.js';
import { FIXTURES } from './fixtures.js';
import { LOGIN, PATIENCE, type Resident, startBroker, startHouse } from './house.js';
import { argvOf, NETWORK_ROWS, type Row } from './rows.js';

/** Narrows the matrix to the cells whose "family | command | fault" matches. */
const ONLY = new RegExp(process.env.ESPCTL_TEST_CELLS ?? '');
const WITHOUT_BROKER = ['esphome web', 'esphome api', 'sonoff', ...FIXTURES.flatMap((one) => one.withoutBroker ?? [])];
const LANES = 4;
/** A muwerk board reads ten messages a second, which is too few to share. */
const copiesOf = (family: Family) => (family === 'muwerk' ? LANES : 1);

const titleOf = (family: Family, { row, fault }: Cell) => `${family} | ${row.run} | ${fault.name}`;

function cellsOf(family: Family): Cell[] {
  const hasBroker = !WITHOUT_BROKER.includes(family);
  return NETWORK_ROWS.filter(({ on }) => on.includes(family))
    .flatMap((row) => FAULTS.map((fault) => ({ row, fault })))
    .filter(({ row, fault }) => (row.writes ? fault.writes : fault.reads) && (hasBroker || !fault.needsBroker))
    .filter(({ row, fault }) => !(fault.isOtherBoard && row.takesAnyBoard))
    .filter((cell) => ONLY.test(titleOf(family, cell)));
}

/** Runs command lines with no fault in the way. */
async function runHealthy(residents: Resident[], rows: Pick<Row, 'run' | 'exits'>[]) {
  const runAll = async ({ family, espctl, words }: Resident) => {
    for (const { run, exits = [0] } of rows) {
      const outcome = await espctl(...argvOf(run, words), ...PATIENCE);
      expect.soft(exits, `${family} | ${run} | ${outcome.stderr}`).toContain(outcome.code);
    }
  };
  await Promise.all(residents.map(runAll));
}

async function runCells(cells: Cell[], residents: Resident[], ports: Ports): Promise<string[]> {
  const wrongs: string[] = [];
  const waiting = cells.values();
  const lane = async (resident: Resident) => {
    for (const cell of waiting) {
      const found = await tryCell(cell, resident, ports);
      wrongs.push(...found.map((wrong) => `${titleOf(resident.family, cell)} | ${wrong}`));
    }
  };
  await Promise.all(Array.from({ length: LANES }, (_, index) => lane(residents[index % residents.length])));
  return wrongs;
}

/** A broker that has retained the last word on every topic. */
async function staleCopyOf(messages: { topic: string; payload: string }[]) {
  const broker = await startBroker();
  const { publish } = await broker.spy('nothing', LOGIN);
  for (const [topic, payload] of new Map(messages.map(({ topic, payload }) => [topic, payload]))) {
    await publish(topic, payload, true);
  }
  return broker;
}

/** What the families that run as real firmware need. */
const BUILD_TOOLS = { espctl: hasEsphome, esphome: hasStockEsphome };

export const canRun = (kind: string) => hasPeers('mosquitto') && (BUILD_TOOLS[kind]?.() ?? true);

/** Tries every row of one driver under every fault. */
export function describeMatrix(kind: string) {
  const families = [...new Set(NETWORK_ROWS.flatMap(({ on }) => on))].filter(
    (family) => kindOf(family) === kind && cellsOf(family).length > 0,
  );
  describe.runIf(families.length > 0 && canRun(kind))(`the fault matrix of ${kind}`, () => {
    test('no command hangs, crashes or claims what did not happen', { timeout: BUILD_TIMEOUT_MS }, () =>
      runMatrix(families),
    );
  });
}

async function runMatrix(families: Family[]) {
  const { mosquitto, moveIn } = await startHouse();
  const spy = await mosquitto.spy('#', LOGIN);
  const prepare = async (family: Family) => {
    const residents = await Promise.all(Array.from({ length: copiesOf(family) }, () => moveIn(family)));
    const cells = cellsOf(family).filter(({ fault }) => !fault.isOtherBoard || residents[0].boardId);
    const rows = [...new Set(cells.map(({ row }) => row))];
    const undoers = rows.filter(({ undoes }) => undoes);
    const switchOn = undoers.map(({ undoes }) => ({ run: undoes }));
    await runHealthy(residents, [...switchOn, ...rows.filter(({ writes }) => !writes)]);
    return { cells, undoers, residents };
  };
  const prepared = await Promise.all(families.map(prepare));

  // It holds that lights and relays are on, which is what the commands will ask for once they are off again.
  const stale = await staleCopyOf(spy.messages);
  await spy.client.close();
  const ports = { broker: mosquitto.port, staleBroker: stale.port, closed: await freePort() };
  const wrongs = await Promise.all(
    prepared.map(async ({ cells, undoers, residents }) => {
      const those = (areUndoers: boolean) => cells.filter(({ row }) => undoers.includes(row) === areUndoers);
      const whileOn = await runCells(those(true), residents, ports);
      await runHealthy(residents, undoers);
      return [...whileOn, ...(await runCells(those(false), residents, ports))];
    }),
  );
  expect(wrongs.flat().sort().join('\n')).toBe('');
}
