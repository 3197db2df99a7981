import { setTimeout as sleep } from 'node:timers/promises';
import { isProduction } from '../../support/environment.js';
import { logger, messageOf, misconfigured } from '../../support/errors.js';
import type { Database } from '../database.js';
import { describeTable } from '../describe-table.js';

const VERSION = 1;
export const DEFAULT_PREFIX = 'auth_';

export function tableNames(db: Database, prefix: string) {
  if (!/^\w{1,32}$/.test(prefix))
    throw misconfigured('store.prefix', 'must be 1 to 32 letters, digits or "_".');
  const table = (name: string) => db.table(prefix + name);
  return { records: table('records'), counters: table('counters'), versions: table('versions') };
}

/** Every statement may run twice, and the version comes last, so any instance can finish what another began. */
export async function createTables(db: Database, prefix: string): Promise<void> {
  const { records, counters, versions } = tableNames(db, prefix);
  const mysql = db.dialect === 'mysql';
  const key = `VARCHAR(191)${{ mysql: ' CHARACTER SET ascii COLLATE ascii_bin', postgres: ' COLLATE "C"', sqlite: '' }[db.dialect]}`;
  const text = mysql ? 'LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin' : 'TEXT';

  async function create(table: string, name: string, columns: string, indexed: string[]): Promise<void> {
    const inline = mysql ? indexed.map((column) => `, INDEX (${column})`).join('') : '';
    await db.runUnguarded(`CREATE TABLE IF NOT EXISTS ${table} (${columns}${inline})`);
    for (const column of mysql ? [] : indexed) {
      await db.runUnguarded(
        `CREATE INDEX IF NOT EXISTS ${db.quote(`${prefix}${name}_${column}`)} ON ${table} (${column})`,
      );
    }
  }

  const id = `id ${key} NOT NULL PRIMARY KEY`;
  await create(records, 'records', `${id}, owner ${key}, data ${text} NOT NULL, expires_at BIGINT NOT NULL`, [
    'owner',
    'expires_at',
  ]);
  await create(counters, 'counters', `${id}, hits INTEGER NOT NULL, expires_at BIGINT NOT NULL`, [
    'expires_at',
  ]);
  await create(versions, 'versions', 'version INTEGER NOT NULL PRIMARY KEY', []);
  const onConflict = mysql ? 'ON DUPLICATE KEY UPDATE version = version' : 'ON CONFLICT DO NOTHING';
  await db.runUnguarded(`INSERT INTO ${versions} (version) VALUES (${VERSION}) ${onConflict}`);
}

async function storedVersion(db: Database, prefix: string): Promise<number> {
  const { versions } = tableNames(db, prefix);
  if ((await describeTable(db, versions)).length === 0) return 0;
  return Number(
    (await db.runUnguarded(`SELECT MAX(version) AS version FROM ${versions}`)).rows[0]?.version ?? 0,
  );
}

/** `true` if the tables were missing. */
export async function prepareSchema(db: Database, prefix: string, migrate: boolean): Promise<boolean> {
  for (let tries = 1; ; tries++) {
    const version = await storedVersion(db, prefix);
    if (version === VERSION) return tries > 1;
    if (version > VERSION) {
      throw misconfigured(
        'store',
        `has tables of version ${version}; this release reads ${VERSION}. Upgrade nestjs-gatehouse.`,
      );
    }
    if (!migrate) {
      throw misconfigured(
        'store.migrate',
        `is false, and the ${prefix}* tables are missing. Add authMigration() to your migrations and run them.`,
      );
    }
    try {
      await createTables(db, prefix);
      return true;
    } catch (error) {
      // PostgreSQL's IF NOT EXISTS fails when another instance is creating the same table.
      if (tries === 6) throw error;
      await sleep(tries * 50);
    }
  }
}

/**
 * An app's tests may drop every table between cases, with `synchronize(true)`. In production missing tables
 * stay an outage: a backup may be being restored, and empty ones would say that nobody has a second factor.
 */
export async function recreateDropped(db: Database, prefix: string): Promise<boolean> {
  if (isProduction()) return false;
  try {
    if ((await storedVersion(db, prefix)) !== 0) return false;
    await prepareSchema(db, prefix, true);
    logger.warn(`The ${prefix}* tables had been dropped, and were created again, empty.`);
    return true;
  } catch (error) {
    logger.error(`The ${prefix}* tables could not be created again: ${messageOf(error)}`);
    return false;
  }
}
