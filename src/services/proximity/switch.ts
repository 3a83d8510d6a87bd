import { parseAddress } from '../../core/address.js';
import { type Device, sameLabel } from '../../core/device.js';
import { EspctlError } from '../../core/errors.js';
import { hasReport, mapPlan, type Result } from '../../core/outcome.js';
import { listed } from '../../core/text.js';
import { runOn } from '../../runtime/runner.js';
import { isCapable } from '../../runtime/select.js';
import type { Session } from '../../runtime/session.js';
import { type ListOptions, listAtSensors, listInCapture, type Neighbour } from './list.js';

export interface Switched extends Pick<Neighbour, 'mac' | 'smoothed'> {
  state: 'on' | 'off';
}

/** Switches the adopted plug with the strongest signal within the zone. */
export async function switchNearest(
  session: Session,
  state: 'on' | 'off',
  options: ListOptions,
): Promise<Result<Switched>[]> {
  const plugs = session.store.registry.devices.filter((device) => isCapable(device, 'plug'));
  if (plugs.length === 0) {
    throw new EspctlError('NO_DEVICE', 'No Sonoff is adopted.', { hint: 'Adopt one with `espctl adopt HOST:8081`.' });
  }
  const [nearest] = (await nearbyStations(session, options)).flatMap((station) => {
    const [plug, ...others] = plugs.filter((one) => isSameDevice(one, station));
    return plug && others.length === 0 ? [{ plug, station }] : [];
  });
  if (!nearest) {
    throw new EspctlError('UNREACHABLE', `None of ${listed(plugs.map(({ name }) => name))} is near.`, {
      hint:
        "Try a wider --zone. A Sonoff does not report its MAC, so set the sensor's proximity.resolveIp=true, " +
        "or label the MAC with the Sonoff's name.",
    });
  }
  const { mac, smoothed } = nearest.station;
  return runOn(session, [nearest.plug], {
    capability: 'plug',
    plan: async (plug, _context, signal) =>
      mapPlan(plug.set(state, await plug.read(1, signal)), () => ({ state, mac, smoothed })),
  });
}

/** Strongest first. A sensor that does not answer might have heard a nearer switch, so then nothing is switched. */
async function nearbyStations(session: Session, options: ListOptions): Promise<Neighbour[]> {
  if (options.pcap !== undefined) return (await listInCapture(session, options.pcap, options)).stations;
  const results = await listAtSensors(session, options);
  for (const { device, error } of results) {
    if (error) throw new EspctlError(error.code, `${device}: ${error.message}`, { hint: error.hint });
  }
  const stations = results.filter(hasReport).flatMap(({ data }) => data.stations);
  return stations.sort((one, other) => other.smoothed - one.smoothed);
}

function isSameDevice({ name, address }: Device, { label, ip }: Neighbour): boolean {
  return (label !== null && sameLabel(label, name)) || (address !== null && parseAddress(address).host === ip);
}
