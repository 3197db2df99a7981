import type { AppDatabase, AuditTableOptions } from '../../contracts/app-database.js';
import type { AppTable, TableContext, TableSpec } from '../../contracts/app-table.js';
import type { AuditStore } from '../../contracts/audit-store.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import { MongoAuditStore } from './audit.store.js';
import type { MongoDatabase } from './database.js';
import { isReadOnly, lacksPrivilege } from './server-errors.js';
import { DEFAULT_PREFIX, MongoStore, storedVersion } from './store.js';

export function storeIn(open: () => MongoDatabase, prefix = DEFAULT_PREFIX): MongoStore {
  return new MongoStore(open, prefix, (db) => new MongoAppDatabase(db));
}

/** Opens our own collections in a database of the app's, which is connected. */
export class MongoAppDatabase implements AppDatabase {
  readonly key: object;

  constructor(private readonly db: MongoDatabase) {
    this.key = db.key;
  }

  async identify(): Promise<{ name: string; address: string }> {
    const name = this.db.native.databaseName;
    return { name, address: JSON.stringify(['mongodb', name]) };
  }

  async hasTable(name: string): Promise<boolean> {
    return (await this.db.read((limits) => this.db.describe(name, limits))) !== undefined;
  }

  async holds(store: AuthStore): Promise<boolean> {
    if (!(store instanceof MongoStore)) return false;
    return (await store.database()).key === this.key && store.prefix === DEFAULT_PREFIX;
  }

  async openStore(
    create: boolean,
    isInUse: (store: AuthStore) => Promise<boolean>,
  ): Promise<AuthStore | null> {
    const exists = async () => (await storedVersion(this.db, DEFAULT_PREFIX)) > 0;
    const store = storeIn(() => this.db);
    try {
      if (!create && !(await exists())) return null;
      await store.probe();
      return store;
    } catch (error) {
      if (lacksPrivilege(error)) return null;
      // That may be a failover, which passes. The factors are in these collections all the same.
      if (isReadOnly(error)) return (await exists()) && (await isInUse(store)) ? store : null;
      // Any other failure is an outage. Going on without the collections would read as "no second factor".
      throw error;
    }
  }

  async openTable(spec: TableSpec, context: TableContext): Promise<AppTable> {
    const { MongoTable } = await import('./tables/mongo-table.js');
    return MongoTable.open(this.db, spec, context);
  }

  async openAuditStore({ table, store }: AuditTableOptions): Promise<AuditStore> {
    const prefix = store instanceof MongoStore ? store.prefix : DEFAULT_PREFIX;
    const audit = new MongoAuditStore(this.db, table ?? `${prefix}audit`);
    await audit.start();
    return audit;
  }
}
