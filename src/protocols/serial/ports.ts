import { existsSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';

/** A serial port, as far as the system describes it without anyone opening it. */
export interface Port {
  path: string;
  /** Vendor and product in hex: `10c4:ea60`. */
  usbId: string | null;
  serialNumber: string | null;
  description: string | null;
  /** Its USB chip is one that ESP boards carry. Other things, such as Zigbee sticks, carry the same ones. */
  likelyEsp: boolean;
}

const USB_CHIPS: Record<string, string> = {
  '10c4:ea60': 'CP210x',
  '1a86:7523': 'CH340',
  '1a86:55d3': 'CH343',
  '1a86:55d4': 'CH9102',
  '0403:6001': 'FT232R',
  '0403:6010': 'FT2232',
  '0403:6015': 'FT231X',
  '067b:2303': 'PL2303',
  '303a:1001': 'Espressif USB-Serial/JTAG',
  '303a:0002': 'ESP32-S2 USB',
  '303a:0009': 'ESP32-S3 USB',
  '303a:1002': 'Espressif USB bridge',
};
const ESPRESSIF = '303a:';
/** Cheap bridges all share a short serial number such as 0001. */
const SHORTEST_UNIQUE_SERIAL = 8;

interface UsbDetails {
  vendorId?: string;
  productId?: string;
  serialNumber?: string;
  product?: string;
}

function toPort(path: string, { vendorId, productId, serialNumber, product }: UsbDetails = {}): Port {
  const usbId = vendorId && productId ? `${vendorId}:${productId}`.toLowerCase() : null;
  const usbChip = USB_CHIPS[usbId ?? ''];
  return {
    path,
    usbId,
    serialNumber: serialNumber ?? null,
    description: [usbChip, product].filter(Boolean).join(', ') || null,
    likelyEsp: usbChip !== undefined || Boolean(usbId?.startsWith(ESPRESSIF)),
  };
}

/** Lists the ports, likely boards first. It opens none. */
export async function listPorts(): Promise<Port[]> {
  const ports = process.platform === 'linux' ? listSysfs('/sys/class/tty') : await listWithLibrary();
  return ports.sort(
    (one, other) => +other.likelyEsp - +one.likelyEsp || one.path.localeCompare(other.path, 'en', { numeric: true }),
  );
}

async function listWithLibrary(): Promise<Port[]> {
  const { SerialPort } = await import('serialport');
  return (await SerialPort.list()).map((found) =>
    toPort(calloutPath(found.path), { ...found, product: found.manufacturer }),
  );
}

/** macOS has two names for each port, and the `tty` one waits for a carrier. */
function calloutPath(path: string): string {
  return path.replace('/dev/tty.', '/dev/cu.');
}

/** serialport's own list needs udev, which containers lack. */
export function listSysfs(folder: string): Port[] {
  const names = existsSync(folder) ? readdirSync(folder) : [];
  return names.flatMap((name) => {
    const device = join(folder, name, 'device');
    const isUnusedUart = attribute(join(folder, name), 'type') === '0';
    return existsSync(device) && !isUnusedUart ? [toPort(`/dev/${name}`, usbAbove(resolvedPath(device)))] : [];
  });
}

function usbAbove(folder: string): UsbDetails | undefined {
  const [vendorId, productId, serialNumber, product] = ['idVendor', 'idProduct', 'serial', 'product'].map((name) =>
    attribute(folder, name),
  );
  if (vendorId) return { vendorId, productId, serialNumber, product };
  return dirname(folder) === folder ? undefined : usbAbove(dirname(folder));
}

function attribute(folder: string, name: string): string | undefined {
  try {
    return readFileSync(join(folder, name), 'utf8').trim();
  } catch {
    return undefined;
  }
}

/** One spelling for all the names of a port, such as its link in /dev/serial/by-id. */
export function resolvedPath(path: string): string {
  if (process.platform === 'win32') return path.replace(/^\\\\\.\\/, '').toUpperCase();
  try {
    return calloutPath(realpathSync(path));
  } catch {
    return path;
  }
}

/** What is known of the port at a path that the user gave. */
export async function describePort(path: string): Promise<Port> {
  const listed = (await listPorts()).find((port) => port.path === resolvedPath(path));
  return { ...(listed ?? toPort(path)), path };
}

/** Whether the chip itself is the USB device, with no bridge between. */
export function isNativeUsb({ usbId }: Port): boolean {
  return Boolean(usbId?.startsWith(ESPRESSIF));
}

/** Where a port that went away is now. Another device that took over its name is not it. */
export function findAgain(lost: Port, present: readonly Port[]): string | undefined {
  if (lost.usbId === null) return lost.path;
  // A chip's own USB changes its product id between the loader and the firmware.
  const isAlike = (port: Port): boolean =>
    isNativeUsb(lost) ? isNativeUsb(port) : port.usbId === lost.usbId && port.serialNumber === lost.serialNumber;
  const alike = present.filter(isAlike);
  const isUnique = (lost.serialNumber?.length ?? 0) >= SHORTEST_UNIQUE_SERIAL;
  const bare = (port: Port): string | undefined => port.serialNumber?.replaceAll(':', '').toUpperCase();
  const twins = isUnique ? alike.filter((port) => bare(port) === bare(lost)) : alike;
  const atSameName = twins.find((port) => port.path === resolvedPath(lost.path));
  return (atSameName ?? (isUnique && twins.length === 1 ? twins[0] : undefined))?.path;
}
