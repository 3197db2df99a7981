import { setTimeout as sleep } from 'node:timers/promises';
import { checkAppTables } from '../app-schema.js';
import type { Database } from '../database.js';
import { describeTable } from '../describe-table.js';
import { createStatements, OWN_TABLES } from '../own-tables.js';
import { isProduction } from '../../support/environment.js';
import { logger, messageOf, misconfigured } from '../../support/errors.js';

/** It has no row in `auth_versions`, where a higher number would stop an instance of an earlier release. Each entry has a version. */
export const DEFAULT_TABLE = 'auth_audit';

const COLUMN_NAMES = OWN_TABLES.audit.columns.map((column) => column.name);
const COLUMNS = COLUMN_NAMES.join(', ');

export interface AuditTableChoice {
  /** The option `audit.table`. */
  named?: string;
  /** Of a `sqlStore`'s tables. */
  prefix?: string;
  /** Whether this start has made the store's tables, so that the app probably has no entries in the default table. */
  isNewApp: boolean;
  /** `false` where the app has said that it makes its tables itself. */
  mayCreate: boolean;
}

async function createTable(db: Database, name: string): Promise<void> {
  for (const statement of createStatements(OWN_TABLES.audit, name, db)) await db.runUnguarded(statement);
}

/** An app that moves to a table of its own keeps its entries. We cannot tell which app wrote an entry, so it gets a copy of all. */
async function copyEntries(db: Database, name: string): Promise<void> {
  if (name === DEFAULT_TABLE || !(await isLog(db, DEFAULT_TABLE))) return;
  const rows = `INTO ${db.table(name)} (${COLUMNS}) SELECT ${COLUMNS} FROM ${db.table(DEFAULT_TABLE)}`;
  // Without a WHERE, SQLite would read the ON as that of a join.
  await db.runUnguarded(
    db.dialect === 'mysql' ? `INSERT IGNORE ${rows}` : `INSERT ${rows} WHERE 1 = 1 ON CONFLICT DO NOTHING`,
  );
}

async function isLog(db: Database, name: string): Promise<boolean> {
  const columns = (await describeTable(db, db.table(name))).map((column) => column.name);
  return COLUMN_NAMES.every((column) => columns.includes(column));
}

/** The store's prefix names the table, except for an app that may have entries in the default one. */
async function chooseName(
  db: Database,
  { named, prefix, isNewApp, mayCreate }: AuditTableChoice,
): Promise<string> {
  if (named !== undefined || prefix === undefined) return named ?? DEFAULT_TABLE;
  const own = `${prefix}audit`;
  if (await isLog(db, own)) return own;
  const isFree = mayCreate && (await describeTable(db, db.table(own))).length === 0;
  if (!isFree || !(await isLog(db, DEFAULT_TABLE))) return isFree ? own : DEFAULT_TABLE;
  if (!isNewApp) return DEFAULT_TABLE;
  // An app that has only changed its store looks new too.
  if ((await db.runUnguarded(`SELECT 1 FROM ${db.table(DEFAULT_TABLE)} LIMIT 1`)).rows.length > 0)
    logger.warn(
      `This app's audit log begins empty, in ${own}. If the entries in ${DEFAULT_TABLE} are this app's, set ` +
        `"audit.table" to '${DEFAULT_TABLE}': otherwise they are not listed, pruned or forgotten.`,
    );
  return own;
}

/** Gives the table's name. */
export async function prepareAuditTable(db: Database, choice: AuditTableChoice): Promise<string> {
  if (db.extras.appSchema) {
    const { named, prefix } = choice;
    const name = named ?? (prefix ? `${prefix}audit` : DEFAULT_TABLE);
    await checkAppTables(db, { option: 'audit', prefix }, { [name]: OWN_TABLES.audit });
    return name;
  }
  const name = await chooseName(db, choice);
  if (await isLog(db, name)) return name;
  if ((await describeTable(db, db.table(name))).length > 0)
    throw misconfigured('audit.table', `would be ${name}, which holds something else. Give another name.`);
  const migration = `auditMigration(${name === DEFAULT_TABLE ? '' : `{ table: '${name}' }`})`;
  const missing = (why: string) =>
    misconfigured(
      'audit',
      `needs the table ${name}, ${why}. Add ${migration} to your migrations and run them.`,
    );
  if (!choice.mayCreate) throw missing('and "store.migrate" is false');
  for (let tries = 1; ; tries++) {
    try {
      await createTable(db, name);
      if (!choice.isNewApp) await copyEntries(db, name);
      return name;
    } catch (error) {
      // PostgreSQL's IF NOT EXISTS fails when another instance is creating the same table.
      if (tries === 4) throw missing(`which could not be created (${messageOf(error)})`);
      await sleep(tries * 50);
    }
  }
}

/** An app's tests may drop every table between cases. In production a missing one stays an outage, as for our other tables. */
export async function recreateDroppedAudit(db: Database, named: string): Promise<boolean> {
  if (isProduction() || db.extras.appSchema) return false;
  return prepareAuditTable(db, { named, isNewApp: true, mayCreate: true }).then(
    () => true,
    () => false,
  );
}

export function readAuditTableName(name: unknown): string | undefined {
  if (name === undefined || (typeof name === 'string' && /^\w{1,48}$/.test(name))) return name;
  throw misconfigured('audit.table', 'must be 1 to 48 letters, digits or "_".');
}

/** For a migration. */
export async function createAuditTable(db: Database, name: string): Promise<void> {
  await createTable(db, name);
  await copyEntries(db, name);
}
