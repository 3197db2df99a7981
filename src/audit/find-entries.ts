import { hasTablePerTenant } from '../records/lasting/tenant-databases.js';
import { TableUserProvider } from '../sql/users/table-user.provider.js';
import type { Users } from '../providers/users.js';
import type { AuthStore } from '../contracts/auth-store.js';
import type { Database } from '../sql/database.js';
import { SqlStore } from '../sql/store/sql.store.js';
import { misconfigured } from '../support/errors.js';
import { lazy } from '../support/lazy.js';
import { prepareAuditTable } from '../sql/audit/audit-schema.js';
import { AuditTable } from './audit-entries.js';

export interface TableOptions {
  /** The default guard's first. */
  providers(): Users[];
  defaultDatabase(): Database | undefined;
  /** `false` where the app has said that it makes its tables itself. */
  mayCreateTables: boolean;
  /** The option `audit.table`. */
  table?: string;
  /** As all tenants share it. */
  store: AuthStore;
  /** In milliseconds. */
  retention: number;
}

/** Finds the log: beside the first users table, which may be in another database for each tenant. */
export class AuditTables {
  readonly #opened = new WeakMap<object, () => Promise<AuditTable>>();

  constructor(private readonly options: TableOptions) {}

  get isPerTenant(): boolean {
    const users = this.#first();
    return users !== undefined && hasTablePerTenant(users);
  }

  /** `undefined` if the current tenant has no database. */
  async current(): Promise<AuditTable | undefined> {
    const provider = this.#first()?.provider as TableUserProvider<object> | undefined;
    const db = provider ? (await provider.findDatabase())?.apart() : this.#fallback();
    if (!db) return undefined;
    let open = this.#opened.get(db.dataSource);
    if (!open) {
      open = lazy(() => this.#open(db));
      this.#opened.set(db.dataSource, open);
    }
    return open();
  }

  async #open(db: Database): Promise<AuditTable> {
    const { store, table: named, mayCreateTables: mayCreate } = this.options;
    const sql = store instanceof SqlStore ? store : undefined;
    const choice = { named, mayCreate, prefix: sql?.prefix, isNewApp: sql?.isNew === true };
    return new AuditTable(db, await prepareAuditTable(db, choice), this.options);
  }

  #first(): Users | undefined {
    return this.options.providers().find(({ provider }) => provider instanceof TableUserProvider);
  }

  #fallback(): Database {
    const db = this.options.defaultDatabase();
    if (db) return db;
    throw misconfigured(
      'audit',
      'needs a TypeORM DataSource. Without one, store what AuthEvents.onAny() gives.',
    );
  }
}
