/** An integer is a number where that is exact. All else is text: a UUID, an ObjectId, and bytes in hex. NULL is `''`. */
export type Value = string | number;

export interface TableOptions<Row> {
  /** The table or collection. */
  name: string;
  /** By your name for each: its column, or else that column's twin in camel or snake case. On MongoDB `id` is `_id`. */
  columns: Record<keyof Row & string, string>;
  /** What names one row. A key of one column that `insert` is not given is generated. */
  key: (keyof Row & string)[];
  /** The column that holds a user's id. */
  user?: keyof Row & string;
  /** The column that holds the key of another table's row, with which these rows are deleted. */
  parent?: { column: keyof Row & string; table: Pick<Table<object>, 'isSharedByTenants'> };
  /** The tenant's column. Default: the provider's `tenantColumn`, `tenant_id` or `tenant`, if the table has it. */
  tenant?: string;
  /** The sentence that ends a start-up error about this table, such as how to make it. */
  advice?: string;
}

/**
 * A condition may be a visitor's text of any shape: only the very text of a stored value finds it. A missing condition
 * throws. A value that cannot be stored, or a duplicate, is a `FormException` on your name for its column.
 */
export interface Table<Row extends Record<keyof Row, Value>> {
  /** One row by its whole key. The calls of one turn of the event loop share a query, and nothing is cached. */
  get(key: Partial<Row>): Promise<Row | null>;
  /** Equal values, where a list means any of them. Sorted by `by`, from after `after`. */
  list(
    where: { [K in keyof Row]?: Value | Value[] },
    page: { by: keyof Row & string; after?: Value; limit: number },
  ): Promise<Row[]>;
  /** Gives the row as `get` would, with its generated key. */
  insert(row: Partial<Row>): Promise<Row>;
  update(where: Partial<Row>, values: Partial<Row>): Promise<void>;
  /** With the rows whose `parent` they are. `false`, and nothing is deleted, if another table's foreign key forbids it. */
  delete(where: Partial<Row>): Promise<boolean>;
  /** True after start-up if tenants share this table and it has no tenant column. */
  readonly isSharedByTenants: boolean;
}
