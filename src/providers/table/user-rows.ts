import { UnfitValueError, type Bind, type Database, type Row } from '../../store/sql/database.js';
import { AuthException, misconfigured } from '../../support/errors.js';
import type { Condition, Folding } from '../credentials.js';
import type { Column } from './column.js';
import type { TableLayout, TableOptions } from './table-layout.js';
import { Where, type Clause, type Match } from './where.js';

/** Reads and writes rows of the users table. Every read keeps to the scope and skips deleted rows. */
export class UserRows {
  private readonly where: Where;
  private readonly scope: Clause[];
  private readonly select: string;

  constructor(
    private readonly db: Database,
    readonly layout: TableLayout,
    selected: Column[],
    { scope = {}, caseInsensitive = [] }: TableOptions,
    option: string,
  ) {
    this.where = new Where(
      db,
      new Set(caseInsensitive.map((key) => layout.require(key, 'caseInsensitive').name)),
    );
    this.scope = [...Object.entries(scope), ...Object.entries(layout.source.scope ?? {})].map(
      ([key, value]) => {
        const clause = this.where.exact(layout.require(key, 'scope'), value);
        if (clause) return clause;
        throw misconfigured(
          `${option}.scope.${key}`,
          'matches nobody. Give a value that the column can hold, or IsNull().',
        );
      },
    );
    const { id, deletedAt } = layout;
    if (deletedAt) this.scope.push(() => `${deletedAt.sql} IS NULL`);
    // SQLite's drivers round big integers, so the id travels as text.
    const idAsText = db.dialect === 'sqlite' && id.kind === 'integer';
    const list = selected.map((column) =>
      column === id && idAsText
        ? `CASE WHEN ABS(${id.sql}) > ${Number.MAX_SAFE_INTEGER} THEN CAST(${id.sql} AS TEXT) ELSE ${id.sql} END AS ${id.sql}`
        : column.sql,
    );
    this.select = `SELECT ${list.join(', ')} FROM ${layout.sql}`;
  }

  /** One query; one row or `undefined` for each id. The same id twice gives the same row twice. */
  async byIds(ids: unknown[]): Promise<(Row | undefined)[]> {
    const { id } = this.layout;
    const parameters = ids.map((one) => this.where.parameter(id, one));
    const distinct = [...new Set(parameters)].filter((one) => one !== undefined);
    if (distinct.length === 0) return ids.map(() => undefined);
    const rows = await this.search([(bind) => this.where.oneOf(id, distinct, bind)]);
    // One id that the database refused must not make guests of the others.
    if (!rows && ids.length > 1) return (await Promise.all(ids.map((one) => this.byIds([one])))).flat();
    const found = new Map(rows?.map((row) => [idText(row[id.name]), row]));
    return parameters.map((one) => (one === undefined ? undefined : found.get(idText(one))));
  }

  async first(conditions: Condition[]): Promise<Row | undefined> {
    const matches = conditions.map(([key, value]) => this.where.forgiving(this.conditionColumn(key), value));
    if (matches.length === 0 || !matches.every((match): match is Match => match !== null)) return undefined;
    const { id, sql } = this.layout;
    const order = (bind: Bind) =>
      [...matches.flatMap(({ rank }) => (rank ? [rank(bind)] : [])), `${sql}.${id.sql}`].join(', ');
    return (
      await this.search(
        matches.map(({ where }) => where),
        (bind) => ` ORDER BY ${order(bind)} LIMIT 1`,
      )
    )?.[0];
  }

  isTableOf(other: UserRows): boolean {
    return this.db.dataSource === other.db.dataSource && this.layout.sql === other.layout.sql;
  }

  foldingOf(key: string): Folding {
    const column = this.layout.find(key);
    return column?.folding === 'exact' && this.where.ignoresCase(column)
      ? 'case'
      : (column?.folding ?? 'exact');
  }

  /** The rows that the database finds equal, which its collation may make more than one. */
  async having(column: Column, value: string): Promise<Row[]> {
    const clause = this.where.exact(column, value);
    return (clause && (await this.search([clause], () => ` ORDER BY ${this.layout.id.sql} LIMIT 10`))) ?? [];
  }

  /** `null` if there is no such row. */
  async read(userId: unknown, column: Column): Promise<unknown> {
    const { id, sql } = this.layout;
    const parameter = this.where.parameter(id, userId);
    if (parameter === undefined) return null;
    const { rows } = await this.db.run(
      (bind) => `SELECT ${column.sql} FROM ${sql} WHERE ${id.sql} = ${bind(parameter)}`,
      'search',
    );
    return rows[0]?.[column.name] ?? null;
  }

  /** One `UPDATE` of one column, to a value in its stored form. With `expected`, only while the column holds that; `''` stands for NULL too. */
  async update(userId: unknown, column: Column, value: unknown, expected?: string): Promise<boolean> {
    const { id, columns, sql } = this.layout;
    const parameter = this.where.parameter(id, userId);
    if (parameter === undefined) return false;
    const stored = value instanceof Date ? this.db.date(value) : value;
    // Assigning such a column to itself is how MySQL is told to leave it alone.
    const kept = columns
      .filter((one) => one.selfUpdating && one !== column)
      .map((one) => `, ${one.sql} = ${one.sql}`);
    const { affected } = await this.db.run(
      (bind) =>
        `UPDATE ${sql} SET ${column.sql} = ${bind(stored)}${kept.join('')} WHERE ${id.sql} = ${bind(parameter)}` +
        (expected === undefined ? '' : ` AND COALESCE(${column.sql}, '') = ${bind(expected)}`),
    );
    return affected > 0;
  }

  private conditionColumn(key: string): Column {
    const column = this.layout.find(key);
    // Under whatever name, the hash is not for searching.
    if (column && column !== this.layout.password) return column;
    throw new AuthException(
      'unknown_credential',
      `${JSON.stringify(key.slice(0, 64))} is no column to find a user by.`,
    );
  }

  /** `null` if the database could not compare a value. */
  private async search(clauses: Clause[], tail: Clause = () => ''): Promise<Row[] | null> {
    try {
      const where = (bind: Bind) => [...clauses, ...this.scope].map((clause) => clause(bind)).join(' AND ');
      return (await this.db.run((bind) => `${this.select} WHERE ${where(bind)}${tail(bind)}`, 'search')).rows;
    } catch (error) {
      if (error instanceof UnfitValueError) return null;
      throw error;
    }
  }
}

function idText(id: unknown): string {
  return id instanceof Uint8Array ? Buffer.from(id).toString('hex') : String(id).trimEnd();
}
