import { setTimeout as sleep } from 'node:timers/promises';
import type { SqlAttempt, SqlDialect, SqlDriver, SqlResult } from '../contracts/sql-driver.js';
import { unavailable } from '../support/errors.js';
import { currentTransaction } from '../support/transaction.js';
import { Attempt } from './attempt.js';
import { driverExtrasOf, type DriverExtras } from './driver-extras.js';
import { quote, type OwnTable } from './own-tables.js';
import { isConflict, isUnfitForMysql, serverErrorOf } from './server-errors.js';

export type Row = Record<string, unknown>;
/** Adds a parameter and gives its placeholder. Call it in the order of the SQL text. */
export type Bind = (value: unknown) => string;
export type Statement = string | ((bind: Bind) => string);

/** Something for the driver to do, in this transaction of the app's or in none. */
type Work<T> = (attempt: SqlAttempt, transaction: object | undefined) => Promise<T>;

export interface DatabaseSettings {
  /** In milliseconds. `Infinity` is for a migration, whose statements are neither given up nor repeated. */
  timeout?: number;
  /** Whether `auth.within()` applies, which it does to users tables only. */
  joinsTransactions?: boolean;
  /** Whether a change to a user inside `auth.within()` is refused, if the driver does not join that transaction. */
  refusesUnjoined?: boolean;
}

const DEFAULT_TIMEOUT = 5000;
const START_UP_TIMEOUT = 60_000;
const CHANGES_ROWS = /^\s*(INSERT|UPDATE|DELETE|REPLACE|WITH)\b/i;

/** The database cannot compare a column with the value that it was given. */
export class UnfitValueError extends Error {}

/** Writes SQL in the driver's dialect, and runs it with a time limit. */
export class Database {
  readonly dialect: SqlDialect;
  readonly extras: DriverExtras;
  private readonly timeout: number;

  constructor(
    readonly driver: SqlDriver,
    private readonly settings: DatabaseSettings = {},
  ) {
    this.dialect = driver.dialect;
    this.extras = driverExtrasOf(driver);
    this.timeout = settings.timeout ?? DEFAULT_TIMEOUT;
  }

  /** What `auth.within()` was given, if the caller's statements run in it. */
  get transaction(): object | undefined {
    const transaction = this.settings.joinsTransactions ? currentTransaction() : undefined;
    return transaction && this.driver.joins?.(transaction) ? transaction : undefined;
  }

  /** Whether the caller's statements are part of the app's transaction, and so may yet be rolled back. */
  get isInTransaction(): boolean {
    const { transaction } = this;
    return transaction !== undefined && !this.extras.isIdle?.(transaction);
  }

  /** Before a change to a user, which the app expects its rollback to undo. */
  assertJoined(): void {
    if (!this.settings.refusesUnjoined || !currentTransaction() || this.transaction) return;
    throw new TypeError(
      "auth.within() was given something that this database's driver does not join, so nothing was written.",
    );
  }

  /** The same database, for work that must stay out of the app's transactions. */
  apart(): Database {
    return new Database(this.driver, { timeout: this.timeout });
  }

  /** Whether the caller would get the same answer from a query that another request sends. */
  canShare(): boolean {
    return this.driver.isSharable === true && !this.transaction;
  }

  quote(identifier: string): string {
    return quote(this.dialect, identifier);
  }

  /** Quotes `table` or `schema.table`. */
  table(path: string): string {
    const schema = this.extras.schemaOf?.(path) ?? this.extras.schema;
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

  /** For a `SELECT`: a column whose text may compare exactly. To sort by it, name its table too. */
  text(column: string, as = column): string {
    return this.extras.misreadsExactText
      ? `CONVERT(${column} USING utf8mb4) COLLATE utf8mb4_general_ci AS ${as}`
      : column;
  }

  /** For a `SELECT`: every column of one of our tables. */
  columnsOf({ columns }: OwnTable): string {
    return columns
      .map(({ name, type }) => (['key', 'shortKey', 'exact'].includes(type) ? this.text(name) : name))
      .join(', ');
  }

  /** A date as a parameter. SQLite has no dates, and this is the text that its own functions and TypeORM write. */
  date(value: Date): Date | string {
    if (this.extras.date) return this.extras.date(value);
    return this.dialect === 'sqlite' ? value.toISOString().replace('T', ' ').slice(0, -1) : value;
  }

  /** Any failure is an outage, except that a `search` for an unfit value throws `UnfitValueError`. */
  async run(statement: Statement, purpose?: 'search'): Promise<SqlResult> {
    try {
      return await this.send(statement, this.timeout);
    } catch (error) {
      // On PostgreSQL the error has also ruined the app's transaction, which "nobody" would hide.
      const unfit =
        this.dialect === 'postgres'
          ? String(serverErrorOf(error).code).startsWith('22') && !this.isInTransaction
          : isUnfitForMysql(error);
      throw unfit && purpose === 'search' ? new UnfitValueError() : unavailable('A query', error);
    }
  }

  /** As `run`, but `explain` may give another error for the driver's, which is then no outage. */
  async runOr(statement: Statement, explain: (error: unknown) => Error | undefined): Promise<SqlResult> {
    try {
      return await this.send(statement, this.timeout);
    } catch (error) {
      throw explain(error) ?? unavailable('A query', error);
    }
  }

  /** For start-up, where the driver's own error is the useful one and no parameter is a secret. */
  runUnguarded(statement: Statement): Promise<SqlResult> {
    return this.send(statement, Math.max(this.timeout, START_UP_TIMEOUT));
  }

  /** Lets an adapter read through its own library, under the same rules as `run`. */
  read<T>(work: Work<T>): Promise<T> {
    return this.attempt(work, this.timeout).catch((error: unknown) =>
      Promise.reject(unavailable('A query', error)),
    );
  }

  private async send(statement: Statement, timeout: number): Promise<SqlResult> {
    const parameters: unknown[] = [];
    const text =
      typeof statement === 'string' ? statement : statement((value) => this.bind(parameters, value));
    const writes = CHANGES_ROWS.test(text);
    return this.attempt(
      (attempt, transaction) => this.driver.query({ text, parameters, writes, transaction }, attempt),
      timeout,
    );
  }

  private attempt<T>(work: Work<T>, timeout: number): Promise<T> {
    const { transaction } = this;
    return Attempt.run(timeout, async (attempt) => {
      for (let tries = 1; ; tries++) {
        try {
          return await work(attempt, transaction);
        } catch (error) {
          // In the app's transaction more than our statement was undone, so only the app can try again.
          if (transaction || timeout === Infinity || !isConflict(error)) throw error;
          attempt.onGiveUp = undefined;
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
