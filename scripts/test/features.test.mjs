// What the compiler must allow of features, ours and an app's.
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join, relative, resolve } from 'node:path';
import { it } from 'node:test';
import ts from 'typescript';
import { appOptions, errorsIn, importsOf, loadDeclarations } from '../lib/compiler.mjs';
import { entries, filesIn, read } from '../lib/project.mjs';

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

// An account feature is its folder and its lines in the two lists.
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

/** The errors of these files, by name, in an app that has installed the built package. */
function errorsInApp(test, files) {
  const root = mkdtempSync(join(tmpdir(), 'gatehouse-app-'));
  test.after(() => rmSync(root, { recursive: true }));
  mkdirSync(join(root, 'node_modules'));
  symlinkSync(resolve('.'), join(root, 'node_modules/nestjs-gatehouse'), 'junction');
  for (const name of ['@nestjs', '@types'])
    symlinkSync(resolve('node_modules', name), join(root, 'node_modules', name), 'junction');
  const paths = Object.entries(files).map(
    ([name, text]) => (writeFileSync(join(root, name), text), join(root, name)),
  );
  const program = ts.createProgram(paths, { ...appOptions, skipLibCheck: true });
  return errorsIn(
    program,
    paths.map((path) => program.getSourceFile(path)),
  ).map(({ file, line, message }) => `${relative(root, file)}:${line}: ${message}`);
}

// The build strips what is marked internal, so this finds a use of such a member, which the source would allow.
await it('the features on public exports compile as an app would have them', (test) => {
  const sourcesOf = (name) => filesIn(`${FEATURES}/${name}`, '.ts');
  const onPublic = names.filter((name) => !sourcesOf(name).some((file) => read(file).includes('/core/')));
  assert.ok(onPublic.includes('magic-link'));
  for (const name of onPublic) {
    const files = sourcesOf(name).map((file) => [
      file.split('/').pop(),
      read(file)
        .replaceAll('../../contract.js', 'nestjs-gatehouse/features')
        .replaceAll('../../../index.js', 'nestjs-gatehouse'),
    ]);
    assert.deepEqual(errorsInApp(test, Object.fromEntries(files)), []);
  }
});

await it("the manual's features compile with no other import, as a package of their own would", (test) => {
  for (const name of ['phone-login.ts', 'terms.ts'])
    assert.deepEqual(errorsInApp(test, { [name]: read(`test/docs/samples/${name}`) }), []);
});

await it("a feature's names join the types of the app's options, beside ours", (test) => {
  const feature = (name) => `
    import 'nestjs-gatehouse/features';
    declare module 'nestjs-gatehouse/features' {
      interface FeatureOptions { ${name}?: { level: number } }
      interface PageData { ${name}Page: { count: number } }
      interface FeatureNames {
        ${name}: { paths: '${name}Path'; limits: '${name}Limit'; errors: '${name}_code'; events: '${name}Event'; actions: '${name}Action' };
      }
    }`;
  const app = `
    import type { AuditEntry, AuthEvents } from 'nestjs-gatehouse';
    import { AccountsModule, html, type AccountsErrorCode } from 'nestjs-gatehouse/accounts';
    import { defineFeature } from 'nestjs-gatehouse/features';
    declare const events: AuthEvents;
    AccountsModule.forRoot({
      one: { level: 1 },
      magicLink: true,
      paths: { onePath: '/a', twoPath: '/b', loginCode: '/c', logout: '/d' },
      throttle: { twoLimit: { limit: 1 }, codes: { limit: 1 } },
      pages: { onePage: ({ data }) => html\`\${data.count}\`, login: (_, standard) => standard },
      actions: { twoAction: (_, next) => next(), login: (_, next) => next() },
    });
    const codes: AccountsErrorCode[] = ['one_code', 'two_code', 'invalid_grant'];
    const types: AuditEntry['type'][] = ['oneEvent', 'twoEvent', 'registered'];
    events.on('oneEvent', () => {});
    // @ts-expect-error
    events.on('threeEvent', () => {});
    // @ts-expect-error
    AccountsModule.forRoot({ paths: { threePath: '/a' } });
    // @ts-expect-error
    defineFeature('one', { paths: {}, limits: { oneLimit: [1, '1m'] }, errors: { one_code: 403 } });`;
  assert.deepEqual(
    errorsInApp(test, { 'one.ts': feature('one'), 'app.ts': app, 'two.ts': feature('two') }),
    [],
  );
});

await it('the main entry exports at run time only what its types declare', () => {
  const { exportsOf } = loadDeclarations();
  const declared = exportsOf(entries[0]);
  const names = Object.keys(createRequire(import.meta.url)(resolve(entries[0].cjs)));
  assert.deepEqual(
    names.filter((name) => !declared.has(name)),
    [],
  );
});
