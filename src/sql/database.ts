import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, QueryResult, QueryRunner } from 'typeorm';
import { misconfigured, unavailable } from '../support/errors.js';
import { currentTurn } from '../support/turn.js';
import { Attempt } from './attempt.js';
import { joinedRunner } from '../support/transaction.js';
import { onPooledConnection, ownRunner } from '../adapters/typeorm/pooled-connection.js';
import { dependsOnRequest } from '../adapters/typeorm/sharing.js';
import { SqliteConnection, type Sql } from '../adapters/typeorm/sqlite-connection.js';

export type Dialect = 'postgres' | 'mysql' | 'sqlite';
export type Row = Record<string, unknown>;
/** Adds a parameter and gives its placeholder. Call it in the order of the SQL text. */
export type Bind = (value: unknown) => string;
export type Statement = string | ((bind: Bind) => string);

export interface SqlResult {
  rows: Row[];
  /** For an `UPDATE`, the rows that it found, whether or not it changed them. */
  affected: number;
  insertId: number;
}

export interface DatabaseSettings {
  /** In milliseconds. */
  timeout?: number;
  /** Whether `auth.within(manager)` applies, which it does to users tables only. */
  joinsTransactions?: boolean;
}

const DIALECTS: Record<string, Dialect> = {
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
  sqljs: 'sqlite',
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
};
const DEFAULT_TIMEOUT = 5000;
const START_UP_TIMEOUT = 60_000;
const READ = /^\s*(SELECT|SHOW)\b/i;
const CHANGES_ROWS = /^\s*(INSERT|UPDATE|DELETE|REPLACE|WITH)\b/i;
/** Deadlocks and serialization failures, by PostgreSQL's codes and MySQL's numbers. The server has undone the statement. */
const CONFLICTS = new Set<unknown>(['40001', '40P01', 1213, 1020]);
/** Text that the column's character set lacks, and (1292, 1525) a date or time that does not exist. */
const MYSQL_UNFIT_VALUES = new Set([1267, 1270, 1271, 1292, 1300, 1525, 3854, 3988]);

/** The database cannot compare a column with the value that it was given. */
export class UnfitValueError extends Error {}

/** Plain SQL on a DataSource. It always asks the primary: a lagging replica would undo a revocation. */
export class Database {
  readonly dialect: Dialect;
  private readonly timeout: number;
  /** Worked out once for all the look-ups of a turn, which would share a query. */
  private routing?: { turn: number; dependsOnRequest: boolean };

  constructor(
    readonly dataSource: DataSource,
    option: string,
    /** A migration's. Every statement then runs on it, as it is. */
    private readonly runner?: QueryRunner,
    private readonly settings: DatabaseSettings = {},
  ) {
    const dialect = DIALECTS[dataSource.options.type];
    if (!dialect) {
      throw misconfigured(
        option,
        `uses a "${dataSource.options.type}" DataSource. Use PostgreSQL, MySQL, MariaDB or SQLite, or a provider and a store of your own.`,
      );
    }
    this.dialect = dialect;
    this.timeout = settings.timeout ?? DEFAULT_TIMEOUT;
    // From now on, so that we know who began the first transaction that we meet.
    if (dialect === 'sqlite' && !runner) SqliteConnection.of(dataSource);
  }

  /** Whether the caller's statements are part of the app's transaction, and so may yet be rolled back. */
  get isInTransaction(): boolean {
    return this.joined()?.isTransactionActive === true;
  }

  /** The same database, for work that `auth.within(manager)` must leave out of the transaction. */
  apart(): Database {
    return new Database(this.dataSource, 'store', this.runner, { timeout: this.timeout });
  }

  /** Whether the caller would get the same answer from a query that another request sends. */
  canShare(): boolean {
    const turn = currentTurn();
    if (this.routing?.turn !== turn)
      this.routing = { turn, dependsOnRequest: dependsOnRequest(this.dataSource) };
    if (this.joined() || this.routing.dependsOnRequest) return false;
    return this.dialect !== 'sqlite' || !SqliteConnection.of(this.dataSource).isInTransaction;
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
    try {
      return await this.send(statement, this.timeout);
    } catch (error) {
      const { code, errno = 0 } = driverErrorOf(error);
      // On PostgreSQL the error has also ruined the app's transaction, which "nobody" would hide.
      const unfit =
        this.dialect === 'postgres'
          ? String(code).startsWith('22') && !this.isInTransaction
          : MYSQL_UNFIT_VALUES.has(errno);
      throw unfit && purpose === 'search' ? new UnfitValueError() : unavailable('A query', error);
    }
  }

  /** For start-up, where the driver's own error is the useful one and no parameter is a secret. */
  runUnguarded(statement: Statement): Promise<SqlResult> {
    return this.send(statement, Math.max(this.timeout, START_UP_TIMEOUT));
  }

  /** Lets TypeORM itself read, under the same rules as `run`. */
  read<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    return this.execute(work, this.timeout).catch((error: unknown) =>
      Promise.reject(unavailable('A query', error)),
    );
  }

  /** For the app's hooks. The runner takes a connection only if they query. */
  async withRunner<T>(work: (runner: QueryRunner) => Promise<T>): Promise<T> {
    const given = this.runner ?? this.joined();
    if (given) return work(given);
    const runner =
      this.dialect === 'sqlite' ? this.dataSource.createQueryRunner('master') : ownRunner(this.dataSource);
    try {
      return await work(runner);
    } finally {
      await runner.release();
    }
  }

  private joined(): QueryRunner | undefined {
    return this.settings.joinsTransactions ? joinedRunner(this.dataSource) : undefined;
  }

  private async send(statement: Statement, timeout: number): Promise<SqlResult> {
    const parameters: unknown[] = [];
    const text =
      typeof statement === 'string' ? statement : statement((value) => this.bind(parameters, value));
    const query = (runner: QueryRunner) => runner.query(text, parameters, true);
    return toResult(await this.execute(query, timeout, { text, parameters }), text);
  }

  private execute<T>(work: (runner: QueryRunner) => Promise<T>, timeout: number, sql?: Sql): Promise<T> {
    const { dataSource, dialect, runner } = this;
    if (runner) return work(runner);
    const joined = this.joined();
    return Attempt.run(timeout, async (attempt) => {
      if (dialect === 'sqlite') {
        const writes = sql !== undefined && !READ.test(sql.text);
        return SqliteConnection.of(dataSource).run(dataSource, attempt, { work, writes, joined }, sql);
      }
      const job = { work, writes: sql !== undefined && CHANGES_ROWS.test(sql.text), joined };
      for (let tries = 1; ; tries++) {
        try {
          return await onPooledConnection(dataSource, dialect, attempt, job);
        } catch (error) {
          const { code, errno } = driverErrorOf(error);
          // In the app's transaction more than our statement was undone, so only the app can try again.
          if (joined || !CONFLICTS.has(dialect === 'postgres' ? code : errno)) throw error;
          attempt.waitingFor = 'The statement kept conflicting with other transactions.';
          await sleep(Math.random() * Math.min(2 ** tries, 100));
          attempt.assertWanted();
        }
      }
    });
  }

  private bind(parameters: unknown[], value: unknown): string {
    if (this.dialect === 'postgres') return `$${parameters.push(value)}`;
    // As a parameter, MySQL and sql.js would compare a big integer as a rounded double.
    if (typeof value === 'bigint') return value.toString();
    parameters.push(value);
    return '?';
  }
}

function driverErrorOf(error: unknown): { code?: unknown; errno?: number } {
  return (error as { driverError?: object } | undefined)?.driverError ?? error ?? {};
}

function toResult({ records, affected = 0, raw }: QueryResult, sql: string): SqlResult {
  const { insertId, info } = (raw ?? {}) as { insertId?: unknown; info?: unknown };
  // Without its FOUND_ROWS flag, mysql2 counts changed rows only. "Rows matched: 1  Changed: 0" has both.
  const matched = typeof info === 'string' && /^\s*UPDATE/i.test(sql) ? /\d+/.exec(info)?.[0] : undefined;
  return {
    rows: (records as Row[] | undefined) ?? [],
    affected: Number(matched ?? affected),
    insertId: Number(insertId),
  };
}
