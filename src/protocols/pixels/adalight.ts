const HEADER_BYTES = 6;
/** A start bit, eight data bits and a stop bit. */
const BITS_PER_BYTE = 10;

export function adalightFrame(rgb: Uint8Array): Buffer {
  const last = rgb.length / 3 - 1;
  const [high, low] = [last >> 8, last & 0xff];
  return Buffer.concat([Buffer.from('Ada'), Buffer.of(high, low, high ^ low ^ 0x55), rgb]);
}

/** The most frames a second that the wire carries. */
export function adalightRate(pixels: number, baudRate: number): number {
  return baudRate / BITS_PER_BYTE / (HEADER_BYTES + pixels * 3);
}
