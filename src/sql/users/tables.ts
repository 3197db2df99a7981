import { HttpException } from '@nestjs/common';
import { unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { currentTenant, type Tenant } from '../../support/tenant.js';
import type { Database } from '../database.js';
import type { Connection } from './connection.js';
import type { Table } from './open-table.js';

/** A provider's table: one for all, or one in each tenant's database. */
export interface Tables<U extends object> {
  /** The current tenant's. `null` if it has no database. */
  find(): Promise<Table<U> | null>;
  /** The current tenant's, once `find` has given it. */
  readonly current: Table<U> | undefined;
  /** Of any tenant, for what follows from the options alone, such as where a user has their id. */
  readonly any: Table<U> | undefined;
}

export class OneTable<U extends object> implements Tables<U> {
  current: Table<U> | undefined;
  readonly find: () => Promise<Table<U>>;

  constructor(open: () => Promise<Table<U>>) {
    this.find = lazy(async () => (this.current = await open()));
  }

  get any(): Table<U> | undefined {
    return this.current;
  }
}

/** It holds a table no longer than the app holds its database. */
export class TablePerTenant<U extends object> implements Tables<U> {
  any: Table<U> | undefined;
  private readonly byDriver = new WeakMap<object, () => Promise<Table<U>>>();
  private readonly byRequest = new WeakMap<Tenant, { finding: Promise<Table<U> | null>; table?: Table<U> }>();

  constructor(
    private readonly connection: Connection,
    private readonly open: (db: Database) => Promise<Table<U>>,
  ) {}

  get current(): Table<U> | undefined {
    const tenant = currentTenant();
    const table = tenant && this.byRequest.get(tenant)?.table;
    return table?.db.extras.isClosed?.() ? undefined : table;
  }

  async find(): Promise<Table<U> | null> {
    const tenant = currentTenant();
    if (!tenant?.id) return null;
    let entry = this.byRequest.get(tenant);
    // A job's handle may outlive the database's connection, which the app then replaces.
    if (!entry || (entry.table && !this.current))
      this.byRequest.set(tenant, (entry = { finding: this.lookUp(tenant.id) }));
    try {
      const table = await entry.finding;
      if (table) this.any = entry.table = table;
      return table;
    } catch (error) {
      this.byRequest.delete(tenant);
      throw error instanceof HttpException ? error : unavailable("Opening a tenant's users table", error);
    }
  }

  private async lookUp(id: string): Promise<Table<U> | null> {
    const db = await this.connection.open(id);
    if (!db) return null;
    const key = this.connection.keyOf?.(db) ?? db.driver;
    let open = this.byDriver.get(key);
    if (!open) this.byDriver.set(key, (open = lazy(() => this.open(db))));
    return open();
  }
}
