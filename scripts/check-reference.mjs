// The manual's tables name every option, event and error code that the types have, and no other.
import { existsSync } from 'node:fs';
import ts from 'typescript';
import { loadDeclarations } from './lib/compiler.mjs';
import { conclude, entries, read } from './lib/project.mjs';

const OPTIONS = 'docs/options.md';
const ACCOUNTS = 'docs/accounts.md';
const EVENTS = 'docs/events-and-errors.md';

/**
 * Page, heading, export, and the options whose insides are documented elsewhere.
 * The export is a function (its first parameter counts), an options type or a union of names.
 */
const SECTIONS = [
  [OPTIONS, 'AuthModule', 'AuthModuleAsyncOptions', 'session', 'hashing', 'throttle', 'csrf'],
  [OPTIONS, 'hashing', 'HashingOptions'],
  [OPTIONS, 'throttle', 'ThrottleOptions'],
  [OPTIONS, 'csrf', 'CsrfOptions'],
  [OPTIONS, 'sqlStore', 'sqlStore'],
  [OPTIONS, 'redisStore', 'redisStore'],
  [OPTIONS, 'entityProvider', 'entityProvider'],
  [OPTIONS, 'databaseProvider', 'databaseProvider'],
  [OPTIONS, 'sessionGuard', 'sessionGuard'],
  [OPTIONS, 'tokenGuard', 'tokenGuard'],
  [OPTIONS, 'accessTokenGuard', 'accessTokenGuard'],
  [OPTIONS, 'basicGuard', 'basicGuard'],
  [EVENTS, 'Events', 'AuthEventType'],
  [EVENTS, 'Error codes', 'AuthErrorCode'],
  [
    ACCOUNTS,
    'Options',
    'AccountsModuleOptions',
    'registration',
    'throttle',
    'paths',
    'texts',
    'theme',
    'pages',
    'actions',
  ],
  [ACCOUNTS, 'Routes', 'PathName'],
  [ACCOUNTS, 'Error codes', 'AccountsErrorCode'],
];

const { checker, isOurs, exportsOf } = loadDeclarations();
const exported = new Map(entries.flatMap((entry) => [...exportsOf(entry)]));
const membersOf = (type) => (type.isUnion() ? type.types : [type]);

/** An object of settings that we declare, unlike a list, an entity or a service with methods. */
function isGroup(type) {
  if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return false;
  return type
    .getProperties()
    .every(({ flags, declarations }) => !(flags & ts.SymbolFlags.Method) && declarations?.some(isOurs));
}

function optionsOf(type, closed, prefix = '') {
  return type.getProperties().flatMap((property) => {
    const name = prefix + property.name;
    const groups = closed.includes(name) ? [] : membersOf(checker.getTypeOfSymbol(property)).filter(isGroup);
    return [name, ...groups.flatMap((group) => optionsOf(group, closed, `${name}.`))];
  });
}

function namesInTypes(symbol, closed) {
  const [signature] = checker.getTypeOfSymbol(symbol).getCallSignatures();
  const type = signature
    ? checker.getTypeOfSymbol(signature.parameters[0]).getNonNullableType()
    : checker.getDeclaredTypeOfSymbol(symbol);
  const isNames = membersOf(type).every((member) => member.isStringLiteral());
  return [...new Set(isNames ? membersOf(type).map(({ value }) => value) : optionsOf(type, closed))];
}

/** The backticked names in the first cells of the section's tables. */
function namesInDocs(page, heading) {
  const sections = existsSync(page) ? read(page).split(/^## /m).slice(1) : [];
  const section = sections.find((text) => text.split('\n')[0].replaceAll('`', '').trim() === heading);
  if (section === undefined) return undefined;
  const cells = section.match(/^\| *`[^|]*/gm) ?? [];
  return cells.flatMap((cell) => [...cell.matchAll(/`([^`]+)`/g)].map((match) => match[1]));
}

let count = 0;
const problems = SECTIONS.flatMap(([page, heading, source, ...closed]) => {
  if (!exported.has(source)) return `${page}, "${heading}": the package does not export ${source}.`;
  const real = namesInTypes(exported.get(source), closed);
  const listed = namesInDocs(page, heading);
  if (!listed) return `${page} has no section "## ${heading}" for: ${real.join(', ')}.`;
  count += listed.length;
  // A group such as `remember` needs no row beside those of its members.
  const needed = real.filter((name) => !real.some((other) => other.startsWith(`${name}.`)));
  return [
    ...needed.filter((name) => !listed.includes(name)).map((name) => `lacks \`${name}\``),
    ...listed.filter((name) => !real.includes(name)).map((name) => `lists \`${name}\`, which does not exist`),
  ].map((fault) => `${page}, "${heading}" ${fault}.`);
});
conclude(problems, `${count} options, events and error codes agree with the manual.`);
