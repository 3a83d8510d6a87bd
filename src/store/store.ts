import { join } from 'node:path';
import type { Device, DeviceSecrets } from '../core/device.js';
import { keepSecret } from '../core/secrecy.js';
import { writeAtomically } from './files.js';
import { withLock } from './lock.js';
import { formatRegistry, type Registry, readRegistry } from './registry.js';
import { formatSecrets, readSecrets, type Secrets } from './secrets.js';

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

/** The registry and the secrets in one home folder. Reading takes no lock, since every write is atomic. */
export class Store {
  readonly home: string;
  readonly #registryPath: string;
  readonly #secretsPath: string;
  readonly #pending: PendingChange[] = [];
  #registry: Registry | undefined;
  #secrets: Secrets | undefined;

  constructor(home: string) {
    this.home = home;
    this.#registryPath = join(home, 'registry.json');
    this.#secretsPath = join(home, 'secrets.json');
  }

  /** As it was when first read, or after this run's last change. */
  get registry(): Readonly<Registry> {
    this.#registry ??= readRegistry(this.#registryPath);
    return this.#registry;
  }

  secretsOf(device: Pick<Device, 'id'>): DeviceSecrets {
    const secrets = this.#allSecrets().devices[device.id] ?? {};
    for (const secret of [secrets.password, secrets.key, secrets.otaPassword]) keepSecret(secret);
    return secrets;
  }

  brokerPassword(url: string): string | undefined {
    return keepSecret(this.#allSecrets().brokers[url]);
  }

  /**
   * Changes the files under the lock, and resolves once they are on disk. Changes that are asked for together share
   * one write, so `change` must throw, if it does, before it has touched anything.
   */
  update<T>(change: (stored: Stored) => T): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      if (this.#pending.push({ apply: change, resolve, reject }) === 1) setImmediate(() => this.#flush());
    });
  }

  #allSecrets(): Secrets {
    this.#secrets ??= readSecrets(this.#secretsPath);
    return this.#secrets;
  }

  /** Not stopped by Ctrl-C: what a device has already been told must still be recorded. */
  async #flush(): Promise<void> {
    let batch: PendingChange[] | undefined;
    try {
      const settlers = await withLock(this.home, new AbortController().signal, () => {
        batch = this.#pending.splice(0);
        return this.#write(batch);
      });
      for (const settle of settlers) settle();
    } catch (error) {
      for (const { reject } of batch ?? this.#pending.splice(0)) reject(error);
    }
  }

  #write(batch: PendingChange[]): (() => void)[] {
    const stored = { registry: readRegistry(this.#registryPath), secrets: readSecrets(this.#secretsPath) };
    const [oldRegistry, oldSecrets] = [formatRegistry(stored.registry), formatSecrets(stored.secrets)];
    const settlers = batch.map(({ apply, resolve, reject }) => {
      try {
        const result = apply(stored);
        return () => resolve(result);
      } catch (error) {
        return () => reject(error);
      }
    });
    const [registry, secrets] = [formatRegistry(stored.registry), formatSecrets(stored.secrets)];
    // Secrets first: a crash between the two leaves a secret without a device, never the reverse.
    if (secrets !== oldSecrets) writeAtomically(this.#secretsPath, secrets, 0o600);
    if (registry !== oldRegistry) writeAtomically(this.#registryPath, registry);
    [this.#registry, this.#secrets] = [stored.registry, stored.secrets];
    return settlers;
  }
}
