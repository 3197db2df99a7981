import type { Database } from '../../store/sql/database.js';
import type { DataSourceRef } from '../../store/sql/data-source.js';
import { describeTable } from '../../store/sql/describe-table.js';
import { misconfigured } from '../../support/errors.js';
import { integerLimit, kindOf, type Column } from './column.js';

export interface TableOptions {
  dataSource?: DataSourceRef;
  /** Conditions for every look-up, such as `{ active: true }`. */
  scope?: Record<string, unknown>;
  /** Columns to compare in lower case. */
  caseInsensitive?: readonly string[];
  columns?: {
    password?: string;
    rememberToken?: string;
    /** A row with a value here is nobody. Found as `deleted_at` or `deletedAt`; `false` turns that off. */
    deletedAt?: string | false;
  };
}

/** What an entity knows of a column. */
export interface MappedColumn {
  property: string;
  name: string;
  toStored: (value: unknown) => unknown;
  fromStored: (value: unknown) => unknown;
}

export interface TableSource {
  path: string;
  id?: string;
  deletedAt?: string;
  mapped?: MappedColumn[];
  /** Which of the table's rows are this entity's. */
  scope?: Record<string, unknown>;
}

/** The users table as the database describes it, and the part that each column plays. */
export class TableLayout {
  readonly id: Column;
  readonly password: Column;
  readonly rememberToken?: Column;
  readonly deletedAt?: Column;
  private readonly byKey: Map<string, Column>;

  static async read(
    db: Database,
    source: TableSource,
    options: TableOptions,
    option: string,
  ): Promise<TableLayout> {
    const sql = db.table(source.path);
    const columns = (await describeTable(db, sql)).map(({ type, collation, ...info }): Column => ({
      ...info,
      sql: db.quote(info.name),
      kind: kindOf(type),
      folding: collation.endsWith('_ci') ? 'accents' : type.endsWith('citext') ? 'case' : 'exact',
      limit: integerLimit(type, db.dialect),
      ...transformersOf(source.mapped?.find(({ name }) => name === info.name)),
    }));
    if (columns.length > 0) return new TableLayout(sql, columns, source, options, option);
    throw misconfigured(
      option,
      `finds no table "${source.path}". Run your migrations first, or correct its name or "dataSource".`,
    );
  }

  private constructor(
    readonly sql: string,
    readonly columns: Column[],
    readonly source: TableSource,
    { columns: named = {} }: TableOptions,
    private readonly option: string,
  ) {
    this.byKey = new Map(columns.map((column) => [column.name, column]));
    for (const { property, name } of source.mapped ?? []) {
      const column = columns.find((one) => one.name === name);
      if (column) this.byKey.set(property, column);
    }
    const primary = columns.filter((column) => column.primary);
    this.id = this.require(source.id ?? (primary.length === 1 ? primary[0]!.name : 'id'), 'columns.id');
    this.password = this.require(named.password ?? 'password', 'columns.password');
    this.rememberToken = named.rememberToken
      ? this.require(named.rememberToken, 'columns.rememberToken')
      : (this.find('remember_token') ?? this.find('rememberToken'));
    const deletedAt = named.deletedAt ?? source.deletedAt;
    if (deletedAt) this.deletedAt = this.require(deletedAt, 'columns.deletedAt');
    else if (deletedAt !== false)
      this.deletedAt = [this.find('deleted_at'), this.find('deletedAt')].find((one) => one?.nullable);
  }

  /** By the entity's property or the column's own name. */
  find(key: string): Column | undefined {
    return this.byKey.get(key);
  }

  require(key: string, setting: string, option = this.option): Column {
    const column = this.find(key);
    if (column) return column;
    const names = this.columns.map(({ name }) => name).join(', ');
    throw misconfigured(
      option,
      `finds no column "${key}" in "${this.source.path}". Set "${setting}" to one of: ${names}.`,
    );
  }
}

function transformersOf(mapped: MappedColumn | undefined) {
  const same = (value: unknown) => value;
  return { toStored: mapped?.toStored ?? same, fromStored: mapped?.fromStored ?? same };
}
