import { join } from 'node:path';
import type { Device, DeviceSecrets } from '../core/device.js';
import { keepSecret } from '../core/secrets.js';
import { fingerprint } from './files.js';
import { originalIdOf } from './hand-edits.js';
import { moveQueryToSecrets } from './manifest-query.js';
import { formatRegistry, type Registry, type RegistryView, readRegistry, viewRegistry } from './registry.js';
import { formatSecrets, readSecrets, type Secrets } from './secrets.js';
import { transact, type WriteFile } from './transaction.js';
import { PRIVATE } from './write.js';

/** What a change works on: both files, fresh from the disk. */
export interface Stored {
  registry: Registry;
  secrets: Secrets;
}

interface PendingChange {
  apply(stored: Stored): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

type Mend = (device: Device) => Device;

/** The mends that share one change of the registry, by device id. */
interface MendBatch {
  mends: Map<string, Mend[]>;
  saved: Promise<void>;
}

/** While mends are gathered, they are written this often. */
const GATHER_MS = 5000;
/** A write holds up the whole run, so the next waits this many times as long, and takes in what came meanwhile. */
const REST_FACTOR = 2;
const LONGEST_REST_MS = 500;

/** The registry and the secrets in one home folder. Reading takes no lock, since every write is atomic. */
export class Store {
  readonly home: string;
  readonly #registryPath: string;
  readonly #secretsPath: string;
  readonly #pending: PendingChange[] = [];
  #registry: RegistryView | undefined;
  #secrets: Secrets | undefined;
  #batch: MendBatch | undefined;
  #gathered: [id: string, mend: Mend][] | undefined;
  #restsUntil = 0;
  /** The state of both files at the last {@link refresh}. */
  #fingerprint: string | undefined;

  constructor(home: string) {
    this.home = home;
    this.#registryPath = join(home, 'registry.json');
    this.#secretsPath = join(home, 'secrets.json');
  }

  /**
   * Makes the next read see what other runs have stored. It costs two `stat` calls while the files are unchanged. If a
   * file is damaged, it throws and keeps what was read before.
   */
  refresh(): void {
    const current = [this.#registryPath, this.#secretsPath].map(fingerprint).join();
    if (current === this.#fingerprint) return;
    [this.#registry, this.#secrets] = [viewRegistry(this.#registryPath), readSecrets(this.#secretsPath)];
    this.#fingerprint = current;
  }

  /** As it was when first read, at the last {@link refresh}, or after this run's last change. */
  get registry(): RegistryView {
    this.#registry ??= viewRegistry(this.#registryPath);
    return this.#registry;
  }

  secretsOf(device: Pick<Device, 'id'>): DeviceSecrets {
    const { devices } = this.#allSecrets();
    const secrets = devices[device.id] ?? devices[originalIdOf(device.id) ?? device.id] ?? {};
    for (const secret of [secrets.password, secrets.key, secrets.otaPassword, secrets.pendingPassword])
      keepSecret(secret);
    return secrets;
  }

  brokerPassword(url: string): string | undefined {
    return keepSecret(this.#allSecrets().brokers[url]);
  }

  /**
   * Changes the files under the lock, and resolves once they are on disk. Changes that are asked for together share
   * one write, so `change` must throw, if it does, before it has touched anything. It is called again if the
   * lock is lost before the write.
   */
  update<T>(change: (stored: Stored) => T): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.#pending.push({ apply: change, resolve, reject }) > 1) return;
      setTimeout(() => this.#flush(), Math.max(0, this.#restsUntil - performance.now()));
    });
  }

  /** Changes one record, if it is still there. Resolves once that is on disk, or at once within {@link gathering}. */
  async mend(id: string, mend: Mend): Promise<void> {
    if (this.#gathered) this.#gathered.push([id, mend]);
    else await this.#queueMend(id, mend);
  }

  /**
   * Holds mends back while `work` runs, and writes them every few seconds and at its end. Every write costs as much as
   * the whole registry, so a run over a fleet must not wait for one after each device.
   */
  async gathering<T>(work: () => Promise<T>, onFault: (error: unknown) => void): Promise<T> {
    if (this.#gathered) return work();
    const gathered: [string, Mend][] = [];
    let saved: Promise<unknown> = Promise.resolve();
    const save = (): void => {
      const writes = new Set(gathered.splice(0).map(([id, mend]) => this.#queueMend(id, mend)));
      saved = Promise.all([saved, ...writes]).catch(onFault);
    };
    const timer = setInterval(save, GATHER_MS);
    this.#gathered = gathered;
    try {
      return await work();
    } finally {
      this.#gathered = undefined;
      clearInterval(timer);
      save();
      await saved;
    }
  }

  /** However many mends are waiting, they take one pass over the devices. */
  #queueMend(id: string, mend: Mend): Promise<void> {
    this.#batch ??= this.#newBatch();
    const { mends, saved } = this.#batch;
    mends.set(id, [...(mends.get(id) ?? []), mend]);
    return saved;
  }

  #newBatch(): MendBatch {
    const mends = new Map<string, Mend[]>();
    const seal = (): void => {
      if (this.#batch?.mends === mends) this.#batch = undefined;
    };
    const mended = (device: Device): Device => mends.get(device.id)?.reduce((so, mend) => mend(so), device) ?? device;
    const saved = this.update(({ registry }) => {
      seal();
      registry.devices = registry.devices.map(mended);
    });
    return { mends, saved: saved.finally(seal) };
  }

  #allSecrets(): Secrets {
    this.#secrets ??= readSecrets(this.#secretsPath);
    return this.#secrets;
  }

  /** Not stopped by Ctrl-C: what a device has already been told must still be recorded. */
  async #flush(): Promise<void> {
    let batch: PendingChange[] | undefined;
    const files = [this.#registryPath, this.#secretsPath];
    try {
      const settlers = await transact(this.home, files, new AbortController().signal, (write) => {
        batch ??= this.#pending.splice(0);
        const startedAt = performance.now();
        const written = this.#write(batch, write);
        const now = performance.now();
        this.#restsUntil = now + Math.min((now - startedAt) * REST_FACTOR, LONGEST_REST_MS);
        return written;
      });
      for (const settle of settlers) settle();
    } catch (error) {
      for (const { reject } of batch ?? this.#pending.splice(0)) reject(error);
    }
  }

  #write(batch: PendingChange[], write: WriteFile): (() => void)[] {
    const stored = { registry: readRegistry(this.#registryPath), secrets: readSecrets(this.#secretsPath) };
    const [oldRegistry, oldSecrets] = [formatRegistry(stored.registry), formatSecrets(stored.secrets)];
    const { devices: secretsById } = stored.secrets;
    for (const { id } of stored.registry.devices) {
      const original = originalIdOf(id);
      if (original !== undefined) secretsById[id] ??= { ...secretsById[original] };
    }
    const settlers = batch.map(({ apply, resolve, reject }) => {
      try {
        const result = apply(stored);
        return () => resolve(result);
      } catch (error) {
        return () => reject(error);
      }
    });
    stored.registry.devices = stored.registry.devices.map((device) => moveQueryToSecrets(device, secretsById));
    const [registry, secrets] = [formatRegistry(stored.registry), formatSecrets(stored.secrets)];
    // Secrets first: a crash between the two leaves a secret without a device, never the reverse.
    if (secrets !== oldSecrets) write(this.#secretsPath, secrets, PRIVATE);
    if (registry !== oldRegistry) write(this.#registryPath, registry);
    [this.#registry, this.#secrets] = [stored.registry, stored.secrets];
    return settlers;
  }
}
