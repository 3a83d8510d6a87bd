import { sleep } from '../../core/async.js';
import { formatDuration } from '../../core/duration.js';
import { badInput } from '../../core/errors.js';
import { type Action, perform, type Report, type Result } from '../../core/outcome.js';
import type { Pattern } from '../../core/pattern.js';
import type { Scope } from '../../core/scope.js';
import type { Light, LightChange, LightState } from '../../drivers/capabilities/light.js';
import type { Session } from '../session.js';
import { type OfLight, runLightJob } from './job.js';
import { play, type Score } from './player.js';

export const DEFAULT_INTERVAL_MS = 200;
/** How long espctl plays a repeating pattern when nobody is there to stop it. */
const UNATTENDED_MS = 10_000;
const SHORTEST_STEP_MS = 20;

export interface PatternRequest {
  pattern: Pattern;
  intervalMs: number;
  forMs?: number;
  light?: string;
  /** Whether someone at a terminal can press Ctrl-C. */
  isAttended: boolean;
}

export interface Played {
  pattern: string;
  intervalMs: number;
  playedBy: 'device' | 'espctl';
  /** Whether the light is still playing it. */
  running: boolean;
}

type Playing = Omit<Played, 'playedBy' | 'running'>;

/** Has each light play a pattern: by itself where it has an engine, and otherwise step by step from here. */
export function playPattern(session: Session, request: PatternRequest): Promise<Result<OfLight<Played>>[]> {
  const { pattern, intervalMs, forMs } = request;
  const playing = { pattern: pattern.text, intervalMs };
  return runLightJob(session, {
    light: request.light,
    together: true,
    plan(light, before, link) {
      const start = light.animate?.({ mode: 'pattern', pattern, intervalMs }, before);
      const stage = { light, before, scope: link };
      if (start) return playOnDevice(stage, start, playing, forMs);
      const isEndless = pattern.repeats && !request.isAttended;
      const score = { levels: pattern.levels, repeats: pattern.repeats, stepMs: intervalMs };
      return playFromHere(stage, score, playing, forMs ?? (isEndless ? UNATTENDED_MS : Number.POSITIVE_INFINITY));
    },
  });
}

interface Stage {
  light: Light;
  before: LightState;
  scope: Scope;
}

function playOnDevice(stage: Stage, start: Action<LightState>, playing: Playing, forMs?: number): Action<Played> {
  const data: Played = { ...playing, playedBy: 'device', running: forMs === undefined };
  const ending = forMs === undefined ? [] : [`after ${formatDuration(forMs)}, the state that it has now`];
  return {
    sends: [...start.sends, ...ending],
    preview: data,
    async perform() {
      if (forMs === undefined) return { ...(await start.perform()), data };
      const { scope } = stage;
      const started = await scope.finishing(() => start.perform());
      scope.allow(Number.POSITIVE_INFINITY);
      scope.progress(`playing ${playing.pattern} for ${formatDuration(forMs)}`);
      await sleep(forMs, scope.signal).catch(() => {});
      await restore(stage);
      return { ...started, data };
    },
  };
}

function playFromHere(stage: Stage, score: Score, playing: Playing, forMs: number): Action<Played> {
  if (score.stepMs < SHORTEST_STEP_MS) {
    throw badInput(`espctl cannot play steps of ${score.stepMs}ms.`, `Use --interval ${SHORTEST_STEP_MS}ms or more.`);
  }
  const { light, scope } = stage;
  const isDimmable = light.features.fields.includes('brightness');
  if (!isDimmable && score.levels.some((level) => level > 0 && level < 100)) {
    throw badInput(`${light.name} cannot be dimmed.`, 'Use only + and - in the pattern.');
  }
  const data: Played = { ...playing, playedBy: 'espctl', running: false };
  const length = Number.isFinite(forMs) ? `for ${formatDuration(forMs)}` : 'until it ends or Ctrl-C';
  return {
    sends: [`each step of ${playing.pattern}, ${score.stepMs}ms apart, ${length}`, 'then the state that it has now'],
    preview: data,
    async perform() {
      scope.allow(Number.POSITIVE_INFINITY);
      scope.progress(`playing ${playing.pattern} ${length}`);
      let wasReported: () => boolean;
      try {
        wasReported = await play(score, (level) => light.show(level), forMs, scope.signal);
      } catch (error) {
        await restore(stage).catch(() => {});
        throw error;
      }
      const restored = await restore(stage);
      if (wasReported() && restored.outcome !== 'sent') return { outcome: 'confirmed', data };
      return { outcome: 'sent', data, note: restored.note ?? 'The light did not report every level.' };
    },
  };
}

/** Puts the light back as it was, or off where that is unknown. It runs after Ctrl-C too. */
function restore({ light, before, scope }: Stage): Promise<Report<LightState>> {
  const takes = (field: 'brightness' | 'effect' | 'transitionMs'): boolean => light.features.fields.includes(field);
  const isOn = before.state === 'on';
  const change: LightChange = {
    state: isOn ? 'on' : 'off',
    // A light that is off remembers its brightness, and the next "on" should find that one.
    ...(takes('brightness') && before.brightness && { brightness: before.brightness }),
    ...(takes('effect') && isOn && before.effect && before.effect !== 'none' && { effect: before.effect }),
  };
  if (takes('transitionMs') && change.effect === undefined) change.transitionMs = 0;
  // What the light shows at this moment is not known, so the driver must not take the change for a needless one.
  return scope.finishing(() => perform(light.change(change, { state: 'unknown' })));
}
