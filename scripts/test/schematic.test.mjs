// The schematic on apps that are not stock, in memory. check-install.mjs runs it on real ones.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { it } from 'node:test';
import { Tree } from '@angular-devkit/schematics';
import { SchematicTestRunner } from '@angular-devkit/schematics/testing/index.js';
import ts from 'typescript';
import { appOptions, errorsIn } from '../lib/compiler.mjs';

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
    /entity: UserEntity,\s+columns: { password: 'passwordHash' }/,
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

await it('installs the TypeORM packages that go with each Nest', async () => {
  const versions = { 10: ['^10.0.2', '^0.3.20'], 11: ['^11.0.3', '^1.1.0'], 12: ['^12.0.0', '^1.1.0'] };
  for (const [nest, expected] of Object.entries(versions)) {
    const own = JSON.stringify({ dependencies: { '@nestjs/core': `^${nest}.0.0` } });
    const { dependencies } = JSON.parse((await add({ 'package.json': own })).files['package.json']);
    assert.deepEqual([dependencies['@nestjs/typeorm'], dependencies.typeorm], expected);
  }
});

const [MODULE, CONTROLLER, CREATE_USER] = ['login.module', 'login.controller', 'create-user'].map(
  (name) => `src/login/${name}.ts`,
);
const prismaSchema = (fields = 'passwordHash String', provider = 'postgresql') =>
  `datasource db {\n  provider = "${provider}"\n}\n\nmodel User {\n  id Int @id @default(autoincrement())\n  email String @unique\n  posts Post[]\n  ${fields}\n}\n`;
const withPrisma = {
  'package.json': manifest('@prisma/client'),
  'prisma/schema.prisma': prismaSchema(),
  'src/db/prisma.service.ts': `import { PrismaClient } from '../generated/client.js';
    export class PrismaService extends PrismaClient {}
    @Module({ providers: [PrismaService] }) export class PrismaModule {}`,
};
const drizzleSchema = (core = 'pg', name = 'users', more = '') =>
  `import { ${core}Table } from 'drizzle-orm/${core}-core';
   export const ${name} = ${core}Table('users', { id: serial().primaryKey(), email: text().notNull(), password: text(), ${more} });\n`;
const drizzleModule = (provider) =>
  `import { drizzle } from 'drizzle-orm/node-postgres';\nimport { DB } from './tokens';\nconst provider = ${provider};`;
const withDrizzle = {
  'package.json': manifest('drizzle-orm'),
  'drizzle.config.ts': "export default defineConfig({ schema: './src/db/schema.ts' });",
  'src/db/schema.ts': drizzleSchema(),
  'src/db/db.module.ts': drizzleModule('{ provide: DB, useFactory: () => drizzle(url) }'),
};
const mongooseModule = (args) => `import { User } from './user.schema';\nMongooseModule.forFeature(${args});`;
const withMongoose = {
  'package.json': manifest('@nestjs/mongoose', 'mongoose'),
  'src/users/user.schema.ts':
    '@Schema() export class User { @Prop({ required: true }) email: string; @Prop() password: string }',
  'src/users/users.module.ts': mongooseModule('[{ name: User.name, schema }]'),
};
const without = (files, path) => Object.fromEntries(Object.entries(files).filter(([one]) => one !== path));

await it('installs nothing beside another data layer, and changes nothing there the second time', async () => {
  for (const given of [withPrisma, withDrizzle, withMongoose]) {
    for (const tokens of [false, true]) {
      const { before, files, installs } = await add(given, { tokens });
      assert.deepEqual([installs, files['package.json']], [false, before['package.json']]);
      assert.doesNotMatch(Object.values(files).join(), /typeorm|<%/i);
      assert.deepEqual((await add(files)).files, files);
    }
  }
});

await it("writes for Prisma's service, and adds our models to its schema", async () => {
  const { before, files, warnings } = await add(withPrisma);
  assert.match(files[MODULE], /{ PrismaService } from '..\/db\/prisma.service'/);
  assert.match(
    files[MODULE],
    /client: PrismaService,\s+model: 'user',\s+columns: { password: 'passwordHash' }/,
  );
  assert.match(files[CONTROLLER], /import type { User } from '..\/generated\/client.js'/);
  assert.match(files[CREATE_USER], /passwordHash: await[^]*app.get\(PrismaService\).user.create/);
  assert(files['prisma/schema.prisma'].startsWith(before['prisma/schema.prisma']));
  assert.match(files['prisma/schema.prisma'], /@db.VarChar[^]*@@map\("auth_records"\)/);
  assert.match(warnings.join(), /prisma migrate dev/);
});

await it("finds Prisma's schema in a configured folder, and an exported client", async () => {
  const [datasource, model] = prismaSchema('password String', 'sqlite').split('\n\n');
  const { files } = await add({
    'package.json': manifest('@prisma/client'),
    'prisma.config.ts': "export default defineConfig({ schema: './db' });",
    'db/a.prisma': model,
    'db/main.prisma': datasource,
    'src/db.ts': 'export const prisma = cached ?? new PrismaClient().$extends(more);',
  });
  assert.match(files[MODULE], /{ prisma } from '..\/db'[^]*client: prisma,/);
  assert.match(files['db/main.prisma'], /}\n\n\/\/[^]*auth_records/);
  assert.doesNotMatch(files['db/main.prisma'], /@db\./);
  assert.equal(files['db/a.prisma'], model);
});

await it("writes for Drizzle's token, and adds our tables to its schema", async () => {
  const { files, warnings } = await add(withDrizzle);
  assert.match(files[MODULE], /{ DB } from '..\/db\/tokens'[^]*db: DB,\s+table: users,/);
  assert.match(files[CONTROLLER], /type User = typeof users.\$inferSelect;/);
  assert.match(files[CREATE_USER], /app.get<ReturnType<typeof drizzle>>\(DB\).insert\(users\)/);
  assert.match(files['src/db/schema.ts'], /const users[^]*pgTable\('auth_records'/);
  assert.match(warnings.join(), /drizzle-kit generate/);
});

await it("takes Drizzle's database by any token, or by itself", async () => {
  const ways = {
    "'DB'": "{ provide: 'DB', useValue: drizzle(url) }",
    'DB.main': '{ provide: DB.main, async useFactory() { const db = drizzle(url); return db; } }',
    db: 'null; export const db = drizzle(url)',
  };
  for (const [option, provider] of Object.entries(ways)) {
    const { files } = await add({ ...withDrizzle, 'src/db/db.module.ts': drizzleModule(provider) });
    assert(files[MODULE].includes(`db: ${option},`), files[MODULE]);
  }
});

await it("names the command where it cannot tell the place of Drizzle's schema", async () => {
  const given = { ...without(withDrizzle, 'drizzle.config.ts'), 'src/db/schema.ts': drizzleSchema('mysql') };
  const { files, warnings } = await add(given);
  assert.equal(files['src/db/schema.ts'], given['src/db/schema.ts']);
  assert.match(warnings.join(), /npx nestjs-gatehouse schema drizzle --dialect mysql$/);
});

await it('leaves a schema alone that has our tables', async () => {
  for (const [given, path] of [
    [withPrisma, 'prisma/schema.prisma'],
    [withDrizzle, 'src/db/schema.ts'],
  ]) {
    const schema = (await add(given)).files[path];
    const { files, warnings } = await add({ ...given, [path]: schema });
    assert.deepEqual([files[path], warnings], [schema, []]);
  }
});

await it("writes for Mongoose's model, on its connection", async () => {
  assert.match((await add(withMongoose)).files[MODULE], /model: getModelToken\(User.name\),/);
  const elsewhere = mongooseModule("[{ name: 'Post' }, { name: 'User' }], 'people'");
  const { files } = await add({ ...withMongoose, 'src/users/users.module.ts': elsewhere });
  assert.match(files[MODULE], /model: getModelToken\('User', 'people'\),/);
  const plain = await add({
    'package.json': manifest('mongoose'),
    'src/user.ts': `const userSchema = new Schema({ email: String, hash: { type: String, required: true } });
      export const UserModel = mongoose.model('User', userSchema);`,
  });
  assert.match(plain.files[MODULE], /model: UserModel,\s+columns: { password: 'hash' }/);
});

await it('writes no create-user where a user needs more than an address and a password', async () => {
  for (const given of [
    { ...withPrisma, 'prisma/schema.prisma': prismaSchema('password String\n  name String') },
    { ...withDrizzle, 'src/db/schema.ts': drizzleSchema('pg', 'user', 'name: text().notNull()') },
    { ...withDrizzle, 'src/db/schema.ts': drizzleSchema('pg', 'usersTable', '...shared') },
    {
      ...withMongoose,
      'src/users/user.schema.ts':
        '@Schema() export class User { @Prop() email; @Prop() password; @Prop({ required: true }) name }',
    },
  ]) {
    const { files } = await add(given);
    assert.deepEqual([MODULE in files, CREATE_USER in files], [true, false]);
  }
});

await it('takes the one of two data layers that has the users', async () => {
  const { files } = await add({ ...withMongoose, 'package.json': manifest('typeorm', 'prisma', 'mongoose') });
  assert.match(files[MODULE], /mongooseProvider/);
});

const ORGANIZATIONS = 'src/organizations/organizations.module.ts';
const MEMBERSHIP = 'src/organizations/membership.entity.ts';
const organizations = true;
const withEntity = (id, options = 'entities: [User]') => ({
  ...withTypeOrm,
  [ROOT]: rootModule(`{ imports: [TypeOrmModule.forRoot({ ${options} })] }`),
  'src/base.ts': `export class Base { ${id} }`,
  'src/user.ts': '@Entity() export class User extends Base { email: string; password: string }',
});
const prismaWithId = (id, more) => ({
  ...withPrisma,
  'prisma/schema.prisma': prismaSchema(more).replace(/id Int.*/, id),
});
const drizzleWithId = (core, id) => ({
  ...withDrizzle,
  'src/db/schema.ts': drizzleSchema(core).replace('id: serial().primaryKey()', id),
});

await it('writes organisations only when asked, and only once', async () => {
  for (const given of [{}, withPrisma, withDrizzle, withMongoose]) {
    const plain = await add(given);
    assert.doesNotMatch(Object.values(plain.files).join(), /organi/i);
    const { files } = await add(given, { organizations });
    assert.match(files[ORGANIZATIONS], /login: false,[^]*features: \[organizations\(/);
    assert.match(files[ROOT], /LoginModule,\s+OrganizationsModule/);
    assert.doesNotMatch(Object.values(files).join(), /<%/);
    const again = await add(files, { organizations });
    assert.deepEqual([again.files, again.warnings], [files, []]);
    const late = await add(plain.files, { organizations });
    assert.deepEqual(late.files, plain.files);
    assert.match(late.warnings.join(), /No organisations were added/);
  }
});

await it("gives a membership the id of the app's entity, and lists both entities", async () => {
  const ids = {
    "@PrimaryGeneratedColumn('uuid') id: string": "type: 'uuid' })\n  userId!: string;",
    "@PrimaryGeneratedColumn('increment', { unsigned: true }) id: number":
      'unsigned: true })\n  userId!: number;',
    "@PrimaryColumn('char', { length: 26 }) code: Ulid": "type: 'char', length: 26 })\n  userId!: string;",
  };
  for (const [id, column] of Object.entries(ids)) {
    const { files, warnings } = await add(withEntity(id), { organizations });
    assert(files[MEMBERSHIP].includes(`name: 'user_id', ${column}`), files[MEMBERSHIP]);
    assert.match(files[ROOT], /entities: \[User, Organization, Membership\]/);
    assert.deepEqual(warnings, ['Create the tables of Organization and Membership with a migration.']);
  }
});

await it("gives an organisation's name a character set on MySQL alone", async () => {
  for (const type of ['mysql', 'mariadb', 'postgres']) {
    const given = withEntity('@PrimaryGeneratedColumn() id: number', `type: '${type}'`);
    const entity = (await add(given, { organizations })).files['src/organizations/organization.entity.ts'];
    assert.equal(entity.includes("length: 100, charset: 'utf8mb4'"), type !== 'postgres');
  }
});

await it("relates Prisma's memberships to the app's model, by its id", async () => {
  const given = prismaWithId(
    'uid String @id @db.Uuid',
    'password String\n\n  // As before\n  @@map("people")',
  );
  const schema = (await add(given, { organizations })).files['prisma/schema.prisma'];
  assert.match(schema, /password String\n {2}memberships Membership\[\]\n\n {2}\/\/ As before/);
  assert.match(schema, /userId +String +@map\("user_id"\) @db.Uuid[^]*references: \[uid\]/);
  assert.doesNotMatch(schema, /Add this line/);
});

await it("gives Drizzle's memberships the type of the users' id", async () => {
  for (const [core, id, column] of [
    ['pg', 'id: serial()', "integer('user_id')"],
    ['pg', "id: t.uuid('id').defaultRandom()", "uuid('user_id')"],
    ['pg', "id: bigserial({ mode: 'bigint' })", "bigint('user_id', { mode: 'bigint' })"],
    ['mysql', 'id: serial()', "bigint('user_id', { mode: 'number', unsigned: true })"],
    ['mysql', 'id: int({ unsigned: true })', "int('user_id', { unsigned: true })"],
    ['sqlite', 'code: text()', "text('user_id').notNull().references(() => users.code,"],
  ]) {
    const { files } = await add(drizzleWithId(core, `${id}.primaryKey()`), { organizations });
    assert(files['src/db/schema.ts'].includes(`userId: ${core}Core.${column}`), files['src/db/schema.ts']);
  }
});

await it("registers Mongoose's schemas on the users' connection, with their type of id", async () => {
  const ids = {
    '': 'ObjectId',
    '@Prop() _id: number;': 'Number',
    '@Prop({ type: Schema.Types.UUID }) _id: string;': 'UUID',
    '@Prop({ type: String, default: () => uuid() }) _id: string;': 'String',
  };
  for (const [id, type] of Object.entries(ids)) {
    const given = {
      ...withMongoose,
      'src/users/user.schema.ts': `@Schema() export class User { ${id} @Prop() email; @Prop() password }`,
      'src/users/users.module.ts': mongooseModule("[{ name: 'User' }], 'people'"),
    };
    const { files } = await add(given, { organizations });
    assert(
      files['src/organizations/organization.schemas.ts'].includes(`userId: { type: Schema.Types.${type},`),
    );
    assert.match(files[ORGANIZATIONS], /schema: MembershipSchema },\s+\], 'people'\),/);
  }
});

await it('writes organisations that compile', async (test) => {
  const onDrizzle = (core, client, id) => ({
    ...withDrizzle,
    'src/db/schema.ts': `import * as t from 'drizzle-orm/${core}-core';
      const words = () => t.text();
      export const users = t.${core}Table('users', { id: t.${id}.primaryKey(), email: words(), password: words() });`,
    'src/db/db.module.ts': `import { drizzle } from 'drizzle-orm/${client}';
      export const db = drizzle(null as never);`,
  });
  const apps = [
    { 'package.json': manifest() },
    onDrizzle('pg', 'node-postgres', 'uuid()'),
    onDrizzle('mysql', 'mysql2', 'serial()'),
    onDrizzle('sqlite', 'sql-js', 'integer()'),
    {
      ...withMongoose,
      'src/users/user.schema.ts': `import { Prop, Schema } from '@nestjs/mongoose';
        @Schema() export class User { @Prop() email!: string; @Prop() password!: string }`,
      'src/users/users.module.ts': `import { MongooseModule } from '@nestjs/mongoose';
        ${mongooseModule('[{ name: User.name, schema: {} }]')}`,
    },
  ];
  // In the checkout, where the package is found by its own name.
  const folder = mkdtempSync(resolve('dist/schematic-'));
  test.after(() => rmSync(folder, { recursive: true }));
  const paths = [];
  for (const [index, given] of apps.entries()) {
    const { files } = await add(given, { organizations, tokens: index === 1 });
    for (const name of Object.keys(files).filter((one) => one.startsWith('src/'))) {
      const path = join(folder, `${index}`, name);
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, files[name]);
      paths.push(path);
    }
  }
  const program = ts.createProgram(paths, appOptions);
  const sources = paths.map((path) => program.getSourceFile(path));
  assert.deepEqual(errorsIn(program, sources), []);
});

await it("refuses organisations beside the app's own, or without one known id", async () => {
  const teams = "export const teams = pgTable('organizations', {});";
  for (const [given, message] of [
    [{ 'src/team.ts': "@Entity('memberships') export class Seat {}" }, /has memberships already/],
    [prismaWithId('id Int @id', 'password String\n}\nmodel Organization {'), /has Organization already/],
    [{ ...withDrizzle, 'src/db/teams.ts': teams }, /has organizations already/],
    [withEntity(''), /one id of User/],
    [withEntity('@PrimaryColumn() tenant: string; @PrimaryColumn() id: number'), /one id of User/],
    [prismaWithId('id Bytes @id'), /one id of User/],
    [prismaWithId('id Int', 'password String\n  @@id([id, email])'), /one id of User/],
    [drizzleWithId('pg', '...shared'), /one id of users/],
  ])
    await assert.rejects(add(given, { organizations }), message);
});

await it('says what it cannot find in another data layer', async () => {
  const schema = (text) => ({ ...withPrisma, 'prisma/schema.prisma': text });
  const provider = (text) => ({ ...withDrizzle, 'src/db/db.module.ts': drizzleModule(text) });
  const unprovided = 'export class PrismaService extends PrismaClient {}';
  const cases = [
    [without(withPrisma, 'prisma/schema.prisma'), /Prisma's schema/],
    [schema(prismaSchema().replace('User', 'Person')), /a model named User in prisma\/schema.prisma/],
    [schema(prismaSchema('// password String')), /a field of User with one of the names password/],
    [schema(prismaSchema(undefined, 'sqlserver')), /PostgreSQL, MySQL or SQLite/],
    [{ ...withPrisma, 'src/db/prisma.service.ts': unprovided }, /Prisma client/],
    [without(withDrizzle, 'src/db/schema.ts'), /Drizzle table/],
    [provider('{ provide: HIDDEN, useValue: drizzle(url) }'), /Drizzle database/],
    [provider('{ provide: DB, useFactory: () => ({ db: drizzle(url) }) }'), /Drizzle database/],
    [
      provider("[{ provide: 'A', useValue: drizzle(a) }, { provide: 'B', useValue: drizzle(b) }]"),
      /'A' or 'B'/,
    ],
    [without(withMongoose, 'src/users/user.schema.ts'), /class named User/],
    [without(withMongoose, 'src/users/users.module.ts'), /Mongoose model/],
    [{ 'package.json': manifest('@mikro-orm/core') }, /uses @mikro-orm\/core/],
  ];
  for (const [given, message] of cases) await assert.rejects(add(given), message);
});
