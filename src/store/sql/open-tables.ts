import type { Database } from './database.js';
import { describeTable } from './describe-table.js';
import { DEFAULT_PREFIX, tableNames } from './schema.js';
import { SqlStore } from './sql.store.js';

// PostgreSQL's codes, then MySQL's and SQLite's.
const NO_PRIVILEGE = /^(42501|ER_(TABLEACCESS|DBACCESS)_DENIED_ERROR)$/;
const READ_ONLY = /^(25006|ER_OPTION_PREVENTS_STATEMENT|SQLITE_READONLY)$/;

/** The default tables of this database. `null` if they are missing and cannot be made, or if we may not write to them. */
export async function openTables(
  db: Database,
  create: boolean,
  isInUse: (tables: SqlStore) => Promise<boolean>,
): Promise<SqlStore | null> {
  const { records, versions } = tableNames(db, DEFAULT_PREFIX);
  const exist = async () => (await describeTable(db, versions)).length > 0;
  const store = new SqlStore(() => db, DEFAULT_PREFIX, create);
  try {
    if (!create && !(await exist())) return null;
    await store.start();
    await db.runUnguarded(`DELETE FROM ${records} WHERE 1 = 0`);
    return store;
  } catch (error) {
    const { code } = (error as { driverError?: { code?: unknown } }).driverError ?? {};
    if (NO_PRIVILEGE.test(String(code)) || !(await exist())) return null;
    // That may be a failover, which passes. The factors are in these tables all the same.
    if (READ_ONLY.test(String(code))) return (await isInUse(store)) ? store : null;
    // Any other failure is an outage. Going on without the tables would read as "no second factor".
    throw error;
  }
}
