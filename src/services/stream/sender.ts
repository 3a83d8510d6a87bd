import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { hostPort } from '../../core/address.js';
import { abortable } from '../../core/async.js';
import { badInput, type EspctlError } from '../../core/errors.js';
import type { TaskContext } from '../../core/task-context.js';
import { networkError } from '../../protocols/network.js';
import { adalightFrame, adalightRate } from '../../protocols/pixels/adalight.js';
import { DDP_PORT, DdpSource } from '../../protocols/pixels/ddp.js';
import {
  E131_PORT,
  E131Source,
  LAST_UNIVERSE,
  multicastGroup,
  pixelsPerUniverse,
} from '../../protocols/pixels/e131.js';
import { type ChannelLayout, channelsOf, type Frame, type PixelProtocol } from '../../protocols/pixels/frame.js';
import { MOST_WLED_PIXELS, WLED_PORT, wledPackets } from '../../protocols/pixels/wled.js';
import { CONSOLE_BAUD, SerialLine } from '../../protocols/serial/line.js';

/** A receiver may open its port only when its effect starts, so a refusal counts only after this long. */
const SETTLING_MS = 500;
const WLED_HOLD_SECONDS = 2;

/** Where frames go, and in what form. */
export interface SenderOptions {
  protocol: PixelProtocol;
  layout: ChannelLayout;
  pixels: number;
  /** For the protocols that go over UDP. */
  host?: string;
  /** For E1.31, in place of a host. */
  multicast?: boolean;
  port?: number;
  universe?: number;
  /** The local address to send multicast from. */
  from?: string;
  serialPort?: string;
  baudRate?: number;
}

/** `isLast` signals the end of the stream, where the protocol can. */
type SendFrame = (frame: Frame, signal: AbortSignal, isLast?: boolean) => Promise<void>;

/** A validated destination for frames. Nothing is opened before `open`. */
export interface Sender {
  description: string;
  maxFps?: number;
  open(context: TaskContext, signal: AbortSignal): Promise<SendFrame>;
}

export function senderFor(options: SenderOptions): Sender {
  if (options.serialPort !== undefined && options.protocol !== 'adalight') {
    throw badInput(`--port is a serial port, which cannot carry ${options.protocol}.`, 'Give --to HOST:PORT.');
  }
  return { e131: e131Sender, ddp: ddpSender, wled: wledSender, adalight: adalightSender }[options.protocol](options);
}

function e131Sender({ layout, pixels, host, multicast, port = E131_PORT, universe = 1, from }: SenderOptions): Sender {
  if (host === undefined && !multicast)
    throw badInput("The device's address is not known.", 'Give --to HOST or --multicast.');
  const last = universe + Math.ceil(pixels / pixelsPerUniverse(layout)) - 1;
  if (last > LAST_UNIVERSE) throw badInput(`The strip would run past universe ${LAST_UNIVERSE}.`, 'Lower --universe.');
  const universes = last > universe ? `universes ${universe}-${last}` : `universe ${universe}`;
  return {
    description: `E1.31 to ${host === undefined ? 'multicast' : hostPort(host, port)}, ${universes}`,
    async open(context, signal) {
      const transmit = await openUdp(host, port, context, signal, from);
      const source = new E131Source(universe, layout);
      const sendOnce = (frame: Frame, isLast: boolean): Promise<void>[] =>
        source
          .packets(channelsOf(frame, layout), isLast)
          .map((one) => transmit(one.packet, multicastGroup(one.universe)));
      // A receiver ignores the data of a packet that ends the stream, and the standard asks for three of those.
      return async (frame, _signal, isLast) => {
        await Promise.all((isLast ? [false, true, true, true] : [false]).flatMap((ends) => sendOnce(frame, ends)));
      };
    },
  };
}

function ddpSender({ layout, host, port = DDP_PORT }: SenderOptions): Sender {
  if (host === undefined) throw badInput('DDP has no multicast.', 'Give --to HOST or --device.');
  if (layout === 'mono') throw badInput('DDP carries RGB or RGBW.', 'Leave out --channels, or use --protocol e131.');
  return {
    description: `DDP to ${hostPort(host, port)}`,
    async open(context, signal) {
      const transmit = await openUdp(host, port, context, signal);
      const source = new DdpSource(layout);
      return async (frame) => {
        await Promise.all(source.packets(channelsOf(frame, layout)).map((packet) => transmit(packet)));
      };
    },
  };
}

function wledSender({ layout, pixels, host, port = WLED_PORT }: SenderOptions): Sender {
  if (host === undefined) throw badInput('WLED has no multicast.', 'Give --to HOST or --device.');
  if (layout === 'mono' || (layout === 'rgbw' && pixels > MOST_WLED_PIXELS.rgbw)) {
    throw badInput(`WLED accepts RGB, or at most ${MOST_WLED_PIXELS.rgbw} pixels of RGBW.`, 'Use --protocol e131.');
  }
  return {
    description: `WLED to ${hostPort(host, port)}`,
    async open(context, signal) {
      const transmit = await openUdp(host, port, context, signal);
      return async (frame, _signal, isLast) => {
        const packets = wledPackets(channelsOf(frame, layout), layout, isLast ? 1 : WLED_HOLD_SECONDS);
        await Promise.all(packets.map((packet) => transmit(packet)));
      };
    },
  };
}

function adalightSender({ layout, pixels, serialPort, baudRate = CONSOLE_BAUD }: SenderOptions): Sender {
  if (serialPort === undefined) throw badInput('Adalight goes over a serial port.', 'Name it with --port.');
  if (layout !== 'rgb') throw badInput('Adalight accepts RGB only.', 'Leave out --channels.');
  return {
    description: `Adalight on ${serialPort} at ${baudRate} baud`,
    maxFps: adalightRate(pixels, baudRate),
    async open(context) {
      const line = await SerialLine.open(serialPort, baudRate);
      context.defer(() => line.close());
      // The device greets every second; unread, that would fill the port's buffer.
      line.onData(() => {});
      return async (frame, signal, isLast) => {
        await abortable(line.write(adalightFrame(channelsOf(frame, 'rgb'))), signal);
        if (isLast) await abortable(line.drain(), signal);
      };
    },
  };
}

/** Opens a socket to one host, or with no host for multicast groups. A connected socket gets an error when nothing listens. */
async function openUdp(
  host: string | undefined,
  port: number,
  context: TaskContext,
  signal: AbortSignal,
  from?: string,
): Promise<(packet: Buffer, group?: string) => Promise<void>> {
  const peer = hostPort(host ?? 'the multicast group', port);
  const socket = createSocket(host !== undefined && isIPv6(host) ? 'udp6' : 'udp4');
  context.defer(() => socket.close());
  try {
    if (host === undefined) socket.bind({ address: from });
    else socket.connect(port, host);
    await abortable(once(socket, host === undefined ? 'listening' : 'connect'), signal);
    if (host === undefined && from !== undefined) socket.setMulticastInterface(from);
  } catch (error) {
    throw networkError(error, peer);
  }
  const settledAt = performance.now() + (host === undefined ? 0 : SETTLING_MS);
  let failure: EspctlError | undefined;
  const record = (error: Error | null): void => {
    if (error && performance.now() >= settledAt) failure ??= networkError(error, peer);
  };
  socket.on('error', record);
  return async (packet, group) => {
    record(
      await new Promise((done) =>
        host === undefined ? socket.send(packet, port, group, done) : socket.send(packet, done),
      ),
    );
    if (failure) throw failure;
  };
}
