import type { QueryRunner } from 'typeorm';
import { createAuditTable, DEFAULT_TABLE, readAuditTableName } from '../../sql/audit/audit-schema.js';
import { Database } from '../../sql/database.js';
import { DEFAULT_PREFIX } from '../../sql/own-tables.js';
import { createTables, tableNames } from '../../sql/store/schema.js';
import type { MigrationInterface } from './public-types.js';

/** The TypeORM migration for `sqlStore({ migrate: false })`: `migrations: [authMigration()]`. */
export function authMigration({
  prefix = DEFAULT_PREFIX,
}: { prefix?: string } = {}): new () => MigrationInterface {
  return migration(
    'store',
    `Gatehouse_${prefix}v1_1700000000000`,
    (db) => createTables(db, prefix),
    (db) => Object.values(tableNames(db, prefix)),
  );
}

/** The TypeORM migration for `audit`, in an app that creates its tables itself: `migrations: [auditMigration()]`. */
export function auditMigration({ table }: { table?: string } = {}): new () => MigrationInterface {
  const name = readAuditTableName(table) ?? DEFAULT_TABLE;
  return migration(
    'audit',
    name === DEFAULT_TABLE ? 'Gatehouse_audit_v1_1700000000001' : `Gatehouse_${name}_v1_1700000000002`,
    (db) => createAuditTable(db, name),
    (db) => [db.table(name)],
  );
}

/** TypeORM orders migrations by the timestamp that ends their name. */
function migration(
  option: string,
  name: string,
  create: (db: Database) => Promise<void>,
  tablesIn: (db: Database) => string[],
): new () => MigrationInterface {
  async function open(runner: QueryRunner): Promise<Database> {
    const { migrationDriver } = await import('./typeorm.driver.js');
    return new Database(migrationDriver(runner, option), { timeout: Infinity });
  }

  return class implements MigrationInterface {
    readonly name = name;

    async up(runner: QueryRunner): Promise<void> {
      await create(await open(runner));
    }

    async down(runner: QueryRunner): Promise<void> {
      const db = await open(runner);
      for (const table of tablesIn(db)) await db.runUnguarded(`DROP TABLE IF EXISTS ${table}`);
    }
  };
}
