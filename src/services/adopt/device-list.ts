import { parseLabel } from '../../core/device.js';
import { badInput, EspctlError } from '../../core/errors.js';
import { LIMITS } from '../../core/limits.js';
import { keepSecret } from '../../core/secrets.js';
import { listed } from '../../core/text.js';
import { adoptOptions, driverOf, parseDeviceAddress } from '../../drivers/index.js';
import { DELIMITERS, type Row, readRows } from '../../formats/csv.js';
import { readText } from '../../formats/files.js';
import type { Session } from '../../runtime/session.js';
import type { AdoptRequest } from './adopt.js';

const OPTIONS = adoptOptions();
/** The accepted titles of each column, as `bare` returns them. If a file has several, the first here is used. */
const COLUMNS = {
  address: ['address', 'ipaddress', 'ip', 'url', 'host', 'hostname', 'target', 'addresses'],
  name: ['name', 'devicename', 'device'],
  tags: ['tags', 'tag'],
  kind: ['kind'],
  ...Object.fromEntries(OPTIONS.map(({ name }) => [name, [name.toLowerCase()]])),
  username: ['username', 'user'],
  password: ['password'],
  key: ['key', 'encryptionkey', 'apikey'],
  otaPassword: ['otapassword'],
};
type Fields = Partial<Record<string, string>>;
type Shared = Omit<AdoptRequest, 'target'>;

const SECRET_COLUMNS = ['password', 'key', 'otaPassword'];
/** The number of title rows allowed above the header. */
const MAX_TITLE_ROWS = 20;
const HEADER_HINT = 'Give one address a line, or start with a header such as: address,name,tags';

const bare = (title: string): string => title.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');
const isHeader = (cells: string[]): boolean => cells.some((cell) => COLUMNS.address.includes(bare(cell)));
const tooMany = (source: string): EspctlError =>
  new EspctlError('TOO_LARGE', `${source} lists more than the limit of ${LIMITS.devices} devices.`);

/** Reads a list of addresses, or a table with a header. The whole file is checked before any device is contacted. */
export async function readAdoptFile(session: Session, path: string, shared: Shared): Promise<AdoptRequest[]> {
  const source = path === '-' ? 'stdin' : path;
  const text = await readText(path, session.signal);
  if (text.includes('\0')) throw badInput(`${source} is not a text file.`, 'In a spreadsheet, save it as CSV.');
  const { header, rows } = await findTable(text, source);
  if (rows.length === 0) throw badInput(`${source} lists no device.`, HEADER_HINT);
  if (rows.length > LIMITS.devices) throw tooMany(source);
  const fieldsOf = header ? columnReader(header, (text) => session.ui.warn(`${source}: ${text}`)) : listEntry;
  const requests = new Requests();
  for (const row of rows) {
    try {
      requests.add(requestFrom(fieldsOf(row.cells), shared), row.line);
    } catch (error) {
      if (!(error instanceof EspctlError)) throw error;
      throw new EspctlError(error.code, `${source}, line ${row.line}: ${error.message}`, error);
    }
  }
  return requests.list();
}

/** A title such as "Addresses" could be a header too, so a row of several titles is preferred. */
function headerAmong(rows: string[][]): string[] | undefined {
  const candidates = rows.filter(isHeader);
  return candidates.find((cells) => cells.filter((cell) => cell.trim() !== '').length > 1) ?? candidates[0];
}

/** The delimiter is the one that splits a header into the most titles. */
function delimiterOf(lines: string[]): string {
  const titlesBy = (delimiter: string): number => headerAmong(lines.map((line) => line.split(delimiter)))?.length ?? 0;
  return DELIMITERS.reduce((best, other) => (titlesBy(other) > titlesBy(best) ? other : best));
}

async function findTable(text: string, source: string): Promise<{ header?: string[]; rows: Row[] }> {
  const lines: string[] = [];
  for (const [line] of text.matchAll(/[^\n]+/g)) {
    if (!/\w/.test(line) || line.trimStart().startsWith('#')) continue;
    if (lines.push(line) > LIMITS.devices + MAX_TITLE_ROWS + 1) throw tooMany(source);
  }
  const delimiter = delimiterOf(lines.slice(0, MAX_TITLE_ROWS + 1).map((line) => line.slice(0, 65_536)));
  const rows = await readRows(text, delimiter, source);
  const titles = headerAmong(rows.slice(0, MAX_TITLE_ROWS + 1).map(({ cells }) => cells));
  const position = rows.findIndex(({ cells }) => cells === titles);
  const header = rows[position];
  if (!header) return { rows };
  const stray = rows.slice(0, position).find(({ cells }) => /^\d+(\.\d+){3}(:\d+)?$/.test(cells[0] ?? ''));
  if (stray) throw badInput(`${source}, line ${stray.line}: An address comes before the header.`, HEADER_HINT);
  // Two exports that were joined have the header twice.
  const isRepeat = ({ cells }: Row): boolean => cells.join() === header.cells.join();
  return { header: header.cells, rows: rows.slice(position + 1).filter((row) => !isRepeat(row)) };
}

function listEntry(cells: string[]): Fields {
  const line = cells.join(',').replace(/\s#.*/, '');
  const [address, ...others] = line.split(/[,;|\s]+/).filter(Boolean);
  if (others.length === 0) return { address };
  throw badInput('The line has more than an address, but the file has no header.', HEADER_HINT);
}

function columnReader(header: string[], warn: (text: string) => void): (cells: string[]) => Fields {
  const titles = header.map(bare);
  const positions = Object.entries(COLUMNS).flatMap(([column, names]) => {
    const position = names.map((name) => titles.indexOf(name)).find((found) => found >= 0);
    return position === undefined ? [] : [{ column, position }];
  });
  const unused = header.filter((title, at) => title !== '' && !positions.some(({ position }) => position === at));
  if (unused.length > 0) warn(`These columns are not used: ${listed(unused)}.`);
  return (cells) => {
    if (cells.slice(header.length).some(Boolean)) {
      throw badInput('The row has more cells than the header.', 'Put quotes around a cell that contains a comma.');
    }
    return Object.fromEntries(
      positions.flatMap(({ column, position }) => (cells[position] ? [[column, cells[position]]] : [])),
    );
  };
}

/** A cell overrides the flag of the same name, except that tags are combined. */
function requestFrom(fields: Fields, shared: Shared): AdoptRequest {
  for (const column of SECRET_COLUMNS) keepSecret(fields[column]);
  const { address, name, tags = '', kind, clientId } = fields;
  if (address === undefined) throw badInput('The row has no address.', 'Fill it in, or remove the row.');
  const mangled = [address, name, clientId].find((cell) => /^\d([.,]\d+)?E\+\d+$/i.test(cell ?? ''));
  if (mangled) {
    throw badInput(
      `A spreadsheet has turned an id into the number ${mangled}.`,
      'Format the column as text, and retype it.',
    );
  }
  const secrets = Object.entries(fields).filter(([column]) => column === 'username' || SECRET_COLUMNS.includes(column));
  const options = OPTIONS.map(({ name, multiple }) => {
    const cell = fields[name];
    return [name, (cell && multiple ? itemsIn(cell) : cell) ?? Reflect.get(shared, name)];
  });
  const request: AdoptRequest = {
    ...shared,
    target: address,
    name: name && parseLabel(name, 'name'),
    kind: kind ? driverOf(kind).kind : shared.kind,
    tags: [...(shared.tags ?? []), ...itemsIn(tags).map((tag) => parseLabel(tag, 'tag'))],
    ...Object.fromEntries(options),
    secrets: { ...shared.secrets, ...Object.fromEntries(secrets) },
  };
  // With a kind it may be a name on the broker.
  if (request.kind === undefined) parseDeviceAddress(address);
  return request;
}

const itemsIn = (cell: string): string[] => cell.split(/[,;|\n]/).flatMap((item) => item.trim() || []);

/** Drops a row that is repeated, and refuses rows that contradict each other. */
class Requests {
  readonly #byContent = new Map<string, AdoptRequest>();
  readonly #claims = new Map<string, number>();

  add(request: AdoptRequest, line: number): void {
    const { target, name, clientId, kind, tags, secrets } = request;
    // One name on the broker can belong to several devices whose options, such as a topic prefix, differ.
    const options = OPTIONS.map(({ name, perDevice }) => (perDevice ? undefined : Reflect.get(request, name)));
    const content = JSON.stringify([
      target,
      name,
      kind,
      tags,
      secrets,
      OPTIONS.map(({ name }) => Reflect.get(request, name)),
    ]);
    if (this.#byContent.has(content)) return;
    const claims = {
      address: [target, ...options].join(' '),
      name: name?.toLowerCase(),
      'client id': clientId,
    };
    for (const [what, value] of Object.entries(claims)) {
      if (value === undefined) continue;
      const earlier = this.#claims.get(`${what} ${value}`);
      if (earlier) throw badInput(`Line ${earlier} has the same ${what}.`, 'Give each device one row of its own.');
      this.#claims.set(`${what} ${value}`, line);
    }
    this.#byContent.set(content, request);
  }

  list(): AdoptRequest[] {
    return [...this.#byContent.values()];
  }
}
