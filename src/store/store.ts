import { join } from 'node:path';
import type { Device, DeviceSecrets } from '../core/device.js';
import { keepSecret } from '../core/secrets.js';
import { DeviceIndex, DeviceRepository } from './devices.js';
import { fingerprint } from './files.js';
import { originalIdOf } from './hand-edits.js';
import { moveQueryToSecrets } from './manifest-query.js';
import {
  type FormattedRegistry,
  formatRegistry,
  type Registry,
  type RegistryView,
  readRegistry,
  viewRegistry,
} from './registry.js';
import { formatSecrets, readSecrets, type Secrets } from './secrets.js';
import { transact, type WriteFile } from './transaction.js';
import { PRIVATE } from './write.js';

/** What a change works on: both files, freshly read. */
export interface Stored {
  registry: Omit<Registry, 'devices'>;
  secrets: Pick<Secrets, 'brokers'>;
  devices: DeviceRepository;
}

interface PendingChange {
  apply(stored: Stored): unknown;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

type Change = (stored: Stored) => void;

/** How often the changes that `batchUpdates` holds back are written. */
const GATHER_MS = 5000;
/** A write blocks the whole run, so the next one waits this many times as long, and includes what came meanwhile. */
const REST_FACTOR = 2;
const LONGEST_REST_MS = 500;

/** The registry and the secrets in one home folder. Reading takes no lock, since every write is atomic. */
export class Store {
  readonly home: string;
  readonly #registryPath: string;
  readonly #secretsPath: string;
  readonly #pending: PendingChange[] = [];
  #registry: RegistryView | undefined;
  #written: FormattedRegistry | undefined;
  #secrets: Secrets | undefined;
  #index: { of: RegistryView; devices: DeviceIndex } | undefined;
  #gathered: Change[] | undefined;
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

  /** The records of {@link registry}, for looking up. Do not keep it across an `await`: a change reuses its indexes. */
  get devices(): DeviceIndex {
    if (this.#index?.of !== this.registry) this.#index = { of: this.registry, devices: new DeviceIndex(this.registry) };
    return this.#index.devices;
  }

  secretsOf({ id }: Pick<Device, 'id'>): DeviceSecrets {
    const { devices } = this.#allSecrets();
    const secrets = (id && (devices[id] ?? devices[originalIdOf(id) ?? id])) || {};
    for (const secret of [secrets.password, secrets.key, secrets.otaPassword, secrets.pendingPassword])
      keepSecret(secret);
    return secrets;
  }

  brokerPassword(url: string): string | undefined {
    return keepSecret(this.#allSecrets().brokers[url]);
  }

  /**
   * Changes the files under the lock, and resolves once they are on disk. Changes that are requested together share
   * one write, so `change` may throw only before it has modified anything. It is called again if the
   * lock is lost before the write.
   */
  update<T>(change: (stored: Stored) => T): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.#pending.push({ apply: change, resolve, reject }) > 1) return;
      setTimeout(() => this.#flush(), Math.max(0, this.#restsUntil - performance.now()));
    });
  }

  /** Like {@link update}, for a change that nothing depends on: within {@link batchUpdates} it resolves at once. */
  async updateSoon(change: Change): Promise<void> {
    if (this.#gathered) this.#gathered.push(change);
    else await this.update(change);
  }

  /**
   * Holds back the changes of `updateSoon` while `work` runs, and writes them every few seconds and at its end. Every
   * write costs as much as the whole registry, so a run over a fleet must not wait for one after each device.
   */
  async batchUpdates<T>(work: () => Promise<T>, onError: (error: unknown) => void): Promise<T> {
    if (this.#gathered) return work();
    const gathered: Change[] = [];
    let saved: Promise<unknown> = Promise.resolve();
    const save = (): void => {
      saved = Promise.all([saved, ...gathered.splice(0).map((change) => this.update(change))]).catch(onError);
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

  #allSecrets(): Secrets {
    this.#secrets ??= readSecrets(this.#secretsPath);
    return this.#secrets;
  }

  /** Not stopped by Ctrl-C: what was already sent to a device must still be recorded. */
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
    const { registry, text: oldRegistry } = readRegistry(this.#registryPath, this.#written);
    const secrets = readSecrets(this.#secretsPath);
    const oldSecrets = formatSecrets(secrets);
    for (const { id } of registry.devices) {
      const original = originalIdOf(id);
      if (original !== undefined) secrets.devices[id] ??= { ...secrets.devices[original] };
    }
    const stored = { registry, secrets, devices: new DeviceRepository(registry, secrets, this.#index?.devices) };
    // The indexes are about to hold changes that may never reach the disk.
    this.#index = undefined;
    const settlers = batch.map(({ apply, resolve, reject }) => {
      try {
        const result = apply(stored);
        return () => resolve(result);
      } catch (error) {
        return () => reject(error);
      }
    });
    for (const device of registry.devices) {
      const masked = moveQueryToSecrets(device, secrets.devices);
      if (masked !== device) stored.devices.save(masked);
    }
    const [newRegistry, newSecrets] = [formatRegistry(registry), formatSecrets(secrets)];
    // Secrets first: a crash between the two leaves a secret without a device, never the reverse.
    if (newSecrets !== oldSecrets) write(this.#secretsPath, newSecrets, PRIVATE);
    if (newRegistry !== oldRegistry) write(this.#registryPath, newRegistry);
    [this.#registry, this.#secrets, this.#written] = [registry, secrets, { registry, text: newRegistry }];
    this.#index = { of: registry, devices: stored.devices };
    return settlers;
  }
}
