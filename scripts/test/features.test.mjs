// An account feature is its folder and its lines in the two lists: without them, the rest still compiles.
import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { it } from 'node:test';
import ts from 'typescript';
import { appOptions, errorsIn, importsOf } from '../lib/compiler.mjs';
import { filesIn, read } from '../lib/project.mjs';

const FEATURES = 'src/accounts/features';
const names = readdirSync(FEATURES);

/** The feature, and those that import it. */
function goingWith(name) {
  const gone = new Set([name]);
  for (const one of gone) {
    for (const other of names) {
      const imports = filesIn(`${FEATURES}/${other}`, '.ts').flatMap(importsOf);
      if (imports.some(({ target }) => target?.startsWith(`${FEATURES}/${one}/`))) gone.add(other);
    }
  }
  return [...gone];
}

function remove(folder, name) {
  rmSync(join(folder, 'features', name), { recursive: true });
  for (const list of ['accounts.module.ts', 'index.ts']) {
    const text = read(join(folder, list));
    const line = new RegExp(`^(?:import \\{ (\\w+) \\}|export \\*) from './features/${name}/.*\n`, 'm');
    const [, entry] = line.exec(text);
    writeFileSync(join(folder, list), text.replace(line, '').replace(`  ${entry},\n`, ''));
  }
}

await it('Accounts compiles without any one feature, and without all', (test) => {
  const root = mkdtempSync(join(tmpdir(), 'gatehouse-features-'));
  test.after(() => rmSync(root, { recursive: true }));
  cpSync('src', join(root, 'src'), { recursive: true });
  symlinkSync(resolve('node_modules'), join(root, 'node_modules'), 'junction');
  // The copies stand side by side, so that one run of the compiler checks them all.
  const files = [...names.map(goingWith), names].flatMap((gone, index) => {
    const folder = join(root, 'src', `without-${gone[0]}-${index}`);
    cpSync('src/accounts', folder, { recursive: true });
    for (const name of gone) remove(folder, name);
    return filesIn(folder, '.ts');
  });
  const program = ts.createProgram(files, { ...appOptions, skipLibCheck: true });
  const errors = errorsIn(
    program,
    files.map((file) => program.getSourceFile(file)),
  );
  assert.deepEqual(
    errors.map(({ file, line, message }) => `${relative(root, file)}:${line}: ${message}`),
    [],
  );
});
