import { basename } from 'node:path';
import type { Specimen } from './families.js';
import type { Wire } from './proxy.js';
import type { Row } from './rows.js';

/** What a file `fixtures/KIND.ts` exports, to put a driver through the matrix and the rules. */
export interface DriverFixture {
  /** Starts a device of each variant. A name begins with the kind, as `shelly gen1`. */
  families: Record<string, (broker: string) => Promise<Specimen>>;
  /** The variants that use no broker. */
  withoutBroker?: string[];
  rows: Row[];
  wire: Wire;
}

export const DRIVER_FIXTURES: Record<string, DriverFixture> = Object.fromEntries(
  Object.entries(import.meta.glob('./fixtures/*.ts', { eager: true })).map(([path, fixture]) => [
    basename(path, '.ts'),
    fixture,
  ]),
);

export const FIXTURES = Object.values(DRIVER_FIXTURES);
