import type { Link } from '../../drivers/link.js';
import { patienceOf } from '../../drivers/patience.js';

/** Gives a function to call with each link of a stream. A device's first try fails at once, and later ones may wait. */
export function patientOnRetries(): (link: Link) => void {
  const tried = new Set<string>();
  return (link) => {
    link.shared(patienceOf).awaitsReturn = tried.has(link.device.name);
    tried.add(link.device.name);
  };
}
