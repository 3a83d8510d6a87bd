import type { DeviceDescription } from '../../services/device/devices.js';

export function firmwareText({ name, version }: DeviceDescription['firmware']): string {
  return [name, version].filter(Boolean).join(' ');
}

/** One phrase for what a device is and where. */
export function deviceSummary({ kind, firmware, address }: DeviceDescription): string {
  const known = firmwareText(firmware);
  const addsToKind = known !== '' && known.toLowerCase() !== kind;
  return `${kind}${addsToKind ? ` (${known})` : ''} ${address === null ? 'on the broker' : `at ${address}`}`;
}
