import type { AppDatabase, AuditTableOptions } from '../contracts/app-database.js';
import type { AppTable, TableContext, TableSpec } from '../contracts/app-table.js';
import type { AuditStore } from '../contracts/audit-store.js';
import type { AuthStore } from '../contracts/auth-store.js';
import type { Database } from './database.js';
import { describeTable } from './describe-table.js';
import { DEFAULT_PREFIX } from './own-tables.js';
import { isReadOnly, lacksPrivilege } from './server-errors.js';
import { tableNames } from './store/schema.js';
import { SqlStore } from './store/sql.store.js';

const WHERE_AM_I = {
  postgres: 'SELECT current_database()::text AS name, current_schema()::text AS part',
  mysql: 'SELECT DATABASE() AS name',
  sqlite: "SELECT file AS name FROM pragma_database_list WHERE name = 'main'",
};

/** Opens our own tables in a SQL database of the app's. */
export class SqlAppDatabase implements AppDatabase {
  readonly key: object;
  readonly db: Database;

  constructor(private readonly joining: Database) {
    this.key = joining.driver;
    this.db = joining.apart();
  }

  async identify(): Promise<{ name: string | null; address: string }> {
    const { db } = this;
    if (db.extras.identity) return db.extras.identity;
    const [{ name, part } = {}] = (await db.run(WHERE_AM_I[db.dialect])).rows;
    return { name: typeof name === 'string' ? name : null, address: JSON.stringify([name, part]) };
  }

  async hasTable(name: string): Promise<boolean> {
    return (await describeTable(this.db, this.db.table(name))).length > 0;
  }

  async holds(store: AuthStore): Promise<boolean> {
    if (!(store instanceof SqlStore)) return false;
    return (await store.database()).driver === this.db.driver && store.prefix === DEFAULT_PREFIX;
  }

  async openStore(
    create: boolean,
    isInUse: (store: AuthStore) => Promise<boolean>,
  ): Promise<AuthStore | null> {
    const { db } = this;
    const exists = () => this.hasTable(`${DEFAULT_PREFIX}versions`);
    const store = new SqlStore(async () => db, DEFAULT_PREFIX, create);
    try {
      if (!create && !(await exists())) return null;
      await store.start();
      await db.runUnguarded(`DELETE FROM ${tableNames(db, DEFAULT_PREFIX).records} WHERE 1 = 0`);
      return store;
    } catch (error) {
      // Where the app makes our tables, the error says how.
      if (lacksPrivilege(error) || (!db.extras.appSchema && !(await exists()))) return null;
      // That may be a failover, which passes. The factors are in these tables all the same.
      if (isReadOnly(error)) return (await isInUse(store)) ? store : null;
      // Any other failure is an outage. Going on without the tables would read as "no second factor".
      throw error;
    }
  }

  async openTable(spec: TableSpec, context: TableContext): Promise<AppTable> {
    const { SqlTable } = await import('./tables/sql-table.js');
    return SqlTable.open(this.joining, spec, context);
  }

  async openAuditStore({ table, store, mayCreateTables }: AuditTableOptions): Promise<AuditStore> {
    const { SqlAuditStore } = await import('./audit/audit.store.js');
    const sql = store instanceof SqlStore ? store : undefined;
    const choice = { named: table, prefix: sql?.prefix, isNewApp: sql?.isNew === true };
    return SqlAuditStore.open(this.db, { ...choice, mayCreate: mayCreateTables });
  }
}
