import { type Address, parseAddress } from '../../core/address.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError } from '../../core/errors.js';
import { type Action, isAction, perform, type Result, sent } from '../../core/outcome.js';
import type { TaskContext } from '../../core/task-context.js';
import { listed } from '../../core/text.js';
import type { Light } from '../../drivers/capabilities/light.js';
import type { DeviceContext } from '../../drivers/context.js';
import { type Frame, newFrame } from '../../protocols/pixels/frame.js';
import { WLED_PORT } from '../../protocols/pixels/wled.js';
import { isReady, resolveDevices } from '../../runtime/resolve.js';
import { runOn, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { createTask, type Task } from '../../runtime/task.js';
import { pickLight } from '../light/job.js';
import { restoreLight } from '../light/restore.js';
import { fitChange } from '../light/validate.js';
import { type Paced, pace } from './pace.js';
import { outletFor, PROTOCOLS, type Protocol, type Wiring } from './sender.js';
import type { Source } from './sources.js';

/** ESPHome's names for the effects that listen, unless its YAML gives others. */
const LISTENING_EFFECT: Record<Protocol, RegExp> = { e131: /e1\.?31|sacn/i, wled: /wled/i, adalight: /adalight/i };

export interface StreamRequest extends Omit<Wiring, 'protocol' | 'host' | 'port'> {
  source: Source;
  /** Whether the source can feed several strips. */
  isShareable: boolean;
  fps: number;
  forMs: number;
  protocol?: Protocol;
  to?: Address;
  light?: string;
  /** The effect that listens, where it has another name. */
  effect?: string;
  onFrame?(frame: Frame): void;
}

export interface Streamed extends Paced {
  protocol: Protocol;
  pixels: number;
  fps: number;
}

/** Whether the request says by itself where the frames go, so that no adopted device is needed. */
export function hasOwnTarget({
  to,
  multicast,
  serialPort,
}: Pick<StreamRequest, 'to' | 'multicast' | 'serialPort'>): boolean {
  return to !== undefined || Boolean(multicast) || serialPort !== undefined;
}

function protocolOfTarget({ serialPort, to }: StreamRequest): Protocol | undefined {
  if (serialPort !== undefined) return 'adalight';
  return to?.port === WLED_PORT ? 'wled' : undefined;
}

/** Streams pixels to a bare target, or to the selected devices, whose listening effect is started and ended for it. */
export async function streamPixels(session: Session, request: StreamRequest): Promise<Result<Streamed>[]> {
  const protocol = request.protocol ?? protocolOfTarget(request);
  if (hasOwnTarget(request) && !session.settings.devices) {
    const task = createTask(session, request.serialPort ?? request.to?.host ?? 'multicast');
    return [await runTask(task, async () => planStream(request, protocol ?? 'e131', request.to?.host, task))];
  }
  const candidates = await resolveDevices(session, { capability: 'light' });
  if (candidates.filter(isReady).length > 1 && (!request.isShareable || request.serialPort !== undefined)) {
    throw new EspctlError('USAGE', 'stdin and a serial port can each serve one device only.', { hint: 'Select one.' });
  }
  return runOn(session, candidates, {
    capability: 'light',
    together: true,
    plan: async (lights, context, signal) =>
      planOnLight(await lights.list(signal), { ...request, protocol }, context, signal),
  });
}

function listenerOf(
  { features }: Light,
  { protocol, effect }: StreamRequest,
): { protocol: Protocol; effect: string } | undefined {
  if (effect !== undefined)
    return { effect, protocol: protocol ?? (LISTENING_EFFECT.wled.test(effect) ? 'wled' : 'e131') };
  for (const candidate of protocol ? [protocol] : PROTOCOLS) {
    const found = features.effects.find((name) => LISTENING_EFFECT[candidate].test(name));
    if (found) return { protocol: candidate, effect: found };
  }
  return undefined;
}

async function planOnLight(
  lights: Light[],
  request: StreamRequest,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Action<Streamed>> {
  const listening = lights.filter((light) => listenerOf(light, request));
  const light = await pickLight(
    request.light === undefined && listening.length > 0 ? listening : lights,
    request.light,
    context,
    signal,
  );
  const listener = listenerOf(light, request);
  if (!listener) {
    throw new EspctlError(
      'UNSUPPORTED',
      `${light.name} has no effect that listens for ${request.protocol ?? 'pixels'}.`,
      {
        hint: `Its effects: ${listed(light.features.effects) || 'none'}. Name one with --effect, or stream with --to HOST.`,
      },
    );
  }
  const { address } = context.device;
  const host = request.to?.host ?? (request.multicast || address === null ? undefined : parseAddress(address).host);
  const streaming = planStream(request, listener.protocol, host, context);
  const before = await light.read(signal);
  const start = light.change(fitChange({ state: 'on', effect: listener.effect }, light, before), before, signal);
  return {
    sends: [...(isAction(start) ? start.sends : []), ...streaming.sends, 'then the state that it has now'],
    async perform(signal) {
      await context.finish(signal, (signal) => perform(start, signal));
      try {
        return await streaming.perform(signal);
      } finally {
        if (before.effect !== listener.effect) await restoreLight(light, before, context, signal, ['effect']);
      }
    },
  };
}

function planStream(
  request: StreamRequest,
  protocol: Protocol,
  host: string | undefined,
  context: TaskContext,
): Action<Streamed> {
  const { source, pixels, forMs, onFrame } = request;
  const outlet = outletFor({ ...request, protocol, host, port: request.to?.port });
  const fps = Math.min(request.fps, Math.max(0.01, Math.floor(outlet.mostFps * 100) / 100));
  if (fps < request.fps)
    context.warn(`The wire carries ${fps} frames a second. Raise --baud, on the device too, for more.`);
  const length = Number.isFinite(forMs) ? `for ${formatDuration(forMs)}` : 'until it ends or Ctrl-C';
  return {
    sends: [`${outlet.description}: ${pixels} pixels, ${fps} frames a second, ${length}`],
    async perform(signal) {
      const sender = await outlet.open(context, signal);
      const send = (frame: Frame): Promise<void> => {
        onFrame?.(frame);
        return sender.send(frame, signal);
      };
      context.allow(signal, Number.POSITIVE_INFINITY);
      if (!onFrame) context.progress(`streaming ${length}`);
      try {
        const paced = await pace(source, send, { fps, forMs }, signal);
        return sent({ protocol, pixels, fps, ...paced }, 'No pixel protocol acknowledges a frame.');
      } finally {
        // A receiver keeps its last frame.
        await context.finish(signal, (signal) => sender.send(newFrame(pixels), signal, true));
      }
    },
  };
}
