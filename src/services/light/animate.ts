import { badInput } from '../../core/errors.js';
import { mapPlan, type Result } from '../../core/outcome.js';
import type { Animation } from '../../drivers/capabilities/light.js';
import { isReady, resolveDevices } from '../../runtime/resolve.js';
import { runOn } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { inSteps, type OfLight } from './job.js';
import { keyframesOf } from './keyframes.js';
import { pickLights } from './pick.js';
import { canShow, type Playback, playFromHost, playOnDevice } from './playback.js';

export const DEFAULT_STEP_MS = 200;
/** How long espctl plays something that repeats when nobody is there to stop it. */
export const UNATTENDED_MS = 10_000;

export interface AnimationRequest {
  animation: Animation;
  /** Assigns each light its own phase, in their order, so that they make a chase. */
  spread?: boolean;
  forMs?: number;
  /** The values of `--light`, of which `all` is every light of the device. */
  lights?: string[];
  /** Whether someone at a terminal can press Ctrl-C. */
  isAttended: boolean;
}

export interface Played extends Playback {
  mode: Animation['mode'];
  pattern?: string;
  intervalMs: number;
  /** The phase of each light, where one was asked for. */
  phases?: number[];
}

/** Plays an animation on the lights' own engines where they have one, and otherwise step by step from espctl. */
export async function animate(session: Session, request: AnimationRequest): Promise<Result<OfLight<Played>>[]> {
  const { animation, spread, forMs } = request;
  if (animation.mode === 'wave' && (animation.min ?? 0) >= (animation.max ?? 100)) {
    throw badInput('--min is not below --max.', 'A wave needs room between the two.');
  }
  const candidates = await resolveDevices(session, { capability: 'light' });
  const order = candidates.filter(isReady).map(({ name }) => name);
  const isPhased = spread || animation.phase !== undefined;
  const origin = isPhased ? performance.now() : undefined;
  const isDelayed = animation.mode === 'pulse' && (spread || Boolean(animation.phase));
  // Each light of a chase goes dark after its own pulse, and not only when the last one has had its turn.
  const keyframes = isDelayed ? { ...keyframesOf(animation), levels: [100, 0] } : keyframesOf(animation);
  const ownForMs = forMs ?? (keyframes.repeats && !request.isAttended ? UNATTENDED_MS : Number.POSITIVE_INFINITY);

  return runOn(session, candidates, {
    capability: 'light',
    together: true,
    async plan(lights, context, signal) {
      const picked = await pickLights(await lights.list(signal), { names: request.lights }, context, signal);
      // A wave for a group is meant for the lights that can be dimmed, and not for a relay beside them.
      const able = picked.filter((light) => canShow(light, keyframes));
      const chosen = context.inGroup && !request.lights && able.length > 0 ? able : picked;
      const tracks = await inSteps([...chosen.entries()], context, signal, async ([index, light], signal) => {
        const place = (order.indexOf(context.device.name) + index / chosen.length) / order.length;
        // A greater phase comes earlier in a cycle, so there the chase counts down.
        const phase = spread ? (isDelayed ? place : (1 - place) % 1) : animation.phase;
        const delayMs = isDelayed ? (phase ?? 0) * 2 * animation.intervalMs : undefined;
        return { light, before: await light.read(signal), phase, delayMs };
      });
      // An engine counts from its own boot, so two devices stay in sync only when espctl plays them.
      // Nor can it delay a pulse.
      const onDevice =
        isDelayed || (spread && order.length > 1) ? undefined : playOnDevice(tracks, animation, forMs, context);
      const plan = onDevice ?? playFromHost(tracks, keyframes, { forMs: ownForMs, origin }, context);
      return mapPlan(plan, (playback) => ({
        light: chosen.map(({ name }) => name).join(', '),
        mode: animation.mode,
        ...(animation.mode === 'pattern' && { pattern: animation.pattern.text }),
        intervalMs: animation.intervalMs,
        ...(isPhased && { phases: tracks.map(({ phase = 0 }) => Number(phase.toFixed(3))) }),
        ...playback,
      }));
    },
  });
}
