// What the Prisma and Drizzle layers share: an empty database, and the libraries that `npm run layers:install` fetches.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Module } from '@nestjs/common';
import pg from 'pg';
import { printSchema } from '../../src/cli/print-schema.js';
import type { SqlDriver } from '../../src/index.js';
import { SqlAppDatabase } from '../../src/sql/app-database.js';
import { Database } from '../../src/sql/database.js';
import type { AuthStore } from '../../src/index.js';
import { emptyDatabase, uniqueName } from '../support/database.js';
import { DB, MYSQL_FAMILY, POSTGRES_URL } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';

export const dialect = DB === 'postgres' ? 'postgres' : MYSQL_FAMILY ? 'mysql' : 'sqlite';

export const folderOf = (library: string) => fileURLToPath(new URL(`libraries/${library}/`, import.meta.url));
export const requireIn = (library: string) => createRequire(join(folderOf(library), 'package.json'));

export function temporaryFolder(inside = tmpdir()) {
  const folder = mkdtempSync(join(inside, 'gatehouse-'));
  cleanUp(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export interface Place {
  url: string;
  /** On PostgreSQL. */
  schema?: string;
}

export async function emptyPlace(): Promise<Place> {
  if (dialect === 'sqlite') return { url: `file:${join(temporaryFolder(), 'app.db')}` };
  const { url, extra } = (await emptyDatabase()) as any;
  return { url, schema: extra?.options.split('=')[1] };
}

export const inDialect = (statement: string) =>
  dialect === 'mysql' ? statement.replaceAll('"', '`') : statement;

export const statementsIn = (script: string) =>
  script
    .replace(/^--.*$/gm, '')
    .split(';')
    .map((one) => one.trim())
    .filter(Boolean);

/** As a migration tool makes them: with the database's own collation, and no row. */
export const OUR_TABLES = statementsIn(printSchema('sql', { dialect }))
  .filter((one) => !one.startsWith('INSERT'))
  .map((one) => one.replace(/ (CHARACTER SET|COLLATE) [\w"]+/g, ''));

const recorded = new URL(`../releases/formats/recordings/v2/tables-${dialect}.json`, import.meta.url);

/** Tables that are there before the app adds them to its schema. */
export const MADE_BY = {
  'our SQL': statementsIn(printSchema('sql', { dialect })),
  'an earlier release': JSON.parse(readFileSync(recorded, 'utf8')) as string[],
};

/** For a tool that looks only in PostgreSQL's schema `public`. */
export async function wholeDatabase(): Promise<Place> {
  if (dialect !== 'postgres') return emptyPlace();
  const [admin, name] = [new pg.Pool({ connectionString: POSTGRES_URL }), uniqueName()];
  await admin.query(`CREATE DATABASE ${name}`);
  cleanUp(() => admin.query(`DROP DATABASE ${name}`).finally(() => admin.end()));
  return { url: new URL(`/${name}`, POSTGRES_URL).href, schema: 'public' };
}

/** With the names that the tool gives to unique indexes. */
export function usersTable(suffix: 'key' | 'unique', sqliteDate: string) {
  const id = {
    postgres: 'SERIAL PRIMARY KEY',
    mysql: 'INTEGER PRIMARY KEY AUTO_INCREMENT',
    sqlite: 'INTEGER PRIMARY KEY AUTOINCREMENT',
  }[dialect];
  const date: string = { postgres: 'TIMESTAMP(3)', mysql: 'DATETIME(3)', sqlite: sqliteDate }[dialect];
  return [
    `CREATE TABLE users (id ${id}, email VARCHAR(191) NOT NULL, tenant VARCHAR(191) NOT NULL DEFAULT 'main',
      user_code VARCHAR(191), name VARCHAR(191) NOT NULL DEFAULT '', role INTEGER NOT NULL DEFAULT 1,
      active BOOLEAN NOT NULL DEFAULT TRUE, password VARCHAR(191), remember_token VARCHAR(191), api_token VARCHAR(191),
      verified_at ${date}, deleted_at ${date}, updated_at ${date} NOT NULL)`,
    ...['email', 'user_code'].map(
      (column) => `CREATE UNIQUE INDEX users_tenant_${column}_${suffix} ON users (tenant, ${column})`,
    ),
  ];
}

/** A class for pg's pool, and the site's `intercept`. */
export function interceptable() {
  let hold: (() => Promise<void> | void) | undefined;
  class Client extends pg.Client {
    override query(...args: any[]): any {
      // oxlint-disable-next-line unbound-method
      const send = () => Reflect.apply(pg.Client.prototype.query, this, args);
      return hold ? Promise.resolve(hold()).then(send) : send();
    }
  }
  return { Client, intercept: (next: typeof hold) => void (hold = next) };
}

@Module({})
class SiteModule {}

export function providing(provide: any, useValue: unknown) {
  const providers = [{ provide, useValue }];
  return [{ module: SiteModule, global: true, providers, exports: providers }];
}

export const auditStoreOn = (driver: SqlDriver, store: AuthStore) =>
  new SqlAppDatabase(new Database(driver)).openAuditStore({ store, mayCreateTables: true });
