import { sleep } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { type Action, confirmed, type Report, sent } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import type { Animation, Light, LightState } from '../../drivers/capabilities/light.js';
import type { Keyframes } from './keyframes.js';
import { type PlaybackStats, play, type Timing } from './player.js';
import { restoreLight } from './restore.js';

const SHORTEST_STEP_MS = 20;
/** Of a wave's many levels a light reports only some; it is enough to have seen it move. */
const MOST_AWAITED_LEVELS = 11;

/** One light's part in an animation. */
export interface Part {
  light: Light;
  before: LightState;
  phase?: number;
  /** How long it waits before a score that does not repeat. */
  delayMs?: number;
}

export interface Performed {
  playedBy: 'device' | 'espctl';
  /** Whether the light is still playing. */
  running: boolean;
}

/** The weakest of several reports decides. */
function overall(reports: Report<unknown>[], data: Performed): Report<Performed> {
  const unconfirmed = reports.find(({ outcome }) => outcome === 'sent');
  return unconfirmed ? { ...unconfirmed, data } : confirmed(data);
}

/** Restores every light, also when one of them fails. */
async function restoreAll(parts: Part[], context: TaskContext, signal: AbortSignal): Promise<Report<LightState>[]> {
  const restorations: Promise<Report<LightState>>[] = [];
  for (const { light, before } of parts) {
    restorations.push(restoreLight(light, before, context, signal));
    await Promise.allSettled(restorations);
  }
  return Promise.all(restorations);
}

/** Plans an animation on the lights' own engines. Gives undefined unless each of them can play it. */
export function playOnDevice(
  parts: Part[],
  animation: Animation,
  forMs: number | undefined,
  context: TaskContext,
): Action<Performed> | undefined {
  const starts = parts.flatMap(({ light, before, phase }) => light.animate?.({ ...animation, phase }, before) ?? []);
  if (starts.length < parts.length) return undefined;
  const data: Performed = { playedBy: 'device', running: forMs === undefined };
  const ending = forMs === undefined ? [] : [`after ${formatDuration(forMs)}, the state that it has now`];
  return {
    sends: [...starts.flatMap(({ sends }) => sends), ...ending],
    preview: data,
    async perform(signal) {
      const reports: Report<LightState>[] = [];
      try {
        for (const start of starts) reports.push(await context.finish(signal, (signal) => start.perform(signal)));
      } catch (error) {
        // What was to end by itself must not play on for good because its confirmation, or another light, failed.
        if (forMs !== undefined) await restoreAll(parts.slice(0, reports.length + 1), context, signal).catch(() => {});
        throw error;
      }
      if (forMs !== undefined) {
        context.allow(signal, Number.POSITIVE_INFINITY);
        context.progress(`playing for ${formatDuration(forMs)}`);
        await sleep(forMs, signal).catch(() => {});
        await restoreAll(parts, context, signal);
      }
      return overall(reports, data);
    },
  };
}

function checkPlayable(parts: Part[], { levels, stepMs }: Keyframes): void {
  if (stepMs < SHORTEST_STEP_MS) {
    throw badInput(`espctl cannot play steps of ${stepMs}ms.`, `Use --interval ${SHORTEST_STEP_MS}ms or more.`);
  }
  const switched = parts.find(({ light }) => !light.features.fields.includes('brightness'));
  if (switched && levels.some((level) => level > 0 && level < 100)) {
    const hint = 'It can blink, and play a pattern of + and -.';
    throw new EspctlError('UNSUPPORTED', `${switched.light.name} cannot be dimmed.`, { hint });
  }
}

function wasReported({ played, reported }: PlaybackStats): boolean {
  return reported.size >= (played.size > MOST_AWAITED_LEVELS ? 2 : played.size);
}

/** Plans to play a score step by step, and to restore the lights afterwards. */
export function playFromHere(
  parts: Part[],
  score: Keyframes,
  { forMs, origin }: Timing,
  context: TaskContext,
  signal: AbortSignal,
): Action<Performed> {
  checkPlayable(parts, score);
  const data: Performed = { playedBy: 'espctl', running: false };
  const length = Number.isFinite(forMs) ? `for ${formatDuration(forMs)}` : 'until it ends or Ctrl-C';
  const playPart = ({ light, phase = 0, delayMs = 0 }: Part): Promise<PlaybackStats> => {
    const keepsStep = origin !== undefined && score.repeats;
    const shifted = keepsStep ? origin - phase * score.levels.length * score.stepMs : performance.now() + delayMs;
    return play(score, (level) => light.show(level, signal), { forMs, origin: shifted }, signal);
  };
  return {
    sends: [`a brightness every ${Math.round(score.stepMs)}ms, ${length}`, 'then the state that it has now'],
    preview: data,
    async perform(signal) {
      context.allow(signal, Number.POSITIVE_INFINITY);
      context.progress(`playing ${length}`);
      const stats = await Promise.all(parts.map(playPart)).catch(async (error: unknown) => {
        await restoreAll(parts, context, signal).catch(() => {});
        throw error;
      });
      const report = overall(await restoreAll(parts, context, signal), data);
      if (report.outcome === 'sent' || stats.every(wasReported)) return report;
      return sent(data, 'The light did not report every level.');
    },
  };
}
