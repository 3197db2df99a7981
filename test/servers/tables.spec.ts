// A feature's tables, where types and collations matter.
import { randomUUID } from 'node:crypto';
import { EntitySchema, type DataSource } from 'typeorm';
import { describe, expect, it } from 'vitest';
import {
  entityProvider,
  memoryStore,
  sessionGuard,
  sqlStore,
  type AuthModuleOptions,
} from '../../src/index.js';
import { startApp } from '../support/app.js';
import { databaseProvider } from '../support/data-layer.js';
import { connect, emptyDatabase, recordQueries, sql, uniqueName } from '../support/database.js';
import { BARE_DRIVER, DB, MYSQL_FAMILY } from '../support/environment.js';
import { cleanUp, logs } from '../support/lifecycle.js';
import {
  ADVICE,
  assertOnlyFinds,
  organizationTables,
  refusalOf,
  SERIAL,
  tablesModule,
  type TablesOptions,
} from '../support/tables.js';

const on = <T>(postgres: T, mysql: T, sqlite: T) =>
  DB === 'postgres' ? postgres : MYSQL_FAMILY ? mysql : sqlite;
const usersWith = (id: string) =>
  `CREATE TABLE users (id ${id} PRIMARY KEY, email VARCHAR(100), password VARCHAR(255))`;
const USERS = [usersWith('INTEGER'), 'INSERT INTO users (id) VALUES (7)'];
const BYTES = on('BYTEA', 'BINARY(16)', 'BLOB');
const bytes = (hex: string) => on(`'\\x${hex}'`, `X'${hex}'`, `X'${hex}'`);
const LOOSE = on('VARCHAR(40) COLLATE loose', 'VARCHAR(40)', 'VARCHAR(40) COLLATE NOCASE');
const UUID = 'f47ac10b-58cc-4372-a567-0e02b2c3d479';
const HEX = UUID.replaceAll('-', '');
const INVALID = ['This holds a character that we cannot store.'];

async function databaseWith(statements: string[], options = {}) {
  // One connection, so that a setting of its session lasts.
  const dataSource = await connect({ ...(await emptyDatabase()), poolSize: 1, ...options });
  if (DB === 'postgres')
    await sql(
      dataSource,
      `CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)`,
    );
  for (const statement of statements) await sql(dataSource, statement);
  return dataSource;
}

async function startOn(dataSource: DataSource | null, auth: Partial<AuthModuleOptions> = {}, changes = {}) {
  const { opened, module } = tablesModule({}, changes);
  const app = await startApp({
    dataSource,
    routes: false,
    module: { imports: [module] },
    auth: {
      guards: { web: sessionGuard({ provider: 'users' }) },
      providers: { users: databaseProvider({ table: 'users' }) },
      ...auth,
    },
  });
  return { ...app, ...opened };
}

const start = async (options?: TablesOptions, ...more: string[]) =>
  startOn(await databaseWith([...USERS, ...organizationTables(options), ...more]));

async function join({ organizations, memberships }: Awaited<ReturnType<typeof start>>, userId: unknown = 7) {
  const { id } = await organizations.insert({ name: 'Acme' });
  return memberships.insert({ organizationId: id, userId, role: 'owner' });
}

describe("a user's id in a feature's table", () => {
  const kinds: [name: string, type: string, literal: string, id: string | number, column?: string][] = [
    ['an integer', 'INTEGER', '7', 7],
    ['a small bigint', 'BIGINT', '7', 7],
    ['a bigint that no number holds', 'BIGINT', '9007199254740993', '9007199254740993'],
    ['a decimal', 'DECIMAL(20, 0)', '7', 7],
    ['a UUID', DB === 'mysql' ? 'CHAR(36)' : 'UUID', `'${UUID}'`, UUID],
    ['text under a loose collation', LOOSE, `'café-a'`, 'café-a'],
    ['text of a fixed length', 'CHAR(12)', `'abc'`, 'abc'],
    ['text of digits', 'VARCHAR(20)', `'007'`, '007'],
    ['bytes', BYTES, bytes(HEX), HEX],
    ['an integer in a column of text', 'INTEGER', '7', 7, 'VARCHAR(20)'],
  ];
  if (DB === 'sqljs') kinds.push(['an integer in a column without a type', 'INTEGER', '7', 7, '']);
  if (MYSQL_FAMILY)
    kinds.push(
      ['text in latin1', 'VARCHAR(20) CHARACTER SET latin1', `'café'`, 'café'],
      ['text in ascii', 'VARCHAR(20) CHARACTER SET ascii', `'cafe'`, 'cafe'],
      ['text in utf8mb3', 'VARCHAR(20) CHARACTER SET utf8mb3', `'日本'`, '日本'],
      ['the highest unsigned bigint', 'BIGINT UNSIGNED', '18446744073709551615', '18446744073709551615'],
      ['an integer with ZEROFILL', 'INTEGER', '7', 7, 'INTEGER ZEROFILL'],
    );

  it.each(kinds)('may be %s', async (_, type, literal, id, column = type) => {
    const tables = [
      usersWith(type),
      `INSERT INTO users (id) VALUES (${literal})`,
      ...organizationTables({ userId: column }),
    ];
    const app = await startOn(await databaseWith(tables));
    const [user] = await app.users.findByIds([id]);
    const row = await join(app, app.users.id(user!));
    expect(row.userId).toBe(id);
    expect(
      await sql(
        app.dataSource,
        `SELECT role FROM memberships WHERE user_id = ${column.startsWith('VARCHAR') ? `'${id}'` : literal}`,
      ),
    ).toHaveLength(1);
    await assertOnlyFinds(app, row);
  });

  it.skipIf(BARE_DRIVER)('may be bytes that a transformer shows as a UUID', async () => {
    const transformer = {
      to: (id: string) => Buffer.from(id.replaceAll('-', ''), 'hex'),
      from: (id: Uint8Array) =>
        Buffer.from(id)
          .toString('hex')
          .replace(/(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
    };
    const text = { type: 'varchar' } as const;
    const id = { type: on('bytea', 'binary', 'blob') as 'blob', primary: true, transformer };
    const entity = new EntitySchema<any>({ name: 'users', columns: { id, email: text, password: text } });
    const tables = [
      usersWith(BYTES),
      `INSERT INTO users (id) VALUES (${bytes(HEX)})`,
      ...organizationTables({ userId: BYTES }),
    ];
    const app = await startOn(await databaseWith(tables, { entities: [entity] }), {
      providers: { users: entityProvider({ entity }) },
    });
    const row = await join(app, app.users.id({ id: UUID }));
    expect(row.userId).toBe(UUID);
    expect(
      await sql(app.dataSource, 'SELECT role FROM memberships JOIN users ON users.id = user_id'),
    ).toHaveLength(1);
    await assertOnlyFinds(app, row);
  });
});

describe("a new row of a feature's table", () => {
  const ids: [name: string, type: string, filling: string, id: unknown][] = [
    ['text that we fill', LOOSE, '', expect.stringMatching(/^[\da-f-]{36}$/)],
    ['short text', 'VARCHAR(25)', '', expect.stringMatching(on(/^\w{25}$/, /^\w{25}$/, /^.{36}$/))],
    ['bytes', BYTES, '', expect.stringMatching(/^[\da-f]{32}$/)],
    [
      'text with a default',
      on('UUID', 'CHAR(36)', 'TEXT'),
      on('DEFAULT gen_random_uuid()', 'DEFAULT (uuid())', 'DEFAULT (lower(hex(randomblob(18))))'),
      expect.stringMatching(/^[\da-f-]{36}$/),
    ],
    [
      'a counter',
      on('BIGINT', 'BIGINT', 'INTEGER'),
      on('GENERATED ALWAYS AS IDENTITY', 'AUTO_INCREMENT', ''),
      1,
    ],
  ];

  it.each(ids)('gets an id that is %s', async (_, type, filling, id) => {
    const app = await start({
      id: `${type} ${filling} PRIMARY KEY`,
      organizationId: type,
      onDelete: 'RESTRICT',
    });
    const row = await join(app);
    expect(row.organizationId).toEqual(id);
    await assertOnlyFinds(app, row);
    expect(await app.organizations.delete({ id: row.organizationId })).toBe(true);
    expect(await sql(app.dataSource, 'SELECT role FROM memberships')).toEqual([]);
  });

  it('gets a counted id that no number holds', async () => {
    const id = on(
      'BIGINT GENERATED BY DEFAULT AS IDENTITY (START 9007199254740993) PRIMARY KEY',
      'BIGINT PRIMARY KEY AUTO_INCREMENT',
      SERIAL,
    );
    const app = await start(
      { id, organizationId: 'BIGINT' },
      `INSERT INTO organizations VALUES (9007199254740992, 'Earlier')`,
    );
    expect((await join(app)).organizationId).toBe('9007199254740993');
  });

  it("is given back with its columns' defaults", async () => {
    const app = await start({ name: `VARCHAR(20) DEFAULT 'Unnamed'` });
    expect(await app.organizations.insert({})).toEqual({ id: 1, name: 'Unnamed' });
  });

  it('gets its timestamps, and a change moves only one', async () => {
    const date = on('TIMESTAMPTZ', 'DATETIME', 'DATETIME');
    const app = await start({ more: `created_at ${date} NOT NULL, updated_at ${date} NULL` });
    const count = async (where: string) =>
      (await sql(app.dataSource, `SELECT id FROM organizations WHERE ${where}`)).length;
    await join(app);
    expect(await count(`created_at > '2025-01-01' AND updated_at > '2025-01-01'`)).toBe(1);
    await sql(
      app.dataSource,
      `UPDATE organizations SET created_at = '2020-01-01', updated_at = '2020-01-01'`,
    );
    await app.organizations.update({ id: 1 }, { name: 'Bolt' });
    expect(await count(`created_at < '2025-01-01' AND updated_at > '2025-01-01'`)).toBe(1);
  });

  it('is refused for a duplicate, for a parent that is gone and for a CHECK, on that field', async () => {
    const [organizations, memberships] = organizationTables();
    const checked = memberships!.replace(/\)$/, `, CHECK (role <> 'boss'))`);
    const unique = 'CREATE UNIQUE INDEX one_each ON organizations (name)';
    const app = await startOn(await databaseWith([...USERS, organizations!, checked, unique]));
    const row = await join(app);
    expect(await refusalOf(join(app))).toEqual({ name: ['This is already taken.'] });
    expect(await refusalOf(app.memberships.insert({ ...row, userId: 8, role: 'boss' }))).toEqual({
      role: INVALID,
    });
    expect(await refusalOf(app.memberships.insert({ ...row, organizationId: 99 }))).toEqual({
      organizationId: INVALID,
    });
  });

  it.skipIf(DB === 'sqljs')(
    'is refused for a value that does not fit, also where MySQL would change it',
    async () => {
      const app = await start(
        { name: on('VARCHAR(5)', 'VARCHAR(5) CHARACTER SET latin1', '') },
        ...on([], [`SET sql_mode = ''`], []),
      );
      const row = await join(app);
      const rename = (name: string) => refusalOf(app.organizations.update({ id: 1 }, { name }));
      expect(await rename('Acme  ')).toEqual({ name: ['Use at most 5 characters.'] });
      expect(await rename('Café€')).toBe('written');
      if (MYSQL_FAMILY) expect(await rename('😀')).toEqual({ name: INVALID });
      expect(await refusalOf(app.memberships.insert({ ...row, userId: 2 ** 31 }))).toEqual({
        userId: INVALID,
      });
      expect(await app.organizations.get({ id: 1 })).toEqual({ id: 1, name: 'Café€' });
    },
  );

  it('is a 503 when the database fails', async () => {
    const { organizations, dataSource } = await start({ onDelete: null });
    await sql(dataSource, 'DROP TABLE organizations');
    for (const call of [
      () => organizations.insert({ name: 'a' }),
      () => organizations.get({ id: 1 }),
      () => organizations.delete({ id: 1 }),
    ])
      await expect(call()).rejects.toMatchObject({ code: 'auth_unavailable' });
  });
});

describe('deleting a parent', () => {
  const rowsOf = async ({ dataSource }: { dataSource: DataSource }) => [
    await sql(dataSource, 'SELECT * FROM organizations'),
    await sql(dataSource, 'SELECT * FROM memberships'),
  ];
  const obstacles = {
    'a row that refers to a child': [
      `CREATE TABLE seats (o INTEGER, u INTEGER, FOREIGN KEY (o, u) REFERENCES memberships (organization_id, user_id))`,
      'INSERT INTO seats VALUES (1, 7)',
    ],
    'a row that refers to one that would go with it': [
      'CREATE TABLE projects (id INTEGER PRIMARY KEY, o INTEGER, FOREIGN KEY (o) REFERENCES organizations (id) ON DELETE CASCADE)',
      'CREATE TABLE bills (p INTEGER, FOREIGN KEY (p) REFERENCES projects (id))',
      'INSERT INTO projects VALUES (3, 1)',
      'INSERT INTO bills VALUES (3)',
    ],
  };

  for (const onDelete of ['RESTRICT', null] as const)
    it.each(Object.entries(obstacles))(
      `deletes nothing for %s, where the children's key is ${onDelete}`,
      async (_, statements) => {
        const app = await start({ onDelete });
        await join(app);
        for (const statement of statements) await sql(app.dataSource, statement);
        const before = await rowsOf(app);
        expect([await app.organizations.delete({ id: 1 }), await rowsOf(app)]).toEqual([false, before]);
      },
    );

  it('keeps the children where a trigger refuses', async () => {
    const app = await start({ onDelete: 'RESTRICT', more: 'note TEXT' });
    await join(app);
    await sql(app.dataSource, `UPDATE memberships SET note = 'it''s'`);
    const trigger = 'CREATE TRIGGER keep BEFORE DELETE ON organizations FOR EACH ROW';
    for (const statement of on(
      [
        `CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE ''No''; END'`,
        `${trigger} EXECUTE FUNCTION refuse()`,
      ],
      [`${trigger} SIGNAL SQLSTATE '45000'`],
      [`${trigger} WHEN NOT EXISTS (SELECT 1 FROM memberships) BEGIN SELECT RAISE(ABORT, 'No'); END`],
    ))
      await sql(app.dataSource, statement);
    const before = await rowsOf(app);
    await expect(app.organizations.delete({ id: 1 })).rejects.toMatchObject({ code: 'auth_unavailable' });
    expect(await rowsOf(app)).toEqual(before);
  });

  it.skipIf(DB === 'sqljs')('takes one write, which a crash cannot split', async () => {
    const app = await start({ onDelete: 'RESTRICT' });
    await join(app);
    const queries = recordQueries(app.dataSource);
    await app.organizations.delete({ id: 1 });
    expect([queries.filter((one) => one.includes('DELETE')).length, await rowsOf(app)]).toEqual([
      1,
      [[], []],
    ]);
  });
});

describe("start-up with a feature's tables", () => {
  it('warns of a column that we cannot fill, and of missing indexes', async () => {
    const [organizations] = organizationTables({ more: 'slug VARCHAR(9) NOT NULL' });
    const memberships = `CREATE TABLE memberships (id ${SERIAL}, organization_id INTEGER, user_id INTEGER, role TEXT)`;
    await startOn(await databaseWith([...USERS, organizations!, memberships]));
    expect(logs.lines.filter((line) => line.startsWith('The table'))).toEqual([
      expect.stringContaining('"organizations" has a column "slug" that is NOT NULL and has no default'),
      expect.stringContaining('"memberships" has no index that starts with (organization_id, user_id)'),
      expect.stringContaining('"memberships" has no index that starts with (user_id)'),
    ]);
  });

  it("demands a tenant's column where two tenants' users may have one id", async () => {
    const users =
      'CREATE TABLE users (shop VARCHAR(9), id INTEGER, email TEXT, password TEXT, PRIMARY KEY (shop, id))';
    const auth = () => ({
      tenant: () => null,
      providers: { users: databaseProvider({ table: 'users', tenantColumn: 'shop' }) },
    });
    await expect(startOn(await databaseWith([users, ...organizationTables()]), auth())).rejects.toThrow(
      `needs a column "shop" for the tenant, because two tenants' users may have the same id. Add it. ${ADVICE}`,
    );
    const app = await startOn(
      await databaseWith([users, ...organizationTables({ more: 'tenant_id INTEGER NOT NULL' })]),
      auth(),
    );
    const { organizationId: id } = await app.auth.runInTenant('7', () => join(app));
    const found = ['7', '07', 'seven'].map((tenant) =>
      app.auth.runInTenant(tenant, () => app.organizations.get({ id })),
    );
    expect(await Promise.all(found)).toEqual([{ id, name: 'Acme' }, null, null]);
  });

  it.runIf(DB === 'postgres')('finds a table in another schema', async () => {
    const schema = uniqueName();
    const app = await databaseWith([
      ...USERS,
      ...organizationTables(),
      `CREATE SCHEMA ${schema}`,
      `ALTER TABLE memberships SET SCHEMA ${schema}`,
    ]);
    cleanUp(() => sql(app, `DROP SCHEMA ${schema} CASCADE`));
    const started = await startOn(app, {}, { name: `${schema}.memberships` });
    expect(await join(started)).toEqual({ organizationId: 1, userId: 7, role: 'owner' });
    expect(await started.organizations.delete({ id: 1 })).toBe(true);
  });

  describe.skipIf(BARE_DRIVER)("and a provider of the app's own", () => {
    const people = new Map<unknown, object>([7, randomUUID()].map((id) => [id, { id }]));
    const provider = {
      retrieveById: async (id: unknown) => people.get(id) ?? null,
      retrieveByCredentials: async () => null,
      validateCredentials: async () => false,
      updatePassword: async () => true,
    };
    const providers = { users: { useValue: provider } };

    it.each(['the default DataSource', "the store's database"])('uses %s', async (where) => {
      const dataSource = await databaseWith(organizationTables());
      const app = await (where.includes('store')
        ? startOn(null, { providers, store: sqlStore({ dataSource }) })
        : startOn(dataSource, { providers, store: memoryStore() }));
      await assertOnlyFinds(app, await join(app));
      expect(await app.users.findByIds([...people.keys()] as string[])).toEqual([...people.values()]);
    });

    it('says that there is no database', async () => {
      await expect(startOn(null, { providers, store: memoryStore() })).rejects.toThrow(
        /is in no database that we know.* Ask the manual\.$/,
      );
    });
  });
});
