import type { DataSource, QueryRunner } from 'typeorm';
import { misconfigured, unavailable } from '../../support/errors.js';

export type Dialect = 'postgres' | 'mysql' | 'sqlite';
export type Row = Record<string, unknown>;
/** Adds a parameter and gives its placeholder. Call it in the order of the SQL text. */
export type Bind = (value: unknown) => string;
export type Statement = string | ((bind: Bind) => string);

export interface SqlResult {
  rows: Row[];
  affected: number;
  insertId: number;
}

const DIALECTS: Record<string, Dialect> = {
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqljs: 'sqlite',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
};
const MYSQL_DEADLOCK = 1213;
const MYSQL_CHARSET_ERRORS = new Set([1267, 1270, 1271, 1300, 3854, 3988]);

/** The database cannot compare a column with the value that it was given. */
export class UnfitValueError extends Error {}

/** Plain SQL on a DataSource. It always asks the primary: a lagging replica would undo a revocation. */
export class Database {
  readonly dialect: Dialect;

  constructor(
    readonly dataSource: DataSource,
    option: string,
    private readonly runner?: QueryRunner,
  ) {
    const dialect = DIALECTS[dataSource.options.type];
    if (!dialect) {
      throw misconfigured(
        option,
        `uses a "${dataSource.options.type}" DataSource. Use PostgreSQL, MySQL, MariaDB or SQLite, or a provider and a store of your own.`,
      );
    }
    this.dialect = dialect;
  }

  quote(identifier: string): string {
    const mark = this.dialect === 'mysql' ? '`' : '"';
    return mark + identifier.replaceAll(mark, mark + mark) + mark;
  }

  /** Quotes `table` or `schema.table`; the DataSource's own schema is the default. */
  table(path: string): string {
    const { schema } = this.dataSource.options as { schema?: string };
    const parts = path.split('.');
    if (parts.length === 1 && schema && this.dialect === 'postgres') parts.unshift(schema);
    return parts.map((part) => this.quote(part)).join('.');
  }

  /** `IN`, in a form whose text PostgreSQL need not parse anew for each length. */
  oneOf(column: string, values: unknown[], bind: Bind): string {
    return this.dialect === 'postgres'
      ? `${column} = ANY(${bind(values)})`
      : `${column} IN (${values.map(bind).join(', ')})`;
  }

  /** A date as a parameter. SQLite has none, and TypeORM stores this text there. */
  date(value: Date): Date | string {
    return this.dialect === 'sqlite' ? value.toISOString().replace('T', ' ').slice(0, -1) : value;
  }

  /** Any failure is an outage, except that a `search` for an unfit value throws `UnfitValueError`. */
  async run(statement: Statement, purpose?: 'search'): Promise<SqlResult> {
    for (let tries = 1; ; tries++) {
      try {
        return await this.runUnguarded(statement);
      } catch (error) {
        const { code, errno = 0 } =
          (error as { driverError?: { code?: unknown; errno?: number } }).driverError ?? {};
        if (errno === MYSQL_DEADLOCK && tries < 5) continue;
        const unfit =
          this.dialect === 'postgres' ? String(code).startsWith('22') : MYSQL_CHARSET_ERRORS.has(errno);
        throw unfit && purpose === 'search' ? new UnfitValueError() : unavailable('A query', error);
      }
    }
  }

  /** For start-up, where the driver's own error is the useful one and no parameter is a secret. */
  async runUnguarded(statement: Statement): Promise<SqlResult> {
    const parameters: unknown[] = [];
    const sql =
      typeof statement === 'string' ? statement : statement((value) => this.bind(parameters, value));
    const result = await this.withRunner((runner) => runner.query(sql, parameters, true));
    const insertId = Number((result.raw as { insertId?: unknown } | undefined)?.insertId);
    return { rows: (result.records as Row[] | undefined) ?? [], affected: result.affected ?? 0, insertId };
  }

  async withRunner<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    if (this.runner) return work(this.runner);
    const runner = this.dataSource.createQueryRunner('master');
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }

  private bind(parameters: unknown[], value: unknown): string {
    if (this.dialect === 'postgres') return `$${parameters.push(value)}`;
    // As a parameter, MySQL and sql.js would compare a big integer as a rounded double.
    if (typeof value === 'bigint') return value.toString();
    parameters.push(value);
    return '?';
  }
}
