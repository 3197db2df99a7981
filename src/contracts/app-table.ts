/** A column's value as features see it: an integer as a number where that is exact, and all else as text. */
export type Value = string | number;
/** By the feature's names for the columns. */
export type Values = Record<string, Value>;
/** For each column, the values of which it must hold one. They may be a visitor's, of any shape. Never without a column. */
export type Conditions = Record<string, unknown[]>;

/** A table of the app's, as a feature describes it. */
export interface TableSpec {
  name: string;
  columns: Record<string, string>;
  key: string[];
  user?: string;
  parent?: { column: string; spec: TableSpec };
  tenant?: string;
  advice?: string;
}

export interface TableContext {
  /** Whether other tenants' rows may be in this database. */
  isShared: boolean;
  hasTenants: boolean;
  /** The table of `spec.parent`, in the same database. */
  parent?: AppTable;
}

export interface Paging {
  by: string;
  after?: unknown;
  limit: number;
}

/** One table in one database, with the current tenant's rows. */
export interface AppTable {
  readonly isSharedByTenants: boolean;
  /** One value for each column of the key, in its order. */
  get(key: unknown[]): Promise<Values | null>;
  list(where: Conditions, page: Paging): Promise<Values[]>;
  insert(row: Record<string, unknown>): Promise<Values>;
  update(where: Conditions, values: Record<string, unknown>): Promise<void>;
  /** `false` if a foreign key forbids it. `children` are in the same database. */
  delete(where: Conditions, children: AppTable[]): Promise<boolean>;
  /** Removes the rows whose user or parent has an integer id above the highest that exists, which a new one may get. */
  dropOrphans(of: 'user' | 'parent'): Promise<void>;
}

/** A write was refused because of this column's value. */
export class RefusedValue extends Error {
  constructor(
    readonly column: string,
    readonly problem: 'tooLong' | 'invalid' | 'taken',
    /** For `tooLong`: how many characters fit. */
    readonly max?: number,
  ) {
    super(`The value of "${column}" was refused: ${problem}.`);
  }
}
