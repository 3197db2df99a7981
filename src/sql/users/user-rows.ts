import { UnfitValueError, type Bind, type Database, type Row } from '../database.js';
import { AuthException, misconfigured } from '../../support/errors.js';
import type { Condition } from '../../providers/credentials.js';
import type { Folding } from '../../providers/typed-name.js';
import type { TableOptions } from '../../providers/table-options.js';
import { binderOf, fits, type Column, type ColumnKind } from './column.js';
import { isCountedAlike, isExactMatch, type Comparison } from './near-matches.js';
import type { TableLayout } from './table-layout.js';
import { TenantColumn } from './tenant-column.js';
import { parameterOf } from './values.js';
import { Where, type Clause, type Match } from './where.js';

/** The driver gives these back just as we sent them, so the rows of a shared query can be told apart. */
const RECOGNISABLE: ColumnKind[] = ['integer', 'text', 'uuid', 'binary', 'enum', 'other'];

/** How many rows that only look alike may come before the right one. A unique index allows none. */
const MAX_LOOK_ALIKES = 100;

/** Reads and writes rows of the users table. Every read keeps to the scope and skips deleted rows. */
export class UserRows {
  readonly tenant?: TenantColumn;
  private readonly where: Where;
  private readonly scope: Clause[];
  private readonly selected: string;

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
    this.tenant = layout.tenant && new TenantColumn(db, layout.tenant);
    const { id, deletedAt } = layout;
    if (deletedAt) {
      const isFlag = ['boolean', 'bit', 'integer'].includes(deletedAt.kind);
      const off = isFlag ? this.where.exact({ ...deletedAt, transformed: false }, false) : null;
      this.scope.push((bind) =>
        off ? `(${deletedAt.sql} IS NULL OR ${off(bind)})` : `${deletedAt.sql} IS NULL`,
      );
    }
    // SQLite's drivers round big integers, so the id travels as text.
    const idAsText = db.dialect === 'sqlite' && id.kind === 'integer';
    const list = selected.map((column) =>
      column === id && idAsText
        ? `CASE WHEN ABS(${id.sql}) > ${Number.MAX_SAFE_INTEGER} THEN CAST(${id.sql} AS TEXT) ELSE ${id.sql} END AS ${id.sql}`
        : column.sql,
    );
    this.selected = list.join(', ');
  }

  /** `undefined` if no row can have this id. */
  idParameter(id: unknown): unknown {
    return parameterOf(this.db, this.layout.id, id);
  }

  canShare(): boolean {
    return RECOGNISABLE.includes(this.layout.id.kind) && this.db.canShare();
  }

  /** One query; one row or `undefined` for each of these parameters. The same one twice gives the same row twice. */
  async byIds(ids: unknown[]): Promise<(Row | undefined)[]> {
    const { id } = this.layout;
    const rows = await this.search([(bind) => this.where.oneOf(id, [...new Set(ids)], bind)]);
    // One id that the database refused must not make guests of the others.
    if (!rows && ids.length > 1) return (await Promise.all(ids.map((one) => this.byIds([one])))).flat();
    if (!RECOGNISABLE.includes(id.kind)) return [rows?.[0]];
    const found = new Map(rows?.map((row) => [idText(row[id.name]), row]));
    return ids.map((one) => found.get(idText(one)));
  }

  /** For what a person typed: the row that matches best, and the next one if there is one. */
  firstTwo(conditions: Condition[], isLogin: boolean): Promise<Row[]> {
    return this.matching(conditions, 2, isLogin ? isCountedAlike : () => true);
  }

  /** For values that nobody typed, whatever the columns' collations. */
  async exactly(conditions: Condition[]): Promise<Row | undefined> {
    return (await this.matching(conditions, MAX_LOOK_ALIKES, isExactMatch))[0];
  }

  /** The column's values at one end of the table, whatever the scope. */
  async sample(column: Column, end: 'ASC' | 'DESC', count: number): Promise<Row[]> {
    const { id, sql } = this.layout;
    const { rows } = await this.db.run(
      `SELECT ${column.sql} FROM ${sql} ORDER BY ${id.sql} ${end} LIMIT ${count}`,
    );
    return rows;
  }

  isTableOf(other: UserRows): boolean {
    return this.db.driver === other.db.driver && this.layout.sql === other.layout.sql;
  }

  ignoresCase(column: Column): boolean {
    return column.ignoresCase || this.where.ignoresCase(column);
  }

  foldingOf(key: string): Folding {
    const column = this.layout.find(key);
    return column && (!column.comparesExactly || this.where.ignoresCase(column)) ? 'loose' : 'exact';
  }

  /** The rows that the database finds equal, which its collation may make more than one. */
  async having(column: Column, value: string): Promise<Row[]> {
    const clause = this.where.exact(column, value);
    return (clause && (await this.search([clause], () => ` ORDER BY ${this.layout.id.sql} LIMIT 10`))) ?? [];
  }

  /** `null` if there is no such row. */
  async read(userId: unknown, column: Column): Promise<unknown> {
    const { sql } = this.layout;
    const row = this.rowOf(userId);
    if (!row) return null;
    const { rows } = await this.db.run(
      (bind) => `SELECT ${column.sql} FROM ${sql} WHERE ${row(bind)}`,
      'search',
    );
    return rows[0]?.[column.name] ?? null;
  }

  /** One `UPDATE` of one column, to a value in its stored form. With `expected`, only while the column holds that; `''` stands for NULL too. */
  async update(
    userId: unknown,
    column: Column,
    value: unknown,
    expected?: string | Buffer,
  ): Promise<boolean> {
    const { columns, sql } = this.layout;
    const row = this.rowOf(userId);
    if (!row) return false;
    this.db.assertJoined();
    if (!fits(column, value)) {
      throw new Error(
        `The column "${column.name}" of ${sql} holds ${column.capacity} characters, too few for this value, so nothing was written. Widen it.`,
      );
    }
    // Assigning such a column to itself is how MySQL is told to leave it alone.
    const kept = columns
      .filter((one) => one.selfUpdating && one !== column)
      .map((one) => `, ${one.sql} = ${one.sql}`);
    const { affected } = await this.db.run(
      (bind) =>
        `UPDATE ${sql} SET ${column.sql} = ${binderOf(column, bind)(value)}${kept.join('')} WHERE ${row(bind)}` +
        (expected === undefined ? '' : ` AND COALESCE(${column.sql}, '') = ${bind(expected)}`),
    );
    return affected > 0;
  }

  /** The rows that the database finds, best first, less those that `agrees` rejects. */
  private async matching(
    conditions: Condition[],
    limit: number,
    agrees: (comparison: Comparison) => boolean,
  ): Promise<Row[]> {
    const { db, where } = this;
    const columns = conditions.map(([key]) => this.conditionColumn(key));
    const matches = columns.map((column, index) => where.forgiving(column, conditions[index]![1]));
    if (matches.length === 0 || !matches.every((match): match is Match => match !== null)) return [];
    const { id, sql } = this.layout;
    const order = (bind: Bind) =>
      [...matches.flatMap(({ rank }) => (rank ? [rank(bind)] : [])), `${sql}.${id.sql}`].join(', ');
    // Under names of their own, because a user may not show these columns.
    const compared = columns.map((column, index) => `, ${column.sql} AS gatehouse_${index}`).join('');
    const clauses = matches.map((match) => match.where);
    const rows = await this.search(clauses, (bind) => ` ORDER BY ${order(bind)} LIMIT ${limit}`, compared);
    return (rows ?? []).filter((row) =>
      conditions.every(([key, given], index) => {
        const [column, stored] = [columns[index]!, row[`gatehouse_${index}`]];
        const [folding, ignoresCase] = [this.foldingOf(key), where.ignoresCase(column)];
        return agrees({ db, column, folding, ignoresCase, given, stored });
      }),
    );
  }

  /** `null` if no row can have this id. Another tenant's row may have it too. */
  private rowOf(userId: unknown): Clause | null {
    const { id } = this.layout;
    const parameter = this.idParameter(userId);
    const tenant = this.tenant?.clause();
    if (parameter === undefined || tenant === null) return null;
    return (bind) => `${id.sql} = ${binderOf(id, bind)(parameter)}${tenant ? ` AND ${tenant(bind)}` : ''}`;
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
  private async search(clauses: Clause[], tail: Clause = () => '', more = ''): Promise<Row[] | null> {
    const { tenant } = this;
    const ofTenant = tenant?.clause();
    if (ofTenant === null) return [];
    const all = [...clauses, ...this.scope, ...(ofTenant ? [ofTenant] : [])];
    try {
      const where = (bind: Bind) => all.map((clause) => clause(bind)).join(' AND ');
      const { rows } = await this.db.run(
        (bind) => `SELECT ${this.selected}${more} FROM ${this.layout.sql} WHERE ${where(bind)}${tail(bind)}`,
        'search',
      );
      return tenant ? rows.filter((row) => tenant.owns(row)) : rows;
    } catch (error) {
      if (error instanceof UnfitValueError) return null;
      throw error;
    }
  }
}

export function idText(id: unknown): string {
  return id instanceof Uint8Array ? Buffer.from(id).toString('hex') : String(id).trimEnd();
}
