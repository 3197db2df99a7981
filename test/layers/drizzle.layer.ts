import { createRequire } from 'node:module';
import { eq, sql } from 'drizzle-orm';
import * as mysqlCore from 'drizzle-orm/mysql-core';
import * as pgCore from 'drizzle-orm/pg-core';
import * as sqliteCore from 'drizzle-orm/sqlite-core';
import mysql from 'mysql2/promise';
import pg from 'pg';
import { drizzleDriver } from '../../src/adapters/drizzle/drizzle.driver.js';
import { printSchema } from '../../src/cli/print-schema.js';
import { drizzleProvider, drizzleStore } from '../../src/drizzle/index.js';
import { DB } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import type { Layer, Site } from './layer.js';
import {
  auditStoreOn,
  dialect,
  emptyPlace,
  inDialect,
  interceptable,
  OUR_TABLES,
  providing,
  requireIn,
  usersTable,
  type Place,
} from './sql-site.js';

const CLIENT = process.env.TEST_CLIENT ?? { postgres: 'pg', mysql: 'mysql2', sqlite: 'libsql' }[dialect];
const load = requireIn('drizzle');

export const core: any = { postgres: pgCore, mysql: mysqlCore, sqlite: sqliteCore }[dialect];
export const table = core.pgTable ?? core.mysqlTable ?? core.sqliteTable;
export const text = () => (dialect === 'sqlite' ? core.text() : core.varchar({ length: 191 }));
export const integer = () => (core.integer ?? core.int)();
const date = () =>
  dialect === 'sqlite'
    ? core.integer({ mode: 'timestamp' })
    : (core.datetime ?? core.timestamp)({ fsp: 3, precision: 3 });

/** Its columns get their names from the `casing` option. */
export const users = table('users', {
  id:
    dialect === 'postgres'
      ? core.serial().primaryKey()
      : dialect === 'mysql'
        ? integer().primaryKey().autoincrement()
        : integer().primaryKey(),
  email: text().notNull(),
  tenant: text().default('main'),
  userCode: text(),
  name: text().default(''),
  role: integer().default(1),
  active: (dialect === 'sqlite' ? core.integer({ mode: 'boolean' }) : core.boolean()).default(true),
  password: text(),
  rememberToken: text(),
  apiToken: text(),
  verifiedAt: date(),
  deletedAt: date(),
  updatedAt: date().$onUpdate(() => new Date()),
});

/** The tables that the `schema` command prints, run as they are. */
export function ourTables() {
  const code = printSchema('drizzle', { dialect })
    .replace(/^import .*$/m, '')
    .replace(/export const (\w+)/g, 'all.$1');
  const all = {};
  // oxlint-disable-next-line no-implied-eval
  new Function('gatehouse', 'all', code)(core, all);
  return all;
}

async function connect({ url, schema }: Place, config: object, pool: object): Promise<any> {
  const closing = (client: any) => (cleanUp(() => (client.end ? client.end() : client.close())), client);
  if (CLIENT === 'pg') {
    const client = new pg.Pool({ connectionString: url, options: `-c search_path=${schema}`, ...pool });
    return (await import('drizzle-orm/node-postgres')).drizzle(closing(client), config);
  }
  if (CLIENT === 'mysql2') {
    const client = mysql.createPool({ uri: url, ...pool });
    return (await import('drizzle-orm/mysql2')).drizzle(closing(client), { mode: 'planetscale', ...config });
  }
  if (CLIENT === 'sql-js') {
    const { Database } = await createRequire(import.meta.url)('sql.js')();
    return (await import('drizzle-orm/sql-js')).drizzle(
      closing(new Database().run('PRAGMA foreign_keys = ON')),
      config,
    );
  }
  // These two import their clients, and so come from the copy of Drizzle that lies beside those.
  if (CLIENT === 'libsql')
    return load('drizzle-orm/libsql').drizzle(closing(load('@libsql/client').createClient({ url })), config);
  const client = load('postgres')(url, { connection: { search_path: schema }, onnotice() {} });
  return load('drizzle-orm/postgres-js').drizzle(closing(client), config);
}

interface DbOptions {
  tables?: string[];
  schema?: object;
  pool?: object;
  place?: Place;
}

export async function openDb({
  tables = [...usersTable('unique', 'INTEGER'), ...OUR_TABLES],
  schema = { users, ...ourTables() },
  pool = {},
  place,
}: DbOptions = {}) {
  const db = await connect(place ?? (await emptyPlace()), { casing: 'snake_case', schema }, pool);
  for (const statement of tables)
    await (dialect === 'sqlite' ? db.run(sql.raw(statement)) : db.execute(sql.raw(statement)));
  return db;
}

/** For the specs that all SQL layers share. */
export async function openSql(tables?: string[], place?: Place) {
  const db = await openDb({ tables: tables && [...usersTable('unique', 'INTEGER'), ...tables], place });
  return { site: siteOn(db), driver: drizzleDriver(db, 'test'), tool: 'drizzle' };
}

const DRIZZLE = Symbol('Drizzle');
const databases = new WeakMap<Site, object>();

export function siteOn(db: any): Site {
  const site: Site = {
    imports: providing(DRIZZLE, db),
    provider: (more) => drizzleProvider({ db: DRIZZLE, table: users, ...more }),
    providerByValue: (more) => drizzleProvider({ db, table: users, ...more }),
    providerPerTenant: (siteOf) =>
      drizzleProvider({ db: (tenant) => databases.get(siteOf(tenant)!), table: users }),
    storeOption: () => drizzleStore({ db }),
    openStore: async () => drizzleStore({ db }).open(),
    openAuditStore: async () => auditStoreOn(drizzleDriver(db, 'test'), await site.openStore()),
    async insert(user, on = db) {
      const insert = on.insert(users).values(user);
      if (dialect !== 'mysql') return (await insert.returning())[0];
      const [{ id }] = await insert.$returningId();
      return (await on.select().from(users).where(eq(users.id, id)))[0];
    },
    update: async (id, changes, on = db) => on.update(users).set(changes).where(eq(users.id, id)),
    remove: async (id, on = db) => on.delete(users).where(eq(users.id, id)),
    sql: async (statement) => db[dialect === 'sqlite' ? 'run' : 'execute'](sql.raw(inDialect(statement))),
    all: async () => db.select().from(users),
    ...(CLIENT !== 'sql-js' && { transaction: (work) => db.transaction(work) }),
  };
  databases.set(site, db);
  return site;
}

export const layer: Layer = {
  name: `Drizzle on ${DB}, with ${CLIENT}`,
  async open() {
    if (CLIENT !== 'pg') return siteOn(await openDb());
    const { Client, intercept } = interceptable();
    return Object.assign(siteOn(await openDb({ pool: { Client } })), { intercept });
  },
};
