import { type Address, parseAddress } from '../../core/address.js';
import { sameLabel } from '../../core/device.js';
import { formatDuration } from '../../core/duration.js';
import { EspctlError } from '../../core/errors.js';
import { type Action, isAction, perform, type Result, sent } from '../../core/outcome.js';
import { NO_DEADLINE } from '../../core/step.js';
import type { TaskContext } from '../../core/task-context.js';
import { listed } from '../../core/text.js';
import type { Light, StreamTarget } from '../../drivers/capabilities/light.js';
import type { DeviceContext } from '../../drivers/context.js';
import { DDP_PORT } from '../../protocols/pixels/ddp.js';
import { type Frame, newFrame, type PixelProtocol } from '../../protocols/pixels/frame.js';
import { WLED_PORT } from '../../protocols/pixels/wled.js';
import { isReady, resolveDevices } from '../../runtime/resolve.js';
import { runOn, runTask } from '../../runtime/runner.js';
import type { Session } from '../../runtime/session.js';
import { createTask, type Task } from '../../runtime/task.js';
import { pickLight } from '../light/pick.js';
import { restoreLight } from '../light/restore.js';
import { planChange } from '../light/validate.js';
import { pace, type StreamStats } from './pace.js';
import { type SenderOptions, senderFor } from './sender.js';
import type { Drawing, Source } from './sources.js';

export interface StreamRequest extends Omit<SenderOptions, 'protocol' | 'host' | 'port'> {
  source: Source;
  /** Draws for a strip that reports its length or channels. What the user has given wins. */
  fitTo?(strip: Partial<Pick<Drawing, 'pixels' | 'layout'>>): Drawing;
  /** Whether the source can feed several strips. */
  isShareable: boolean;
  fps: number;
  forMs: number;
  protocol?: PixelProtocol;
  to?: Address;
  light?: string;
  /** The effect that listens, where it has another name. */
  effect?: string;
  onFrame?(frame: Frame): void;
}

export interface Streamed extends StreamStats {
  protocol: PixelProtocol;
  pixels: number;
  fps: number;
}

/** Whether the request says by itself where the frames go, so that no adopted device is needed. */
export function hasOwnTarget({ to, multicast, serialPort }: StreamRequest): boolean {
  return to !== undefined || Boolean(multicast) || serialPort !== undefined;
}

function protocolOfTarget({ serialPort, to }: StreamRequest): PixelProtocol | undefined {
  if (serialPort !== undefined) return 'adalight';
  if (to?.port === DDP_PORT) return 'ddp';
  return to?.port === WLED_PORT ? 'wled' : undefined;
}

/** Streams pixels to a bare target, or to the selected devices, starting and ending the effect that receives them. */
export async function streamPixels(session: Session, request: StreamRequest): Promise<Result<Streamed>[]> {
  const protocol = request.protocol ?? protocolOfTarget(request);
  if (hasOwnTarget(request) && !session.settings.devices) {
    const task = createTask(session, request.serialPort ?? request.to?.host ?? 'multicast');
    return [await runTask(task, async () => planStream(request, protocol ?? 'e131', request.to ?? {}, task))];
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

/** The light's preferred target for the protocol, unless `--effect` names the effect that receives. */
function targetOf({ streamTargets = [] }: Light, { protocol, effect }: StreamRequest): StreamTarget | undefined {
  if (effect === undefined) return streamTargets.find((target) => !protocol || target.protocol === protocol);
  const known = streamTargets.find((target) => sameLabel(target.effect ?? '', effect));
  return { effect, protocol: protocol ?? known?.protocol ?? 'e131' };
}

async function planOnLight(
  lights: Light[],
  request: StreamRequest,
  context: DeviceContext & Task,
  signal: AbortSignal,
): Promise<Action<Streamed>> {
  const receivers = lights.filter((light) => targetOf(light, request));
  const choices = request.light === undefined && receivers.length > 0 ? receivers : lights;
  const light = await pickLight(choices, request.light, context, signal);
  const target = targetOf(light, request);
  if (!target) {
    const message = `${light.name} has no effect that listens for ${request.protocol ?? 'pixels'}.`;
    const hint = `Its effects: ${listed(light.features.effects) || 'none'}. Name one with --effect, or stream with --to HOST.`;
    throw new EspctlError('UNSUPPORTED', message, { hint });
  }
  const { address } = context.device;
  const host = request.to?.host ?? (request.multicast || address === null ? undefined : parseAddress(address).host);
  const fitted = { ...request, ...request.fitTo?.(target) };
  const streaming = planStream(fitted, target.protocol, { host, port: request.to?.port ?? target.port }, context);
  const before = await light.read(signal);
  target.check?.();
  if (target.effect === undefined) return withRelease(streaming, target, context);
  const start = planChange(light, { state: 'on', effect: target.effect }, before);
  return {
    sends: [...(isAction(start) ? start.sends : []), ...streaming.sends, 'then the state that it has now'],
    async perform(signal) {
      await context.finish(signal, (signal) => perform(start, signal));
      try {
        return await streaming.perform(signal);
      } finally {
        const wasReceiving = before.state === 'on' && before.effect === target.effect;
        if (!wasReceiving) await restoreLight(light, before, context, signal, ['effect']);
      }
    },
  };
}

/** For a light that always listens, and reports whether a stream arrives. */
function withRelease(streaming: Action<Streamed>, { release }: StreamTarget, context: TaskContext): Action<Streamed> {
  if (!release) return streaming;
  return {
    sends: [...streaming.sends, 'then the end of the stream'],
    async perform(signal) {
      const report = await streaming.perform(signal).catch(async (error: unknown) => {
        await context.finish(signal, release).catch(() => {});
        throw error;
      });
      if (await context.finish(signal, release)) {
        return sent(report.data, 'The device received the stream, but acknowledges no single frame.');
      }
      throw new EspctlError('NOT_CONFIRMED', 'The device reports that it has received no stream.', {
        hint: 'Check that UDP can reach it, and that it is set to receive realtime data.',
      });
    },
  };
}

function planStream(
  request: StreamRequest,
  protocol: PixelProtocol,
  { host, port }: Partial<Address>,
  context: TaskContext,
): Action<Streamed> {
  const { source, pixels, forMs, onFrame } = request;
  const sender = senderFor({ ...request, protocol, host, port });
  const fps = Math.min(request.fps, Math.max(0.01, Math.floor((sender.maxFps ?? request.fps) * 100) / 100));
  if (fps < request.fps)
    context.warn(`The wire carries ${fps} frames a second. Raise --baud, on the device too, for more.`);
  const length = Number.isFinite(forMs) ? `for ${formatDuration(forMs)}` : 'until it ends or Ctrl-C';
  return {
    sends: [`${sender.description}: ${pixels} pixels, ${fps} frames a second, ${length}`],
    async perform(signal) {
      const send = await sender.open(context, signal);
      const show = (frame: Frame): Promise<void> => {
        onFrame?.(frame);
        return send(frame, signal);
      };
      if (!onFrame) context.progress(`streaming ${length}`);
      try {
        const stats = await context.step(signal, NO_DEADLINE, (step) => pace(source, show, { fps, forMs }, step));
        return sent({ protocol, pixels, fps, ...stats }, 'No pixel protocol acknowledges a frame.');
      } finally {
        // A receiver keeps its last frame.
        await context.finish(signal, (signal) => send(newFrame(pixels), signal, true));
      }
    },
  };
}
