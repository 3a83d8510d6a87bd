import { confirmed, type Result } from '../../core/outcome.js';
import { runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { createTask } from '../../runtime/task.js';
import { Directory, putLabel, saveNotes } from '../proximity/directory.js';
import type { Drift } from './converge.js';

/** Proximity labels by MAC. */
export type Labels = Record<string, string>;

export function storedLabels(session: Session): Labels {
  const labels = new Directory(session).labels().sort((one, other) => (one.mac < other.mac ? -1 : 1));
  return Object.fromEntries(labels.map(({ mac, label }) => [mac, label]));
}

/** Adds or changes the declared labels, and keeps the others. There is a result only if one differs. */
export async function applyLabels(session: Session, labels: Labels, isPlan = false): Promise<Result<Drift>[]> {
  if (Object.keys(labels).length === 0) return [];
  const stored = storedLabels(session);
  const differing = Object.entries(labels).filter(([mac, label]) => stored[mac] !== label);
  if (differing.length === 0) return [];
  const data: Drift = {
    changes: differing.map(([mac, to]) => ({ key: `labels.${mac}`, ...(mac in stored && { from: stored[mac] }), to })),
  };
  const result = await runTask(createTask(session, 'proximity labels'), async () => {
    if (isPlan) return { ...confirmed(data), finding: true };
    return {
      sends: ['nothing; the labels are stored on this machine'],
      preview: data,
      async perform() {
        await saveNotes(session, (notes) => {
          for (const [mac, label] of differing) putLabel(session, notes, mac, label);
        });
        return confirmed(data);
      },
    };
  });
  return [result];
}
