import { HttpException } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import type { AppDatabase } from '../contracts/app-database.js';
import type { AppTable, TableSpec } from '../contracts/app-table.js';
import { AuthStore } from '../contracts/auth-store.js';
import type { UsersTable } from '../contracts/provider-extras.js';
import { extrasOf } from '../contracts/store-extras.js';
import { GuardRegistry } from '../guards/guard-registry.js';
import { unusable } from '../providers/app-tables.js';
import type { Users } from '../providers/users.js';
import { UserRecords } from '../records/lasting/user-records.js';
import { sharedStoreOf } from '../records/tenant.store.js';
import { SqlAppDatabase } from '../sql/app-database.js';
import { SqlStore } from '../sql/store/sql.store.js';
import { unavailable } from '../support/errors.js';
import { lazy } from '../support/lazy.js';
import { currentTenantId, inTenant } from '../support/tenant.js';
import { defaultDatabase } from './databases.js';

type Home = UsersTable | AppDatabase;

/** Finds the app's own tables: beside its users, who may be in another database for each tenant. */
export class AppTables {
  readonly #opened = new WeakMap<Home, Map<TableSpec, () => Promise<AppTable>>>();
  readonly #fallback = lazy(() => this.#findDatabase());

  constructor(
    private readonly modules: ModuleRef,
    private readonly users: Users,
  ) {}

  /** For start-up. Where each tenant has a database, it can see only the original tenant's. */
  check(spec: TableSpec): Promise<AppTable | undefined> {
    const { tenants } = this.modules.get(GuardRegistry, { strict: false }).context;
    return inTenant(tenants?.original, () => this.#find(spec));
  }

  /** `undefined` outside any tenant, and for one that has no database. */
  async current(spec: TableSpec): Promise<AppTable | undefined> {
    if (this.users.hasTenants && currentTenantId() === null) return undefined;
    try {
      return await this.#find(spec);
    } catch (error) {
      throw error instanceof HttpException ? error : unavailable(`Opening the table "${spec.name}"`, error);
    }
  }

  async #find(spec: TableSpec): Promise<AppTable | undefined> {
    const { extras } = this.users;
    const home = await (extras ? extras.findTable() : this.#fallback());
    if (home || extras) return home && this.#open(home, spec);
    throw unusable(
      spec,
      'is in no database that we know. With a provider of your own, it needs a default TypeORM DataSource, or a "store" in SQL or MongoDB.',
    );
  }

  #open(home: Home, spec: TableSpec): Promise<AppTable> {
    let tables = this.#opened.get(home);
    if (!tables) this.#opened.set(home, (tables = new Map()));
    if (!tables.has(spec)) {
      const { hasTenants, extras } = this.users;
      const isShared = hasTenants && !extras?.hasDatabaseToItself;
      const open = async () => {
        const parent = spec.parent && (await this.#open(home, spec.parent.spec));
        return home.openTable(spec, { hasTenants, isShared, parent });
      };
      tables.set(spec, lazy(open));
    }
    return tables.get(spec)!();
  }

  async #findDatabase(): Promise<AppDatabase | undefined> {
    const { modules } = this;
    const store = sharedStoreOf(modules.get(AuthStore, { strict: false }));
    const { namedStore } = modules.get(UserRecords, { strict: false });
    const databaseOf = async (one: AuthStore | undefined) =>
      one instanceof SqlStore ? new SqlAppDatabase(await one.database()) : one && extrasOf(one).database?.();
    return (await defaultDatabase(modules, true)) ?? (await databaseOf(namedStore)) ?? databaseOf(store);
  }
}
