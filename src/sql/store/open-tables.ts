import { messageOf } from '../../support/errors.js';
import type { Database } from '../database.js';
import { describeTable } from '../describe-table.js';
import { DEFAULT_PREFIX, tableNames } from './schema.js';
import { SqlStore } from './sql.store.js';

// PostgreSQL's code, then MySQL's.
const NO_PRIVILEGE = /^(42501|ER_(TABLEACCESS|DBACCESS)_DENIED_ERROR)$/;
/** MySQL's numbers: for a table, a server, a transaction, and InnoDB's two. The drivers name only some of them. */
const READ_ONLY = new Set<unknown>(['25006', 1036, 1290, 1792, 1836, 1874]);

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
    const { code, errno } = (error as { driverError?: { code?: unknown; errno?: number } }).driverError ?? {};
    if (NO_PRIVILEGE.test(String(code)) || !(await exist())) return null;
    // That may be a failover, which passes. The factors are in these tables all the same.
    if (READ_ONLY.has(code) || READ_ONLY.has(errno) || messageOf(error).includes('readonly database'))
      return (await isInUse(store)) ? store : null;
    // Any other failure is an outage. Going on without the tables would read as "no second factor".
    throw error;
  }
}
