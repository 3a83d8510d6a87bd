import type { Known } from '../../services/proximity/directory.js';
import { style } from '../style.js';

export function vendorText({ vendor, randomised }: Known): string {
  return vendor ?? (randomised ? 'private address' : 'unknown maker');
}

/** A device as a person knows it: its label, its MAC and its maker. */
export function stationText(station: Known): string {
  const label = station.label === null ? '' : `${style.bold(station.label)} `;
  return `${label}${station.mac} ${style.dim(`(${vendorText(station)})`)}`;
}

export function distanceText(metres: number): string {
  return `~${metres < 10 ? metres.toFixed(1) : Math.round(metres)} m`;
}
