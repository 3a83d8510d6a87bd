import { latestOnly, poll, within } from '../../core/async.js';
import { EspctlError } from '../../core/errors.js';
import { asArray, asNumber, asObject, type JsonObject } from '../../core/json.js';
import { confirmed, type Plan, type Report, sent, unchanged } from '../../core/outcome.js';
import type { Light, LightChange, LightState, Lights } from '../capabilities/light.js';
import type { DeviceContext } from '../context.js';
import { type Catalogue, idOf, readCatalogue } from './catalogue.js';
import { compareState, coveredNote, expectApplied } from './compare.js';
import { describeRequest, wledOf } from './device.js';
import { fadeOf, requestFor, restoreRequest } from './light-request.js';
import { featuresOf, type Part, partsOf, segmentsOf, stateOf } from './light-state.js';
import type { Snapshot } from './snapshot.js';
import { streamTargetsOf } from './stream-targets.js';

const PRESET_MS = 3000;
const POLL_MS = 100;
const NO_SUCH_PRESET = 12;

/** WLED loads a preset after its reply, and says nothing in that reply of one that is missing. */
async function loadPreset(
  context: DeviceContext,
  request: JsonObject,
  name: string,
  signal: AbortSignal,
): Promise<void> {
  const wled = context.shared(wledOf);
  await wled.send(request, signal);
  const isLoaded = async (signal: AbortSignal): Promise<boolean | undefined> => {
    const { presetId, playlistId, state } = await wled.read(signal);
    if (presetId === request.ps || playlistId === request.ps) return true;
    return state.error === NO_SUCH_PRESET ? false : undefined;
  };
  if (await within(PRESET_MS, signal, (signal) => poll(POLL_MS, signal, () => isLoaded(signal)))) return;
  throw new EspctlError('NOT_CONFIRMED', `The device did not load the preset "${name}".`);
}

function lightOf(context: DeviceContext, part: Part, catalogue: Catalogue): Light {
  const wled = context.shared(wledOf);
  const isMain = part.segmentId === undefined;
  let lastRead = wled.latest;
  /** The fields of a segment that this light has sent, and so has to put back. */
  const touched = new Set<string>();

  function report(after: Snapshot): Report<LightState> {
    const state = stateOf(part, after, catalogue);
    return state.coveredBy ? sent(state, coveredNote(state.coveredBy)) : confirmed(state);
  }

  function expectSegment(snapshot: Snapshot): Snapshot {
    if (isMain || segmentsOf(part, snapshot).length > 0) return snapshot;
    throw new EspctlError('NOT_CONFIRMED', `The device no longer has the segment "${part.name}".`);
  }

  async function send(request: JsonObject, signal: AbortSignal): Promise<Report<LightState>> {
    for (const field of asArray(request.seg).flatMap((entry) => Object.keys(asObject(entry)))) touched.add(field);
    const after = await wled.send(request, signal);
    expectApplied(request, after);
    return report(after);
  }

  const requestNow = (change: LightChange): JsonObject =>
    requestFor(part, change, expectSegment(wled.latest), catalogue);

  /** The request is made again here, since a change to another segment may have switched the master on meanwhile. */
  const apply = (change: LightChange, signal: AbortSignal): Promise<Report<LightState>> =>
    wled.inTurn(() => send(requestNow(change), signal));

  function planPreset(name: string, change: LightChange): Plan<LightState> {
    const ps = idOf(catalogue.presets, name);
    const preset = asObject(catalogue.stored[String(ps)]);
    // WLED may ignore a request for the present preset. Only the master can have changed since it was loaded.
    const isLoaded = wled.latest.presetId === ps;
    const master = { on: preset.on !== false, bri: asNumber(preset.bri) || wled.latest.level };
    const request = { ...(isLoaded ? master : { ps }), ...fadeOf(change.transitionMs) };
    const { state: _state, preset: _preset, transitionMs: _transition, ...look } = change;
    const hasLook = Object.keys(look).length > 0;
    if (preset.playlist && asObject(wled.latest.state.udpn).send) {
      context.warn('The device sends each step of a playlist to the other lamps in its sync group.');
    }
    return {
      sends: [describeRequest(request), ...(hasLook ? [describeRequest(requestNow(change))] : [])],
      async perform(signal) {
        await (isLoaded ? send(request, signal) : loadPreset(context, request, name, signal));
        const needsSwitchingOn = preset.on !== false && stateOf(part, wled.latest, catalogue).state === 'off';
        return hasLook || needsSwitchingOn ? apply(change, signal) : report(wled.latest);
      },
    };
  }

  return {
    name: part.name,
    ...(isMain && { isMain, streamTargets: streamTargetsOf(wled) }),
    features: featuresOf(part, wled.latest, catalogue),
    async read(signal) {
      lastRead = expectSegment(await wled.read(signal));
      return stateOf(part, lastRead, catalogue);
    },
    change(change, before) {
      if (change.preset !== undefined) return planPreset(change.preset, change);
      const request = requestNow(change);
      const isSettled = before.state === change.state && !before.coveredBy && wled.latest.playlistId === undefined;
      if (isSettled && compareState(request, wled.latest).wrong.length === 0) return unchanged(before);
      return { sends: [describeRequest(request)], perform: (signal) => apply(change, signal) };
    },
    show: latestOnly(async (brightness: number, signal) => {
      const change: LightChange = { state: brightness > 0 ? 'on' : 'off', brightness, transitionMs: 0 };
      return (await apply(change, signal)).outcome === 'confirmed';
    }),
    restore: (signal) => wled.inTurn(() => send(restoreRequest(part, lastRead, touched), signal)),
  };
}

export function open(context: DeviceContext): Lights {
  return {
    async list(signal) {
      const catalogue = await readCatalogue(context, signal);
      return partsOf(context.shared(wledOf).latest).map((part) => lightOf(context, part, catalogue));
    },
  };
}
