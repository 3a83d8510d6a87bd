import { expect, test } from 'vitest';
import { readAdoptFile } from '../../../src/services/adopt/device-list.js';
import { newEspctl } from '../../support/cli.js';
import { scratchFile } from '../../support/scratch.js';
import { startOxrs } from '../../support/virtual.js';
import { never } from '../../support/wait.js';
import { PATIENT } from '../monitoring/support.js';

function read(content: string | Buffer, warnings: string[] = []) {
  const session = { signal: never, ui: { warn: (text: string) => warnings.push(text) } };
  return readAdoptFile(session, scratchFile('devices.csv', content), { tags: ['all-new'] });
}

const CLEAN = 'address,name,tags,client id\n127.0.0.2,Küche,"a,b",001e10\n127.0.0.3,,,\n';

test.each([
  ['clean', CLEAN],
  ['a BOM and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['Windows-1252', Buffer.from(CLEAN, 'latin1')],
  [
    'UTF-16 with tabs',
    Buffer.from('\uFEFFIP\tName\tTags\tClientId\n127.0.0.2\tKüche\ta, b\t001e10\n127.0.0.3', 'utf16le'),
  ],
  [
    'semicolons and a title',
    'sep=;\nMy devices, 2026;;;\n;;;\nIP Address;NAME;Tags;Client_ID\n127.0.0.2;Küche;a,b;="001e10"\n;;;\n127.0.0.3;;;',
  ],
  [
    'spaces, quotes and comments',
    '# mine\n"name" , "address", "tags", "client id"\n Küche , 127.0.0.2, "a,b" , 001e10\n\n,127.0.0.3',
  ],
  ['empty cells between tabs', 'name\ttags\tip\tclient id\nKüche\ta,b\t127.0.0.2\t001e10\n\t\t127.0.0.3\t'],
  ['a title that could be a header', `Addresses,,,\n${CLEAN}`],
  ['such a title over semicolons', 'IP address\nip;name;tags;client id\n127.0.0.2;Küche;a,b;001e10\n127.0.0.3'],
  ['two exports joined', CLEAN + CLEAN],
])('a table: %s', async (_, content) => {
  expect(await read(content)).toMatchObject([
    { target: '127.0.0.2', name: 'Küche', tags: ['all-new', 'a', 'b'], clientId: '001e10' },
    { target: '127.0.0.3', name: undefined, tags: ['all-new'], clientId: undefined },
  ]);
});

test.each([
  '127.0.0.2\nlamp.local:8080',
  '\uFEFF# mine\r\n\r\n 127.0.0.2  # hall, left\r\nlamp.local:8080;;\r\n127.0.0.2\r\n',
  'My lamps\nHost\n"127.0.0.2"\n"lamp.local:8080"\n',
])('a list: %j', async (content) => {
  expect((await read(content)).map(({ target }) => target)).toEqual(['127.0.0.2', 'lamp.local:8080']);
});

test.each([
  ['', 'lists no device'],
  ['127.0.0.2,hall', 'line 1: The line has more than an address'],
  ['127.0.0.2\n\n127.0.0.256', 'line 3: "127.0.0.256" is not an address'],
  ['127.0.0.2\naddress\n127.0.0.3', 'line 1: An address comes before the header'],
  ['address,name\n,hall', 'line 2: The row has no address'],
  ['address,tags\n127.0.0.2,a,b', 'line 2: The row has more cells than the header'],
  ['address,name\n127.0.0.2,"hall\n', 'line 2: A quote is not closed'],
  ['address,name\n127.0.0.2,hall\n127.0.0.3,Hall', 'line 3: Line 2 has the same name'],
  ['address,name\n127.0.0.2,hall\n127.0.0.2,shed', 'line 3: Line 2 has the same address'],
  ['address;client id\n127.0.0.2;1,00E+10', 'turned an id into the number'],
  ['address,kind\nporch,muwerck', 'line 2: "muwerck" is not a kind'],
  ['PK\x03\x04\0\0', 'not a text file'],
])('%j is refused', async (content, cause) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test('a list past the limit is refused', async () => {
  await expect(read('lamp\n'.repeat(20_001))).rejects.toMatchObject({ code: 'TOO_LARGE' });
});

test('a column that is not used is named, since it may be a slip', async () => {
  const warnings = [];
  await read('address,tgas\n127.0.0.2,a', warnings);
  expect(warnings).toEqual([expect.stringContaining('not used: tgas')]);
});

test('a bad row stops it before any device is asked; a dead one does not stop the others', async () => {
  const [hall, dead, espctl] = [await startOxrs(), await startOxrs(), newEspctl()];
  await dead.stop();
  const list = `address;name;password\n${hall.address};hall;hunter22\n${dead.address};dead\n`;
  expect((await espctl.fed(`${list}a b;c\n`, 'adopt', '--file', '-')).code).toBe(2);
  expect(hall.requests).toEqual([]);

  const { code, stdout, stderr } = await espctl.fed(list, 'adopt', '--file', '-', '--debug', ...PATIENT);
  expect([code, espctl.devices().map(({ name }) => name)]).toEqual([5, ['hall']]);
  expect(espctl.stored('secrets.json')).toContain('hunter22');
  expect(stdout + stderr).not.toContain('hunter22');
});
