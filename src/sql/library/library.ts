import type { SqlDialect, SqlResult, SqlStatement } from '../../contracts/sql-driver.js';
import type { DriverExtras } from '../driver-extras.js';

/** A data layer that keeps its connections to itself. `H` is its handle: the client, or one of its transactions. */
export interface Library<H extends object> {
  readonly dialect: SqlDialect;
  readonly client: H;
  readonly isSharable: boolean;
  /** How many connections its pool has, if it says. */
  readonly poolSize?: number;
  readonly extras: DriverExtras;
  send(on: H, statement: SqlStatement): Promise<SqlResult>;
  /** Commits unless `work` throws. On SQLite it need only keep `work` out of the app's transactions. */
  transaction<T>(client: H, work: (on: H) => Promise<T>, writes?: boolean): Promise<T>;
  /** Whether this is a transaction of this client's. */
  joins(transaction: object): transaction is H;
}

/** Something to do on a handle. `tag` is a comment to begin its statement with, by which we can find it on the server. */
export type Job<H, T> = (on: H, tag: string) => Promise<T>;

export const statementOf = (text: string, ...parameters: unknown[]): SqlStatement => ({
  text,
  parameters,
  writes: !text.startsWith('SELECT'),
});
