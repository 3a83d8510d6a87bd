import { asArray, asObject, type Json, type JsonObject } from '../../core/json.js';
import { unitError } from '../capabilities/ventilation-errors.js';
import { SD16_PORTS, sd16Port } from '../oxrs/io-board.js';
import { inputsIn, outputsIn } from './smoke-state.js';
import { BUS_OFFLINE, readBridgeState } from './ventilation-state.js';

export const SAFE_MODE = 'The device is in safe mode after ten failed boots, and runs none of its features.';

const UNIT_ERROR = 'The ventilation unit reports error';

/** Each output chip of the SD16 board serves half of its ports. */
const PORTS_PER_CHIP = SD16_PORTS / 2;

function smokeFaults(smoke: Json): string[] {
  const deadPorts = outputsIn(smoke)
    .filter(({ state }) => state === 'unknown')
    .map(({ index }) => sd16Port(index));
  const isBlind = inputsIn(smoke).some(({ state }) => state === 'unknown');
  return [
    ...(isBlind ? ['The smoke input chip does not answer, so no alarm can be detected.'] : []),
    ...[1, PORTS_PER_CHIP + 1]
      .filter((first) => deadPorts.includes(first))
      .map((first) => `The output chip for ports ${first}-${first + PORTS_PER_CHIP - 1} does not answer.`),
  ];
}

function ventilationFaults(ventilation: Json): string[] {
  const { isBusOnline, errors } = readBridgeState(ventilation);
  if (!isBusOnline) return [BUS_OFFLINE];
  return (errors ?? [])
    .map(unitError)
    .filter(({ isNotice }) => !isNotice)
    .map(({ code, text }) => `${UNIT_ERROR} ${code}: ${text}.`);
}

function proximityFaults(proximity: Json): string[] {
  return asObject(proximity).bssid === null ? ['The radio listens to no WiFi network, so it detects nobody.'] : [];
}

function linkFaults(link: Json): string[] {
  return asArray(asObject(link).links)
    .map(asObject)
    .filter(({ error }) => typeof error === 'string')
    .map(({ index }) => `Link ${Number(index)} cannot read its source.`);
}

const BY_FEATURE = Object.entries({
  smoke: smokeFaults,
  ventilation: ventilationFaults,
  proximity: proximityFaults,
  nodeLink: linkFaults,
});

/** Whether the state of any of these features can show a fault. */
export const canReportFaults = (features: JsonObject): boolean => BY_FEATURE.some(([name]) => name in features);

/** The unit's errors are unknown while its bus is dead, and until it has first been asked for them. */
export function hiddenFaultsIn({ ventilation }: JsonObject): string[] | undefined {
  if (ventilation === undefined) return undefined;
  const { isBusOnline, errors } = readBridgeState(ventilation);
  return isBusOnline && errors ? undefined : [UNIT_ERROR];
}

/** The faults in the firmware's state. */
export function faultsIn(state: JsonObject): string[] {
  return BY_FEATURE.flatMap(([name, faultsOf]) => (state[name] === undefined ? [] : faultsOf(state[name])));
}
