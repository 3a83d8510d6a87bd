import { type DeviceSecrets, isAdopted } from '../../core/device.js';
import { hasCode } from '../../core/errors.js';
import type { UploadOptions } from '../../drivers/capabilities/ota.js';
import type { DeviceContext } from '../../drivers/context.js';
import type { Task } from '../../runtime/task.js';
import { type Access, readBuilds } from '../../store/builds.js';
import { notesOf, saveNotes } from './notes.js';
import type { Release } from './release.js';

// A key or password in a YAML file applies only once that file is installed. Around an update or a rollback, or after
// an update by another tool, a device may therefore have the stored one, the file's, or that of a kept image.

type Context = DeviceContext & Task;

const isRefusal = (error: unknown): boolean => hasCode(error, 'AUTH_REQUIRED', 'AUTH_FAILED');

/** What the firmware of a release asks of a client. The bundled firmware has no secret compiled in. */
export function accessOf(release: Release | undefined): Access | undefined {
  const node = release?.built?.node;
  return node?.isBundled ? undefined : (node?.access ?? release?.record?.access);
}

/** That of the release, then those of earlier firmware. Only the release can make espctl give up encryption. */
export function knownAccess({ session, device }: Context, release: Release | undefined): Access[] {
  const records = isAdopted(device) ? readBuilds(session.store.home, device).records : [];
  const earlier = records.flatMap(({ access }) => (access ? { ...access, isPlain: false } : []));
  return [accessOf(release) ?? [], earlier].flat();
}

/** The secrets that `access` states. Any other stays as it is, such as the login of a proxy. */
export function secretsIn({ key, isPlain, otaPassword, username, password }: Access): DeviceSecrets {
  const stated = Object.entries({ key, otaPassword, username, password }).filter(([, value]) => value !== undefined);
  return { ...(isPlain && { key: undefined }), ...Object.fromEntries(stated) };
}

export function otaLogins(context: Context, release: Release | undefined): UploadOptions['logins'] {
  const known = knownAccess(context, release);
  const otaPort = notesOf(context.device).yamlPort ?? known[0]?.otaPort;
  return [{ otaPort, otaPassword: context.secrets.otaPassword }, ...known];
}

const loginIn = ({ key, username, password }: DeviceSecrets): DeviceSecrets => ({ key, username, password });

/** Calls `ask`, and again with each other login for as long as the device refuses. One that works stays in use. */
export async function withAnyLogin<T>(context: DeviceContext, known: Access[], ask: () => Promise<T>): Promise<T> {
  try {
    return await ask();
  } catch (error) {
    if (!isRefusal(error)) throw error;
    const first = loginIn(context.secrets);
    const logins = known.map((access) => loginIn({ ...first, ...secretsIn(access) }));
    const others = new Map(logins.map((login) => [JSON.stringify(login), login]));
    others.delete(JSON.stringify(first));
    for (const login of others.values()) {
      context.logIn(login);
      try {
        return await ask();
      } catch (next) {
        context.logIn(first);
        if (!isRefusal(next)) throw next;
      }
    }
    throw error;
  }
}

async function saveSecrets({ session, device }: Context, secrets: DeviceSecrets): Promise<void> {
  if (!isAdopted(device) || session.settings.dryRun) return;
  const stored: Record<string, unknown> = { ...session.store.secretsOf(device) };
  if (Object.entries(secrets).every(([name, value]) => stored[name] === value)) return;
  await session.store.update(({ devices }) => {
    const current = devices.find('id', device.id);
    if (current) devices.save(current, secrets);
  });
}

/** Makes first contact with the device. A login that works in place of the stored one replaces it. */
export async function reachWithAnyLogin(context: Context, known: Access[]): Promise<void> {
  if (known.length === 0) return;
  const before = JSON.stringify(loginIn(context.secrets));
  await withAnyLogin(context, known, () => context.checkIdentity());
  const login = loginIn(context.secrets);
  if (context.isStored && JSON.stringify(login) !== before) await saveSecrets(context, login);
}

/** Stores what the firmware that now runs asks of a client. */
export async function saveAccess(context: Context, access: Access): Promise<void> {
  await saveSecrets(context, secretsIn(access));
  await saveNotes(context, { yamlPort: access.otaPort });
}
