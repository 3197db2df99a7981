export type SqlDialect = 'postgres' | 'mysql' | 'sqlite';

export interface SqlStatement {
  /** With `$1`, `$2` for PostgreSQL's parameters, and `?` for the others'. */
  readonly text: string;
  readonly parameters: unknown[];
  /** Whether it changes rows. */
  readonly writes: boolean;
  /** What `auth.within()` was given, if the statement must run in it. `joins` has accepted it. */
  readonly transaction?: object;
}

export interface SqlResult {
  rows: Record<string, unknown>[];
  /** The rows that a write inserted or deleted. For an `UPDATE`, those that it found, even if it changed nothing. */
  affected: number;
  /** MySQL only: the connection's `LAST_INSERT_ID()`. */
  insertId?: number;
}

/** We give a statement up when its time is over. It must not take effect after that. */
export interface SqlAttempt {
  /** Throws if we have given up. Call it after waiting for a connection. */
  assertWanted(): void;
  /** The same, and the commit gets time of its own. Run a write in a transaction, and call this just before `COMMIT`. */
  beforeCommit(): void;
  /** Set it to a function that stops the statement, for instance by closing its connection. We call it when we give up. */
  onGiveUp?: () => unknown;
  /** Set it to a sentence for the log: the likely cause, should time run out now. */
  waitingFor: string;
}

/** Runs our SQL on the app's database. Make one for each database, and keep it. */
export interface SqlDriver {
  readonly dialect: SqlDialect;
  /** On the primary, never on a replica. It throws the database client's own error, with its `code` or `errno`. */
  query(statement: SqlStatement, attempt: SqlAttempt): Promise<SqlResult>;
  /** Whether what `auth.within()` was given is a transaction in which `query` can run a statement. */
  joins?(transaction: object): boolean;
  /** Set it if no answer depends on the request that asks. Requests that arrive together then share a query. */
  readonly isSharable?: boolean;
}
