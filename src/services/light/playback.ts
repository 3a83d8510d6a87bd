import { abortable, sleep } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { type Action, confirmed, type Report, sent } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { TaskContext } from '../../core/task-context.js';
import type { Animation, Light, LightState } from '../../drivers/capabilities/light.js';
import type { Keyframes } from './keyframes.js';
import { type PlaybackStats, play, type Timing } from './player.js';
import { restoreLight } from './restore.js';

const SHORTEST_STEP_MS = 20;
/** Of a wave's many levels a light reports only some; it is enough to have seen it move. */
const MOST_AWAITED_LEVELS = 11;

/** One light in an animation. */
export interface Track {
  light: Light;
  before: LightState;
  phase?: number;
  /** How long it waits before an animation that does not repeat. */
  delayMs?: number;
}

export interface Playback {
  playedBy: 'device' | 'espctl';
  /** Whether the light is still playing. */
  running: boolean;
}

/** The weakest of several reports decides. */
function overall(reports: Report<unknown>[], data: Playback): Report<Playback> {
  const unconfirmed = reports.find(({ outcome }) => outcome === 'sent');
  return unconfirmed ? { ...unconfirmed, data } : confirmed(data);
}

/** Restores every light, also when one of them fails. */
async function restoreAll(tracks: Track[], context: TaskContext, signal: AbortSignal): Promise<Report<LightState>[]> {
  const restorations: Promise<Report<LightState>>[] = [];
  for (const { light, before } of tracks) {
    restorations.push(restoreLight(light, before, context, signal));
    await Promise.allSettled(restorations);
  }
  return Promise.all(restorations);
}

/** Plans an animation on the lights' own engines. Returns undefined unless each of them can play it. */
export function playOnDevice(
  tracks: Track[],
  animation: Animation,
  forMs: number | undefined,
  context: TaskContext,
): Action<Playback> | undefined {
  const starts = tracks.flatMap(({ light, before, phase }) => light.animate?.({ ...animation, phase }, before) ?? []);
  if (starts.length < tracks.length) return undefined;
  const data: Playback = { playedBy: 'device', running: forMs === undefined };
  const ending = forMs === undefined ? [] : [`after ${formatDuration(forMs)}, the state that it has now`];
  return {
    sends: [...starts.flatMap(({ sends }) => sends), ...ending],
    preview: data,
    async perform(signal) {
      const reports: Report<LightState>[] = [];
      try {
        for (const start of starts) reports.push(await context.finish(signal, (signal) => start.perform(signal)));
      } catch (error) {
        // An animation with a time limit must not run forever because its confirmation, or another light, failed.
        if (forMs !== undefined) await restoreAll(tracks.slice(0, reports.length + 1), context, signal).catch(() => {});
        throw error;
      }
      if (forMs !== undefined) {
        context.progress(`playing for ${formatDuration(forMs)}`);
        await context.step(signal, NO_DEADLINE, (signal) => sleep(forMs, signal)).catch(() => {});
        await restoreAll(tracks, context, signal);
      }
      return overall(reports, data);
    },
  };
}

export function canShow({ features }: Light, { levels }: Keyframes): boolean {
  return features.fields.includes('brightness') || !levels.some((level) => level > 0 && level < 100);
}

function checkPlayable(tracks: Track[], keyframes: Keyframes): void {
  const { stepMs } = keyframes;
  if (stepMs < SHORTEST_STEP_MS) {
    throw badInput(`espctl cannot play steps of ${stepMs}ms.`, `Use --interval ${SHORTEST_STEP_MS}ms or more.`);
  }
  const switched = tracks.find(({ light }) => !canShow(light, keyframes));
  if (switched) {
    const hint = 'It can blink, and play a pattern of + and -.';
    throw new EspctlError('UNSUPPORTED', `${switched.light.name} cannot be dimmed.`, { hint });
  }
}

function wasReported({ played, reported }: PlaybackStats): boolean {
  return reported.size >= (played.size > MOST_AWAITED_LEVELS ? 2 : played.size);
}

/** Plans to play keyframes step by step, and to restore the lights afterwards. */
export function playFromHost(
  tracks: Track[],
  keyframes: Keyframes,
  { forMs, origin }: Timing,
  context: TaskContext,
): Action<Playback> {
  checkPlayable(tracks, keyframes);
  const data: Playback = { playedBy: 'espctl', running: false };
  const length = Number.isFinite(forMs) ? `for ${formatDuration(forMs)}` : 'until it ends or Ctrl-C';
  const lastSteps = new Map<Light, Promise<boolean>>();
  const show = (light: Light, level: number, signal: AbortSignal): Promise<boolean> => {
    const shown = light.show(level, signal);
    if (!light.queuesChanges) lastSteps.set(light, shown);
    return shown;
  };
  // A step that is still on its way to a slow light would otherwise overwrite the restored state.
  const restore = async (signal: AbortSignal): Promise<Report<LightState>[]> => {
    const settled = Promise.allSettled(lastSteps.values());
    await context.finish(signal, (signal) => abortable(settled, signal)).catch(() => {});
    return restoreAll(tracks, context, signal);
  };
  const playTrack = ({ light, phase = 0, delayMs = 0 }: Track, signal: AbortSignal): Promise<PlaybackStats> => {
    const isSynchronised = origin !== undefined && keyframes.repeats;
    const shifted = isSynchronised
      ? origin - phase * keyframes.levels.length * keyframes.stepMs
      : performance.now() + delayMs;
    return play(keyframes, (level) => show(light, level, signal), { forMs, origin: shifted }, signal);
  };
  return {
    sends: [`a brightness every ${Math.round(keyframes.stepMs)}ms, ${length}`, 'then the state that it has now'],
    preview: data,
    async perform(signal) {
      context.progress(`playing ${length}`);
      // The outer signal, since a light may report its last level after the step has ended.
      const playAll = async (step: AbortSignal): Promise<PlaybackStats[]> => {
        for (const { light } of tracks) if (light.preparePlayback) await context.finish(step, light.preparePlayback);
        return Promise.all(tracks.map((track) => playTrack(track, signal)));
      };
      const stats = await context.step(signal, NO_DEADLINE, playAll).catch(async (error: unknown) => {
        await restore(signal).catch(() => {});
        throw error;
      });
      const report = overall(await restore(signal), data);
      if (report.outcome === 'sent' || stats.every(wasReported)) return report;
      return sent(data, 'The light did not report every level.');
    },
  };
}
