import type {
  AppTable,
  Conditions,
  Paging,
  TableContext,
  TableSpec,
  Values,
} from '../../contracts/app-table.js';
import { batched } from '../../support/batch.js';
import { mapFew } from '../../support/map-few.js';
import { UnfitValueError, type Bind, type Database } from '../database.js';
import type { TableLayout } from '../users/table-layout.js';
import { all, type Clause } from '../users/where.js';
import { deleteRows } from './deletes.js';
import { Shape } from './shape.js';
import { Writes } from './writes.js';

/** A table of the app's in a SQL database. */
export class SqlTable implements AppTable {
  private readonly writes: Writes;
  private readonly byKey = batched(
    (keys: unknown[][]) => this.byKeys(keys),
    () => this.shape.db.canShare(),
  );

  static async open(
    db: Database,
    spec: TableSpec,
    context: TableContext,
    users?: TableLayout,
  ): Promise<SqlTable> {
    const shape = await Shape.read(db, spec, context, { users, parent: (context.parent as SqlTable)?.shape });
    return new SqlTable(shape, context.isShared && !shape.tenant);
  }

  private constructor(
    private readonly shape: Shape,
    readonly isSharedByTenants: boolean,
  ) {
    this.writes = new Writes(shape);
  }

  async get(key: unknown[]): Promise<Values | null> {
    const parameters: unknown[] = [];
    for (const [index, field] of this.shape.key.entries()) parameters.push(await field.parameter(key[index]));
    const row = parameters.includes(undefined) ? undefined : await this.byKey(parameters);
    return row ? { ...row } : null;
  }

  async list(conditions: Conditions, { by, after, limit }: Paging): Promise<Values[]> {
    const field = this.shape.field(by);
    const clauses = [await this.shape.where(conditions)];
    if (after !== undefined) {
      const start = await field.parameter(after);
      clauses.push(start === undefined ? null : (bind) => field.isAfter(start, bind));
    }
    return (await this.search(all(clauses), ` ORDER BY ${field.column.sql} LIMIT ${limit}`)) ?? [];
  }

  insert(row: Record<string, unknown>): Promise<Values> {
    return this.writes.insert(row);
  }

  update(where: Conditions, values: Record<string, unknown>): Promise<void> {
    return this.writes.update(where, values);
  }

  delete(where: Conditions, children: AppTable[]): Promise<boolean> {
    const shapes = children.map((child) => (child as SqlTable).shape);
    return deleteRows(this.shape, where, shapes);
  }

  async dropOrphans(of: 'user' | 'parent'): Promise<void> {
    const { db, sql, spec, near } = this.shape;
    const [table, id] =
      of === 'user' ? [near.users, near.users?.id] : [near.parent, near.parent!.key[0]!.column];
    if (!table || id?.kind !== 'integer') return;
    const { column } = this.shape.field(of === 'user' ? spec.user! : spec.parent!.column);
    const own = asInteger(db, `${sql}.${column.sql}`, column.kind === 'integer');
    const where = (bind: Bind) =>
      `${own} > COALESCE((SELECT MAX(${id.sql}) FROM ${table.sql}), 0)` +
      // A policy may hide the highest id from us.
      (db.dialect === 'postgres' ? ` AND NOT row_security_active(${bind(table.sql)}::text)` : '');
    // Sorted, so that PostgreSQL takes the index although it cannot know how few rows are above that id.
    const { rows } = await db.run(
      (bind) => `SELECT 1 AS found FROM ${sql} WHERE ${where(bind)} ORDER BY ${own} LIMIT 1`,
    );
    if (rows.length === 0) return;
    // MySQL may meet a row that was committed after it has read the highest id.
    const isGone = `NOT EXISTS (SELECT 1 FROM ${table.sql} WHERE ${table.sql}.${id.sql} = ${own})`;
    await db.run((bind) => `DELETE FROM ${sql} WHERE ${where(bind)} AND ${isGone}`);
  }

  /** One query. Keys that differ only in their last column share a condition. */
  private async byKeys(keys: unknown[][]): Promise<(Values | undefined)[]> {
    const { key: fields } = this.shape;
    const textOf = (key: unknown[]) => JSON.stringify(key.map((one, index) => fields[index]!.read(one)));
    const groups = new Map<string, unknown[][]>();
    for (const key of new Map(keys.map((one) => [textOf(one), one])).values()) {
      const start = textOf(key.slice(0, -1));
      if (groups.has(start)) groups.get(start)!.at(-1)!.push(key.at(-1));
      else
        groups.set(
          start,
          key.map((one) => [one]),
        );
    }
    const any: Clause = (bind) =>
      [...groups.values()]
        .map((lists) => fields.map((field, index) => field.equals(lists[index]!, bind)).join(' AND '))
        .join(' OR ');
    const rows = await this.search(all([await this.shape.ofTenant(), (bind) => `(${any(bind)})`]));
    // One key that the database refused must not hide the others' rows.
    if (!rows && keys.length > 1) return (await mapFew(keys, (key) => this.byKeys([key]))).flat();
    const found = new Map(rows?.map((row) => [JSON.stringify(fields.map(({ name }) => row[name])), row]));
    return keys.map((key) => found.get(textOf(key)));
  }

  /** `null` if the database could not compare a value. */
  private async search(where: Clause | null, tail = ''): Promise<Values[] | null> {
    const { db, sql, selected } = this.shape;
    if (!where) return [];
    try {
      const { rows } = await db.run(
        (bind) => `SELECT ${selected} FROM ${sql} WHERE ${where(bind)}${tail}`,
        'search',
      );
      return rows.map((row) => this.shape.toValues(row));
    } catch (error) {
      if (error instanceof UnfitValueError) return null;
      throw error;
    }
  }
}

/** An integer id may be kept in a column of text, beside other text. */
function asInteger({ dialect }: Database, sql: string, isInteger: boolean): string {
  if (isInteger) return sql;
  if (dialect === 'postgres') return `CAST(substring(${sql}::text FROM '^[0-9]{1,18}$') AS bigint)`;
  return dialect === 'sqlite'
    ? `CASE WHEN ${sql} NOT GLOB '*[^0-9]*' THEN CAST(${sql} AS INTEGER) END`
    : `CASE WHEN ${sql} REGEXP '^[0-9]{1,18}$' THEN CAST(${sql} AS SIGNED) END`;
}
