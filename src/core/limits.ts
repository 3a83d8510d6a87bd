const MiB = 1024 * 1024;

export const LIMITS = {
  /** A device's HTTP reply, an SSE event, a manifest. */
  replyBytes: 4 * MiB,
  /** A config or fleet file, an MQTT or CoAP payload. */
  documentBytes: 16 * MiB,
  imageBytes: 32 * MiB,
  elfBytes: 96 * MiB,
  /** In a JSON or YAML file, with its aliases written out. This, more than its size, decides the memory it takes. */
  documentValues: 2_000_000,
  /** Different keys in one such file. A key that is used again takes far less memory than a new one. */
  documentKeys: 250_000,
  nesting: 64,
  scanAddresses: 65_536,
  devices: 20_000,
  /** Different names that `metrics --listen` keeps of what one device reports outside its entities. */
  reportedNames: 1000,
} as const;

export function formatBytes(bytes: number): string {
  if (bytes >= MiB) return `${Number((bytes / MiB).toFixed(1))} MiB`;
  if (bytes >= 1024) return `${Number((bytes / 1024).toFixed(1))} KiB`;
  return `${bytes} bytes`;
}
