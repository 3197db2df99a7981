import type { Database, Row } from '../database.js';
import { currentTenantId } from '../../support/tenant.js';
import { tried } from '../../support/tried.js';
import type { Column } from './column.js';
import { parameterOf, textOf } from './values.js';
import { Where, type Clause } from './where.js';

/** The column that says whose a row is. */
export class TenantColumn {
  private readonly where: Where;

  constructor(
    private readonly db: Database,
    readonly column: Column,
  ) {
    this.where = new Where(db, new Set());
  }

  /** `undefined` if no row can be the current tenant's. */
  parameter(): unknown {
    const id = currentTenantId();
    return id === null ? undefined : parameterOf(this.db, this.column, id);
  }

  /** `null` if no row can be the current tenant's. */
  clause(): Clause | null {
    const parameter = this.parameter();
    return parameter === undefined ? null : (bind) => this.where.oneOf(this.column, [parameter], bind);
  }

  /**
   * The database may take "ACME" for "acme", or "07" for 7. To us those are other tenants, with other records:
   * a user found there would have no second factor and fresh throttle counts. So a row has exactly one spelling.
   */
  owns(row: Row): boolean {
    const stored = row[this.column.name];
    const id = this.idIn(this.column.transformed ? tried(() => this.column.hydrate(stored)) : stored);
    return id !== null && id === currentTenantId();
  }

  /** The tenant that an object names. `undefined` if it leaves the column out. */
  idOn(user: object): string | null | undefined {
    const value = tried(() => this.column.valueOn(user));
    return value === undefined ? undefined : this.idIn(value);
  }

  private idIn(value: unknown): string | null {
    // PostgreSQL pads a char(n).
    return textOf(this.db, this.column, value)?.trimEnd() ?? null;
  }
}
