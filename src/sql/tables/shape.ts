import type { Conditions, TableContext, TableSpec, Values } from '../../contracts/app-table.js';
import { tenantNames, twinsOf, unusable, warnOf } from '../../providers/app-tables.js';
import { currentTenantId } from '../../support/tenant.js';
import type { Database, Row } from '../database.js';
import type { Column } from '../users/column.js';
import { readColumns, type TableLayout } from '../users/table-layout.js';
import { all, type Clause } from '../users/where.js';
import { Field } from './field.js';
import { readIndexes } from './indexes.js';

/** The tables that this one refers to. */
export interface Neighbours {
  users?: TableLayout;
  parent?: Shape;
}

/** One of the app's tables as the database describes it, checked against what the feature asks for. */
export class Shape {
  readonly fields: Field[];
  readonly key: Field[];
  readonly tenant?: Field;
  /** For a `SELECT` whose rows `toValues` reads. */
  readonly selected: string;

  static async read(db: Database, spec: TableSpec, context: TableContext, near: Neighbours): Promise<Shape> {
    const sql = db.table(spec.name);
    const columns = await readColumns(db, sql);
    if (columns.length === 0)
      throw unusable(spec, 'does not exist. Run your migrations, or correct its name.');
    const shape = new Shape(db, spec, sql, columns, await readIndexes(db, sql), near, context);
    if (context.isShared && !shape.tenant) shape.assertTenantsStayApart();
    shape.warnOfIndexes();
    return shape;
  }

  private constructor(
    readonly db: Database,
    readonly spec: TableSpec,
    readonly sql: string,
    readonly columns: Column[],
    readonly indexes: Map<string, string[]>,
    readonly near: Neighbours,
    { isShared, hasTenants }: TableContext,
  ) {
    const { users, parent } = near;
    this.fields = Object.entries(spec.columns).map(([name, column]) => {
      const target = name === spec.parent?.column ? parent?.key[0]!.column : undefined;
      return new Field(db, name, this.require(column), name === spec.user ? users?.id : target);
    });
    this.key = spec.key.map((name) => this.field(name));
    this.selected = this.fields.map((field, index) => field.select(`gatehouse_${index}`)).join(', ');
    const named = hasTenants && spec.tenant ? this.require(spec.tenant) : undefined;
    const tenant = named ?? (isShared ? this.find(tenantNames(spec, users?.tenant?.name)) : undefined);
    this.tenant = tenant && new Field(db, tenant.name, tenant, users?.tenant);
  }

  field(name: string): Field {
    return this.fields.find((field) => field.name === name)!;
  }

  toValues(row: Row): Values {
    return Object.fromEntries(
      this.fields.map((one, index) => [one.name, one.read(row[`gatehouse_${index}`])]),
    );
  }

  /** `null` if no row can be the current tenant's. */
  async ofTenant(prefix?: string): Promise<Clause | null> {
    return this.tenant ? this.tenant.among([currentTenantId()], prefix) : () => '1 = 1';
  }

  /** The current tenant's rows that meet these. `null` if there can be none. */
  async where(conditions: Conditions): Promise<Clause | null> {
    const clauses = [await this.ofTenant()];
    for (const [name, values] of Object.entries(conditions))
      clauses.push(await this.field(name).among(values));
    return all(clauses);
  }

  private find(names: string[]): Column | undefined {
    return names.flatMap((name) => this.columns.filter((column) => column.name === name))[0];
  }

  private require(name: string): Column {
    const column = this.find(twinsOf(name));
    if (column) return column;
    const names = this.columns.map((one) => one.name).join(', ');
    throw unusable(this.spec, `has no column "${name}". It has: ${names}.`);
  }

  /** Without a tenant's column, only ids that no other tenant has can keep the rows apart. */
  private assertTenantsStayApart(): void {
    const { users, parent } = this.near;
    const isKey = (id: Column, columns: Column[]) =>
      columns.every((one) => one.primary === (one.name === id.name));
    const hasOwnUsers = users && isKey(users.id, users.columns);
    if (hasOwnUsers && !parent?.tenant?.column.primary) return;
    const [name] = tenantNames(this.spec, users?.tenant?.name);
    const whose = hasOwnUsers ? `rows of "${parent!.spec.name}"` : 'users';
    throw unusable(
      this.spec,
      `needs a column "${name}" for the tenant, because two tenants' ${whose} may have the same id. Add it.`,
    );
  }

  private warnOfIndexes(): void {
    const { spec, tenant } = this;
    const primary = this.columns.filter((column) => column.primary).map(({ name }) => name);
    // SQLite lists no index for its own numbering.
    const indexes = [...this.indexes.values(), ...(primary.length === 1 ? [primary] : [])].map((names) =>
      names.filter((name) => name !== tenant?.column.name),
    );
    for (const fields of [this.key, ...(spec.user ? [[this.field(spec.user)]] : [])]) {
      const names = fields.map(({ column }) => column.name);
      if (!indexes.some((index) => names.every((name) => index.slice(0, names.length).includes(name))))
        warnOf(
          spec,
          `has no index that starts with (${names.join(', ')}), so look-ups will be slow. Add one.`,
        );
    }
  }
}
