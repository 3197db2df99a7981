import { setTimeout as sleep } from 'node:timers/promises';
import { bookkeeping } from '../../support/bookkeeping.js';
import { isProduction } from '../../support/environment.js';
import { logger, messageOf, misconfigured } from '../../support/errors.js';
import { checkAppTables } from '../app-schema.js';
import type { Database } from '../database.js';
import { describeTable } from '../describe-table.js';
import { OWN_TABLES, STORE_TABLES, storeStatements, VERSION, versionStatement } from '../own-tables.js';

function assertPrefix(prefix: string): void {
  if (!/^\w{1,32}$/.test(prefix))
    throw misconfigured('store.prefix', 'must be 1 to 32 letters, digits or "_".');
}

export function tableNames(db: Database, prefix: string) {
  assertPrefix(prefix);
  const table = (name: string) => db.table(prefix + name);
  return { records: table('records'), counters: table('counters'), versions: table('versions') };
}

export async function createTables(db: Database, prefix: string): Promise<void> {
  assertPrefix(prefix);
  for (const statement of storeStatements(prefix, db)) await db.runUnguarded(statement);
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
    if (version > VERSION) {
      throw misconfigured(
        'store',
        `has tables of version ${version}; this release reads ${VERSION}. Upgrade nestjs-gatehouse.`,
      );
    }
    if (db.extras.appSchema) return adoptAppTables(db, prefix, version);
    if (version === VERSION) return tries > 1;
    if (!migrate) {
      throw misconfigured(
        'store.migrate',
        `is false, and the ${prefix}* tables are missing. Add authMigration() to your migrations and run them. Without TypeORM, \`npx nestjs-gatehouse schema sql\` prints them.`,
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

/** A migration tool makes tables, but writes no row. */
async function adoptAppTables(db: Database, prefix: string, version: number): Promise<boolean> {
  const tables = Object.fromEntries(STORE_TABLES.map((name) => [prefix + name, OWN_TABLES[name]]));
  await checkAppTables(db, { option: 'store', prefix }, tables);
  if (version === VERSION) return false;
  await bookkeeping('Noting the version of our tables', () => db.runUnguarded(versionStatement(prefix, db)));
  return true;
}

/**
 * An app's tests may drop every table between cases, with `synchronize(true)`. In production missing tables
 * stay an outage: a backup may be being restored, and empty ones would say that nobody has a second factor.
 */
export async function recreateDropped(db: Database, prefix: string): Promise<boolean> {
  if (isProduction() || db.extras.appSchema) return false;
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
