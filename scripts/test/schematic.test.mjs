// The schematic on apps that are not stock, in memory. check-install.mjs runs it on real ones.
import assert from 'node:assert/strict';
import { resolve } from 'node:path';
import { it } from 'node:test';
import { Tree } from '@angular-devkit/schematics';
import { SchematicTestRunner } from '@angular-devkit/schematics/testing/index.js';

const ROOT = 'src/app.module.ts';
const rootModule = (metadata, top = '') =>
  `import { Module } from '@nestjs/common';\n${top}@Module(${metadata})\nexport class AppModule {}\n`;
const manifest = (...names) =>
  JSON.stringify({
    dependencies: Object.fromEntries(['@nestjs/core', ...names].map((one) => [one, '^12.0.0'])),
  });
const withTypeOrm = { 'package.json': manifest('@nestjs/typeorm', 'typeorm') };

function contentsOf(tree) {
  const files = {};
  tree.visit((path) => (files[path.slice(1)] = tree.readText(path)));
  return files;
}

async function add(given, options = {}) {
  const tree = Tree.empty();
  const before = { 'package.json': manifest('supertest'), [ROOT]: rootModule('{ imports: [] }'), ...given };
  for (const [path, text] of Object.entries(before)) tree.create(path, text);
  const runner = new SchematicTestRunner('gatehouse', resolve('schematics/collection.json'));
  const warnings = [];
  runner.logger.subscribe(({ level, message }) => level === 'warn' && warnings.push(message));
  const files = contentsOf(await runner.runSchematic('nest-add', options, tree));
  return { before, files, warnings, installs: runner.tasks.length > 0 };
}

await it('changes nothing the second time', async () => {
  const first = await add({ '.gitignore': 'dist' });
  assert.match(first.files['.gitignore'], /^dist\n[^]*dev\.sqlite/);
  const second = await add(first.files);
  assert.deepEqual([first.installs, second.installs, second.files], [true, false, first.files]);
});

await it('writes the token variant into the same files', async () => {
  const [cookies, { files }] = [await add({}), await add({}, { tokens: true })];
  assert.deepEqual(Object.keys(files), Object.keys(cookies.files));
  assert.match(files['src/login/login.module.ts'], /jwt: jwtGuard\(/);
  assert.match(files['src/login/login.controller.ts'], /attemptGrant\({ email, password }/);
  assert.doesNotMatch(Object.values(files).join(), /sessionGuard|SessionAuthGuard|<%/);
});

await it("uses the app's own entity and database, and only adds to its module", async () => {
  const { before, files, warnings, installs } = await add({
    ...withTypeOrm,
    [ROOT]: rootModule('{ imports: [TypeOrmModule.forRoot(config), AuthModule] }'),
    'src/people/user.ts': '@Entity() export class UserEntity { username: string; passwordHash: string }',
  });
  assert.deepEqual(Object.keys(files).sort(), [
    'package.json',
    ROOT,
    'src/login/login.controller.ts',
    'src/login/login.module.ts',
    'src/people/user.ts',
  ]);
  assert.match(files['src/login/login.module.ts'], /{ UserEntity } from '..\/people\/user'/);
  assert.match(
    files['src/login/login.module.ts'],
    /entity: UserEntity, columns: { password: 'passwordHash' }/,
  );
  assert.match(files['src/login/login.controller.ts'], /attempt\({ username, password }/);
  assert.equal(files[ROOT].replace(/import { LoginModule.*\n|, LoginModule/g, ''), before[ROOT]);
  assert.deepEqual([warnings, installs], [[], false]);
});

await it('adds a new entity to a list in another file', async () => {
  const { files, warnings } = await add({
    ...withTypeOrm,
    'src/db/db.ts':
      'export const db = TypeOrmModule.forRootAsync({ useFactory: () => ({ entities: [Post] }) });',
  });
  assert.match(files['src/db/db.ts'], /^import { User } from '..\/users\/user.entity';\n.*\[Post, User\]/);
  assert.match(warnings.join(), /migration/);
});

await it('says what is left to do where it cannot see the entities', async () => {
  for (const imports of ['TypeOrmModule.forRoot(config)', 'DatabaseModule']) {
    const { files, warnings } = await add({
      ...withTypeOrm,
      [ROOT]: rootModule(`{ imports: [${imports}] }`),
    });
    assert.match(warnings[0], /User/);
    assert.doesNotMatch(files[ROOT], /sqljs/);
  }
});

await it('takes a module without imports, CRLF, and another source root', async () => {
  const path = 'apps/api/src/app.module.ts';
  const text = rootModule('{\n  controllers: [],\n}').replaceAll('\n', '\r\n');
  const { before, files } = await add({ [path]: text }, { sourceRoot: 'apps/api/src' });
  assert.match(files[path], /imports: \[[^]*sqljs[^]*LoginModule,\r\n {2}\],\r\n {2}controllers/);
  assert.doesNotMatch(files[path], /[^\r]\n/);
  assert.equal(files[ROOT], before[ROOT]);
});

await it('refuses what it would have to overwrite or guess', async () => {
  await assert.rejects(
    add({ 'src/login/login.controller.ts': '// mine' }),
    /login.controller.ts is in the way/,
  );
  await assert.rejects(add({ 'src/users/user.entity.ts': 'export class User {}' }), /is in the way/);
  await assert.rejects(add({ [ROOT]: rootModule('{ imports }') }), /plain list/);
  await assert.rejects(add({ [ROOT]: rootModule('{ ...shared }') }), /plain list/);
  await assert.rejects(add({ [ROOT]: rootModule('{}', "import { User } from 'other';\n") }), /the name User/);
  await assert.rejects(add({}, { sourceRoot: 'elsewhere' }), /no elsewhere\/app.module.ts/);
});
