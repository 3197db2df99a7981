import { describe, expect, it } from 'vitest';
import { printSchema, type SchemaOptions } from '../../src/cli/print-schema.js';
import { dialect, statementsIn } from '../layers/sql-site.js';
import { createDataSource, sql } from '../support/database.js';
import { MYSQL_FAMILY } from '../support/environment.js';
import { expectSoundTables, USER_IDS } from '../support/organization-tables.js';

async function migrated(before: string[], options: Partial<SchemaOptions>) {
  const dataSource = await createDataSource();
  const run = (statement: string) => sql(dataSource, statement);
  for (const statement of before) await run(statement);
  for (const statement of statementsIn(printSchema('sql', { dialect, organizations: true, ...options })))
    await dataSource.query(statement);
  return { dataSource, run };
}

describe('the SQL of `schema --organizations`', () => {
  it.each(USER_IDS)('makes sound tables for users whose id is %s', async (userId, column, id) => {
    // A reserved word on PostgreSQL.
    const users = [`CREATE TABLE "user" (id ${column} PRIMARY KEY)`, `INSERT INTO "user" VALUES (${id})`];
    const { run } = await migrated(users, { users: 'user', userId });
    await expectSoundTables(run, '"user"', id);
  });

  it.runIf(MYSQL_FAMILY)('holds any name in a database whose default is latin1', async () => {
    const users = ['CREATE TABLE users (id VARCHAR(40) PRIMARY KEY)', "INSERT INTO users VALUES ('ann')"];
    const { run } = await migrated(['ALTER DATABASE CHARACTER SET latin1', ...users], { userId: 'text' });
    await expectSoundTables(run, 'users', "'ann'");
  });

  it('keeps the spelling of a tenant column, and lets no organisation be without one', async () => {
    const { run } = await migrated(['CREATE TABLE users (id INTEGER PRIMARY KEY)'], {
      tenantColumn: 'siteId',
    });
    await expect(run("INSERT INTO organizations (name) VALUES ('Acme')")).rejects.toThrow(/siteId/);
    await run(`INSERT INTO organizations ("siteId", name) VALUES ('north', 'Acme')`);
    expect(await run('SELECT "siteId", name FROM organizations')).toEqual([
      { siteId: 'north', name: 'Acme' },
    ]);
  });
});
