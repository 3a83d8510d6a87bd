import { keepSecret, MASK, maskUrls, redact, secretsInUrls } from '../../core/secrets.js';

/** The commands whose value is, or includes, a secret. */
const NAME = String.raw`(?:[a-z]{0,20}(?:password|token)|wifitest|tlskey|ufsftp)\d*`;
const SECRET_NAME = new RegExp(`^${NAME}$`, 'i');
/** Each matches a label and its secret: in a command of its own, in a Backlog or a rule, and in the command `Json`. */
const LABELLED = [
  new RegExp(String.raw`^(${NAME}\s+)(.+)`, 'gis'),
  new RegExp(String.raw`(?<=^(?:backlog|rule).*[\s;/_])(${NAME}\s+)([^;]+?)(?=\s*(?:;|$)| endon| break)`, 'gis'),
  new RegExp(String.raw`("${NAME}"\s*:\s*")([^"]+)`, 'gi'),
];

export const isSecretCommand = (name: string): boolean => SECRET_NAME.test(name);

export function maskCommand(command: string): string {
  return maskUrls(LABELLED.reduce((text, pattern) => text.replace(pattern, `$1${MASK}`), command));
}

/** Registers the secrets in a command, since a trace shows it percent-encoded in a URL, where no label is found. */
export function keepSecretsOf(command: string): void {
  secretsInUrls(command).forEach(keepSecret);
  for (const [labelled, , secret = ''] of LABELLED.flatMap((pattern) => [...command.matchAll(pattern)])) {
    // A very short secret is found only together with its label.
    if (redact(keepSecret(secret)) === secret) keepSecret(labelled);
  }
}
