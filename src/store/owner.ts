import { lchownSync, statSync } from 'node:fs';
import { dirname } from 'node:path';

/** Sets the owner and group as far as this user and the file system allow. */
export function setOwner(path: string, { uid, gid }: { uid: number; gid: number }): void {
  try {
    lchownSync(path, process.geteuid?.() === 0 ? uid : -1, gid);
  } catch {
    // A user cannot give a file to a group that they are not in, and some file systems have no owners.
  }
}

/** Gives what root has created to the owner of its folder, who would otherwise be locked out after one `sudo`. */
export function inheritOwner(path: string): void {
  if (process.geteuid?.() === 0) setOwner(path, statSync(dirname(path)));
}
