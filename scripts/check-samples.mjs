// Type-checks every ```ts block of the manual against the built package. CONTRIBUTING.md has the convention.
import { existsSync } from 'node:fs';
import { posix, relative } from 'node:path';
import ts from 'typescript';
import { appOptions, errorsIn } from './lib/compiler.mjs';
import { conclude, filesIn, read, requireBuild } from './lib/project.mjs';

const root = process.cwd().replaceAll('\\', '/');
const ambient = `${root}/scripts/samples/ambient.d.ts`;
const options = { ...appOptions, types: ['node', 'vitest/globals'] };
const parsed = new Map();

/** A page's blocks by file name. The files exist only in memory, inside the package so that its name resolves. */
function blocksOf(page) {
  const text = read(page);
  const blocks = new Map();
  for (const match of text.matchAll(/^([ >]*)```(tsx?|typescript)\b.*\n([^]*?)^\1```/gm)) {
    const code = match[3].replaceAll(new RegExp(`^${match[1].trimEnd()} ?`, 'gm'), '');
    const fence = text.slice(0, match.index).split('\n').length;
    const name =
      /^\s*\/\/ ([\w./-]+\.ts)\s*\n/.exec(code)?.[1] ?? `line-${fence}.${match[2] === 'tsx' ? 'tsx' : 'ts'}`;
    const file = posix.join(root, '.samples', name);
    // A page may show a file again, changed; imports get the first.
    blocks.set(blocks.has(file) ? file.replace(/\.ts$/, `-${fence}.ts`) : file, { code, fence });
  }
  return blocks;
}

/** A program a page, so that one page's `declare module` does not reach the others. */
function check(page, blocks) {
  const host = ts.createCompilerHost(options);
  host.fileExists = (file) => blocks.has(file) || ts.sys.fileExists(file);
  host.directoryExists = (folder) => folder.startsWith(`${root}/.samples`) || ts.sys.directoryExists(folder);
  host.getSourceFile = (file, language) => {
    if (blocks.has(file)) return ts.createSourceFile(file, blocks.get(file).code, language);
    if (!parsed.has(file)) parsed.set(file, ts.createSourceFile(file, read(file), language));
    return parsed.get(file);
  };
  const names = [ambient, ...blocks.keys()];
  const program = ts.createProgram(names, options, host);
  const files = names.map((name) => program.getSourceFile(name));
  return errorsIn(program, files).map(({ file, line, message }) =>
    blocks.has(file)
      ? `${page}:${blocks.get(file).fence + line}: ${message}`
      : `${relative(root, file)}:${line}: ${message}`,
  );
}

requireBuild();
const named = process.argv.slice(2);
const pages = (
  named.length > 0 ? named : ['README.md', 'client/README.md', ...filesIn('docs', '.md')].filter(existsSync)
)
  .map((page) => [page, blocksOf(page)])
  .filter(([, blocks]) => blocks.size > 0);
const problems = new Set(pages.flatMap(([page, blocks]) => check(page, blocks)));
const count = pages.reduce((sum, [, blocks]) => sum + blocks.size, 0);
conclude([...problems], `${count} samples on ${pages.length} pages compile.`);
