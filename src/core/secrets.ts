export const MASK = '****';
/** A shorter secret is masked only where it is labelled; replacing it everywhere would shred the text. */
const SHORTEST_SOUGHT = 4;
/** By their first characters, so that masking a text costs the same however many a fleet has. */
const secrets = new Map<string, Set<string>>();

/** Registers a secret, so that {@link redact} masks it. Call it wherever one enters the program. */
export function keepSecret<T extends string | undefined>(secret: T): T {
  if (secret !== undefined && secret.length >= SHORTEST_SOUGHT) {
    const encoded = encodeURIComponent(secret);
    // In its query, a URL also encodes the apostrophe.
    for (const form of [JSON.stringify(secret).slice(1, -1), encoded, encoded.replaceAll("'", '%27'), secret]) {
      const start = form.slice(0, SHORTEST_SOUGHT);
      secrets.set(start, (secrets.get(start) ?? new Set<string>()).add(form));
    }
  }
  return secret;
}

/** How the name of a secret ends: as a setting, as a JSON key and as a URL parameter. */
const NAME = '(?:password|passwd|passphrase|secret|token|psk|pem|api[-_ ]?key|(?<![\\w -])(?:pass|mqtt_pass|ha1))';
const SECRET_NAME = new RegExp(`${NAME}$`, 'i');
/** A string or a list may be cut off, since a trace holds only the start of a long message. */
const JSON_STRING = String.raw`"[^"\\]*(?:\\.[^"\\]*)*"?`;
const JSON_VALUE = String.raw`${JSON_STRING}|-?\d[\d.e+-]*|\[[^\]"]*(?:${JSON_STRING}[^\]"]*)*\]?`;
/** After an SSID, a `key` is that network's password. */
const WIFI_KEY = '"ssid":"[^"]{0,64}","key';
const LABELLED = new RegExp(String.raw`((?:${NAME}|${WIFI_KEY})"\s*:\s*)(?:${JSON_VALUE})`, 'gi');
/** A password may hold a "/" too, unless it then reads as a port and a path. */
const URL_PASSWORD = /(:\/\/[^\s/:[]{0,256}:)([^\s/]{1,2048}|(?!\d+\/)\S{1,256}?)(?=@)/g;
const URL_PARAMETER = new RegExp(String.raw`([?&][\w.-]{0,40}${NAME}=)([^\s&#"]+)`, 'gi');
/** A rule of Tasmota names another device as `WebSend [host,user:password]`. */
const WEB_SEND_PASSWORD = /(websend {0,9}\[[^\],]{1,256},[^\]:]{0,64}:)([^\]]{1,256})/gi;
const IN_ADDRESSES = [URL_PASSWORD, URL_PARAMETER, WEB_SEND_PASSWORD];
const LOGIN = /((?:(?:^|["'=])[^:/@"'=]+|:\/\/[^:/@"'=]*):)(?!\/\/).+@/;

/** Whether a setting or field with this name holds a secret. */
export function isSecretName(name: string | undefined): boolean {
  return name !== undefined && SECRET_NAME.test(name);
}

/** The passwords and secret parameters of the URLs in a text. */
export function secretsInUrls(text: string): string[] {
  return IN_ADDRESSES.flatMap((pattern) => [...text.matchAll(pattern)].map(([, , secret = '']) => secret));
}

export function maskUrls(text: string): string {
  return IN_ADDRESSES.reduce((masked, pattern) => masked.replace(pattern, `$1${MASK}`), text);
}

/** Masks passwords in URLs and JSON, and every registered secret. All messages and traces pass through here. */
export function redact(text: string): string {
  let masked = text.replace(LABELLED, `$1"${MASK}"`);
  for (const secret of candidatesIn(masked)) masked = masked.replaceAll(secret, MASK);
  // A secret that is masked in part is no longer found, so the guess at a login comes last.
  return maskUrls(masked).replace(/(?<!\S)\S+@/g, (word) => word.replace(LOGIN, `$1${MASK}@`));
}

/** The secrets whose start is in the text. The longest come first, so that none is masked only in part. */
function candidatesIn(text: string): string[] {
  const groups = new Set<Set<string> | undefined>();
  for (let at = 0; at < text.length && secrets.size > 0; at++) {
    groups.add(secrets.get(text.slice(at, at + SHORTEST_SOUGHT)));
  }
  return [...groups].flatMap((group) => [...(group ?? [])]).sort((one, other) => other.length - one.length);
}
