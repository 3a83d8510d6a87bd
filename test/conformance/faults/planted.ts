/** The password of the broker and of the devices. Its core survives any quoting or percent-encoding. */
export const SECRET = 'p@ss "w0rd"/Zq7Kx9&#';
const SECRET_FORMS = ['Zq7Kx9', Buffer.from(`admin:${SECRET}`).toString('base64').slice(0, -4)];

export const holdsSecret = (text: string) => SECRET_FORMS.some((form) => text.includes(form));

/** The file that a shell would make, if it ever ran the hostile text. */
export const SHELL_TRACE = 'shell-ran';

/** What the virtual devices put in every text that they are free to choose. */
export const HOSTILE = `=cmd|x \x1b]0;own\x07\x1b[2J\u009b1m\u202e\r\nforged ../../#/+ $(touch ${SHELL_TRACE}) "'`;

/** What is wrong with anything that espctl printed or stored. */
export function flawsIn(text: string): string[] {
  const lines = (isFlawed: (line: string) => boolean) => text.split('\n').filter(isFlawed).slice(0, 1);
  return Object.entries({
    'a secret': lines(holdsSecret),
    'a control character': lines((line) => /[\p{Cc}\u202e]/u.test(line.replaceAll('\t', ''))),
    'a forged line': lines((line) => line.startsWith('forged')),
    'a stack trace': lines((line) => /^\s+at .*:\d+:\d+|INTERNAL|bug in espctl|\[object Object]/.test(line)),
  }).flatMap(([flaw, found]) => found.map((line) => `${flaw} in ${JSON.stringify(line.slice(0, 400))}`));
}
