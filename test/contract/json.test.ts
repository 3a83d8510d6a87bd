// The shapes come from the compiler, which knows every field, and not only those that one run happens to print.
import { readdirSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { isCallExpression } from 'typescript/ast/is';
import { API, SymbolFlags } from 'typescript/sync';
import { afterAll, expect, test } from 'vitest';
import { FLEET_SCHEMA } from '../../src/services/fleet/schema.js';
import { ROOT } from '../support/cli.js';
import { about, expectKept } from './ledger.js';
import { Shapes } from './shapes.js';

const COMMANDS = join(ROOT, 'src', 'commands');
const PRINTS_JSON = /\bout\.(results|readings|data|stream|show)$/;
/** These write their own lines. */
const OWN_WRITERS = /(mqtt.(format|printer)|coap.observe)\.ts$/;
const NOTICES = ['lost', 'gap'];

const api = new API({ cwd: ROOT });
afterAll(() => api.close());
const [{ program, checker }] = api.createSnapshot({ openProjects: [join(ROOT, 'tsconfig.json')] }).getProjects();
const shapes = new Shapes(checker);

/** A command's file, and those in src/cli that it imports. */
function filesOf(command: string) {
  const imported = program.getSourceFile(command).statements.flatMap((one) => one.moduleSpecifier?.text ?? []);
  const helpers = imported.filter((path) => path.includes('/cli/'));
  return [command, ...helpers.map((path) => join(dirname(command), path.replace(/\.js$/, '.ts')))];
}

function printingCalls(file: string) {
  const calls = [];
  const visit = (node) => {
    const callee = isCallExpression(node) ? node.expression.getText() : '';
    const method = callee === 'toJson' && OWN_WRITERS.test(file) ? callee : PRINTS_JSON.exec(callee)?.[1];
    if (method) calls.push({ method, type: checker.getTypeAtLocation(node.arguments[0]) });
    node.forEachChild(visit);
  };
  visit(program.getSourceFile(file));
  return calls;
}

/** What all results share is recorded once, and each command adds its own `data`. */
function aboutResults(command: string, results) {
  const isOwn = (text: string) => /^results\[\]\.data\b(?!\.wouldSend)/.test(text);
  const shared = [...shapes.describe('results[]', results)].filter((text) => !isOwn(text));
  const reports = results.filter((result) => !shapes.fieldOf(result, 'reason'));
  const data = reports.flatMap((report) => shapes.fieldOf(report, 'data') ?? []);
  return [...about('every result', shared), ...about(command, shapes.describe('results[].data', data))];
}

/** Lines are told apart by their `type`, so each type has its own shape. */
function aboutLines(command: string, lines) {
  const typesOf = (line) => shapes.membersOf(shapes.fieldOf(line, 'type') ?? line).map(({ value = 'any' }) => value);
  return [...new Set(lines.flatMap(typesOf))].flatMap((type) => {
    const ofType = lines.filter((line) => typesOf(line).includes(type));
    const statements = [...shapes.describe(`line(${type})`, ofType)].filter((text) => !/^\S+\)\.type\b/.test(text));
    return about(NOTICES.includes(type) ? 'every stream' : command, statements);
  });
}

function aboutCommand(file: string) {
  const command = file.slice(0, -3).replaceAll(sep, ' ');
  const calls = filesOf(join(COMMANDS, file)).flatMap(printingCalls);
  const given = (...methods: string[]) =>
    calls.filter(({ method }) => methods.includes(method)).flatMap(({ type }) => shapes.membersOf(type));
  const itemsOf = (lists) => lists.flatMap((list) => shapes.membersOf(shapes.itemOf(list)));
  const facts = [
    ...about(command, shapes.describe('data', given('data'))),
    ...aboutResults(command, itemsOf(given('results', 'readings'))),
    ...aboutLines(command, [...itemsOf(given('stream', 'show')), ...given('toJson')]),
  ];
  expect(facts, `what \`${command}\` prints with --json`).not.toEqual([]);
  return facts;
}

/** The fleet schema takes keys from the drivers when it runs, so its value says more than its type. */
function* describeValue(path: string, value) {
  yield `${path}: ${Array.isArray(value) ? 'array' : typeof value}`;
  if (typeof value !== 'object' || Array.isArray(value)) return;
  for (const [key, inner] of Object.entries(value)) yield* describeValue(`${path}.${key}`, inner);
}

test('the JSON of every command', () => {
  const files = readdirSync(COMMANDS, { recursive: true, encoding: 'utf8' }).filter((file) => file.endsWith('.ts'));
  expectKept('json', [...files.flatMap(aboutCommand), ...about('fleet schema', describeValue('data', FLEET_SCHEMA))]);
});

function* aboutExport(exported) {
  yield 'exists';
  const symbol = exported.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  if (!(symbol.flags & SymbolFlags.Function)) {
    yield* shapes.describe('value', [checker.getDeclaredTypeOfSymbol(symbol)]);
    return;
  }
  const [signature] = checker.getTypeOfSymbol(symbol).getCallSignatures();
  for (const [index, parameter] of signature.getParameters().entries()) {
    yield* shapes.describe(`argument${index + 1}`, [checker.getTypeOfSymbol(parameter)]);
  }
  yield* shapes.describe('returned', [checker.getAwaitedType(checker.getReturnTypeOfSignature(signature))]);
}

test("the library's exports", () => {
  const library = checker.getSymbolAtLocation(program.getSourceFile(join(ROOT, 'src', 'index.ts')));
  expectKept(
    'library',
    checker.getExportsOfModule(library).flatMap((exported) => about(exported.name, aboutExport(exported))),
  );
});
