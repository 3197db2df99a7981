import type { Database } from '../database.js';
import { describeTable } from '../describe-table.js';
import { misconfigured } from '../../support/errors.js';
import type { TableOptions } from '../../providers/table-options.js';
import type { GenericUser } from '../../contracts/user-provider.js';
import { isForeignSecret } from '../../providers/foreign-secrets.js';
import { mainOf } from '../../providers/duplicates.js';
import { integerLimit, kindOf, type Column, type Mapping } from './column.js';
import { readUniqueIndexes } from './unique-indexes.js';

/** What an entity knows of a column. */
export interface MappedColumn extends Mapping {
  property: string;
  name: string;
  labels?: string[];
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
  readonly tenant?: Column;
  /** Other frameworks' secrets, which a user object has but does not list. */
  readonly concealed: Column[];
  private readonly byKey: Map<string, Column>;

  static async read(
    db: Database,
    source: TableSource,
    options: TableOptions,
    option: string,
  ): Promise<TableLayout> {
    const sql = db.table(source.path);
    const columns = await readColumns(db, sql, source.mapped);
    if (columns.length > 0)
      return new TableLayout(sql, columns, await readUniqueIndexes(db, sql), source, options, option);
    throw misconfigured(
      option,
      `finds no table "${source.path}". Run your migrations first, or correct its name or its database.`,
    );
  }

  private constructor(
    readonly sql: string,
    readonly columns: Column[],
    private readonly indexes: Map<string, string[]>,
    readonly source: TableSource,
    { columns: named = {}, tenantColumn }: TableOptions,
    private readonly option: string,
  ) {
    this.byKey = new Map(columns.map((column) => [column.name, column]));
    for (const { property, name } of source.mapped ?? []) {
      const column = columns.find((one) => one.name === name);
      if (column) this.byKey.set(property, column);
    }
    if (tenantColumn) this.tenant = this.require(tenantColumn, 'tenantColumn');
    const primary = columns.filter((column) => column.primary && column !== this.tenant);
    this.id = this.require(source.id ?? (primary.length === 1 ? primary[0]!.name : 'id'), 'columns.id');
    this.password = this.require(named.password ?? 'password', 'columns.password');
    this.rememberToken = named.rememberToken
      ? this.require(named.rememberToken, 'columns.rememberToken')
      : (this.find('remember_token') ?? this.find('rememberToken'));
    const kept = [named.keep ?? []].flat().map((key) => this.require(key, 'columns.keep'));
    this.concealed = columns.filter((column) => isForeignSecret(column.name) && !kept.includes(column));
    const deletedAt = named.deletedAt ?? source.deletedAt;
    if (deletedAt) this.deletedAt = this.require(deletedAt, 'columns.deletedAt');
    else if (deletedAt !== false)
      this.deletedAt = [this.find('deleted_at'), this.find('deletedAt')].find((one) => one?.nullable);
  }

  /** By the entity's property or the column's own name. */
  find(key: string): Column | undefined {
    return this.byKey.get(key);
  }

  /** What a duplicate of these columns, or in this index, is about, by the name that a user object has for it. */
  fieldAmong(names: string[]): string | undefined {
    const named = (name: string) => this.columns.find((one) => one.name === name) ?? this.find(name);
    const columns = names
      .flatMap((name) => (named(name) ? [name] : (this.indexes.get(name) ?? [])))
      .map(named)
      .filter((column) => column && column !== this.tenant && column !== this.deletedAt);
    const name = mainOf(columns.map((column) => column!.name));
    return this.source.mapped?.find((column) => column.name === name)?.property ?? name;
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

/** None if there is no table of this quoted name. */
export async function readColumns(db: Database, sql: string, mapped: MappedColumn[] = []): Promise<Column[]> {
  return (await describeTable(db, sql)).map(({ collation, typeName, ...info }): Column => ({
    ...info,
    cast: db.extras.needsCasts ? typeName : undefined,
    sql: db.quote(info.name),
    kind: kindOf(info.type),
    comparesExactly: collation === '' && !info.type.endsWith('citext'),
    ignoresCase: /_ci$|^(nocase|nondeterministic)$/.test(collation) || info.type.endsWith('citext'),
    limit: integerLimit(info.type, db.dialect),
    ...(mapped.find(({ name }) => name === info.name) ?? asItIs(info.name)),
  }));
}

function asItIs(name: string): Mapping {
  const same = (value: unknown) => value;
  return {
    transformed: false,
    toStored: same,
    fromStored: same,
    encode: same,
    hydrate: same,
    valueOn: (user) => (user as GenericUser)[name],
    setValueOn: (user, value) => void ((user as GenericUser)[name] = value),
  };
}
