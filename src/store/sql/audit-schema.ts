import { setTimeout as sleep } from 'node:timers/promises';
import type { MigrationInterface, QueryRunner } from 'typeorm';
import { Database } from './database.js';
import { describeTable } from './describe-table.js';
import { messageOf, misconfigured } from '../../support/errors.js';

/** It has no row in `auth_versions`, where a higher number would stop the first release. Each entry has a version. */
export const AUDIT_TABLE = 'auth_audit';

const INDEXES = { owner: 'tenant, owner, logged_at', actor: 'tenant, actor, logged_at', time: 'logged_at' };

async function createTable(db: Database): Promise<void> {
  const table = db.table(AUDIT_TABLE);
  const mysql = db.dialect === 'mysql';
  const key = `VARCHAR(64)${mysql ? ' CHARACTER SET ascii COLLATE ascii_bin' : ''}`;
  const text = mysql ? 'TEXT CHARACTER SET utf8mb4' : 'TEXT';
  const inline = mysql ? Object.values(INDEXES).map((columns) => `, INDEX (${columns})`) : [];
  await db.runUnguarded(
    `CREATE TABLE IF NOT EXISTS ${table} (tenant ${key} NOT NULL, logged_at BIGINT NOT NULL, owner ${key}, actor ${key},
      data ${text} NOT NULL, source ${text}, PRIMARY KEY (tenant, logged_at)${inline.join('')})`,
  );
  for (const [name, columns] of mysql ? [] : Object.entries(INDEXES))
    await db.runUnguarded(`CREATE INDEX IF NOT EXISTS ${AUDIT_TABLE}_${name} ON ${table} (${columns})`);
}

export async function prepareAuditTable(db: Database, mayCreate: boolean): Promise<void> {
  if ((await describeTable(db, db.table(AUDIT_TABLE))).length > 0) return;
  const missing = (why: string) =>
    misconfigured(
      'audit',
      `needs the table ${AUDIT_TABLE}, ${why}. Add auditMigration() to your migrations and run them.`,
    );
  if (!mayCreate) throw missing('and "store.migrate" is false');
  for (let tries = 1; ; tries++) {
    try {
      return await createTable(db);
    } catch (error) {
      // PostgreSQL's IF NOT EXISTS fails when another instance is creating the same table.
      if (tries === 4) throw missing(`which could not be created (${messageOf(error)})`);
      await sleep(tries * 50);
    }
  }
}

/** An app's tests may drop every table between cases. In production a missing one stays an outage, as for our other tables. */
export async function recreateDroppedAudit(db: Database): Promise<boolean> {
  if (process.env.NODE_ENV === 'production') return false;
  return prepareAuditTable(db, true).then(
    () => true,
    () => false,
  );
}

/** The TypeORM migration for `audit`, in an app that creates its tables itself: `migrations: [auditMigration()]`. */
export function auditMigration(): new () => MigrationInterface {
  const open = (runner: QueryRunner) => new Database(runner.manager.connection, 'audit', runner);
  return class implements MigrationInterface {
    // TypeORM orders migrations by the timestamp that ends their name.
    readonly name = 'Gatehouse_audit_v1_1700000000001';

    up(runner: QueryRunner): Promise<void> {
      return createTable(open(runner));
    }

    async down(runner: QueryRunner): Promise<void> {
      const db = open(runner);
      await db.runUnguarded(`DROP TABLE IF EXISTS ${db.table(AUDIT_TABLE)}`);
    }
  };
}
