import { HttpException } from '@nestjs/common';
import type { DataSource } from 'typeorm';
import type { DataSourceRef } from '../../adapters/typeorm/data-source.js';
import { misconfigured, unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { currentTenant, type Tenant } from '../../support/tenant.js';
import type { Table } from './open-table.js';

type Found = DataSourceRef | null | undefined;

/** It is asked once a request, so it should keep its DataSources. `null` says that there is no such tenant. */
export type TenantDataSource = (tenant: string) => Found | Promise<Found>;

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

/** It holds a table no longer than the app holds its DataSource. */
export class TablePerTenant<U extends object> implements Tables<U> {
  any: Table<U> | undefined;
  private readonly byDataSource = new WeakMap<DataSource, () => Promise<Table<U>>>();
  private readonly byRequest = new WeakMap<Tenant, { finding: Promise<Table<U> | null>; table?: Table<U> }>();

  constructor(
    private readonly option: string,
    private readonly dataSourceOf: TenantDataSource,
    private readonly resolve: (ref: DataSourceRef) => DataSource | undefined,
    private readonly open: (dataSource: DataSource) => Promise<Table<U>>,
  ) {}

  get current(): Table<U> | undefined {
    const tenant = currentTenant();
    const table = tenant && this.byRequest.get(tenant)?.table;
    return table?.db.dataSource.isInitialized ? table : undefined;
  }

  async find(): Promise<Table<U> | null> {
    const tenant = currentTenant();
    if (!tenant?.id) return null;
    let entry = this.byRequest.get(tenant);
    // A job's handle may outlive the DataSource, which the app then replaces.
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
    const ref = await this.dataSourceOf(id);
    // `sources[id]` gives a function or a prototype for an id such as "constructor".
    if (!ref || typeof ref === 'function' || ref === Object.prototype) return null;
    const dataSource = this.resolve(ref);
    if (!dataSource?.isInitialized)
      throw misconfigured(
        `${this.option}.dataSource`,
        'must give a DataSource that is initialized, or null.',
      );
    let open = this.byDataSource.get(dataSource);
    if (!open) this.byDataSource.set(dataSource, (open = lazy(() => this.open(dataSource))));
    return open();
  }
}
