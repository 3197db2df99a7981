// Writes API.md from the built declarations. With --check, fails if the file is stale instead.
import { existsSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { loadDeclarations } from './lib/compiler.mjs';
import { clientEntries, conclude, entries, read } from './lib/project.mjs';

const FILE = 'API.md';
const all = [...entries, ...clientEntries];
const { checker, unalias, isOurs, exportsOf } = loadDeclarations(all);
const printer = ts.createPrinter({ removeComments: true });

/** Account features add to shared interfaces from `declare module` blocks, and those parts count too. */
const isTopLevel = ({ parent }) =>
  ts.isSourceFile(parent) || (ts.isModuleBlock(parent) && ts.isStringLiteral(parent.parent.name));

function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && isTopLevel(node) && isOurs(node));
}

function print(statement) {
  return printer
    .printNode(ts.EmitHint.Unspecified, statement, statement.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ +(#private;|private (?!constructor).*)\n/gm, '')
    .replace(/import\("\.[^"]*"\)\./g, '');
}

function section(title, symbols) {
  const declarations = [...symbols]
    .sort(([a], [b]) => a.localeCompare(b, 'en'))
    .map(([name, symbol]) => {
      const text = statementsOf(symbol).map(print).join('\n') || `// ${name} comes from another package`;
      return name === symbol.name ? text : `// exported as ${name}\n${text}`;
    });
  return `## ${title}\n\n\`\`\`ts\n${declarations.join('\n\n')}\n\`\`\`\n`;
}

/** Base classes and helper types: apps cannot import them, but a change to one changes the API. */
function reachedFrom(exported) {
  const seen = new Set(exported);
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    if (symbol && statementsOf(unalias(symbol)).length > 0) seen.add(unalias(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of seen) statementsOf(symbol).forEach(visit);
  return [...seen].filter((symbol) => !exported.includes(symbol)).map((symbol) => [symbol.name, symbol]);
}

const exported = all.flatMap((entry) => [...exportsOf(entry).values()]);
const listing = [
  '# Public API\n\nWritten by `npm run api`, so that a change to the API shows in review.\n',
  ...all.map((entry) => section(entry.name, exportsOf(entry))),
  section('Not exported, but part of the signatures above', reachedFrom(exported)),
].join('\n');

if (process.argv.includes('--check')) {
  const fresh = existsSync(FILE) && read(FILE) === listing;
  conclude(
    fresh ? [] : [`${FILE} is stale. Run \`npm run api\` and review the difference.`],
    `${FILE} lists all ${exported.length} exports.`,
  );
} else {
  writeFileSync(FILE, listing);
}
