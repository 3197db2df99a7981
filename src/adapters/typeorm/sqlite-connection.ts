import { AsyncLocalStorage } from 'node:async_hooks';
import type { DataSource, QueryRunner } from 'typeorm';
import type { SqlAttempt, SqlStatement } from '../../contracts/sql-driver.js';
import { logger, messageOf } from '../../support/errors.js';
import { currentTransaction } from '../../support/transaction.js';
import { joinedRunner } from './managers.js';
import type { Job } from './pooled-connection.js';

const CONTROL = /^\s*(BEGIN|COMMIT|END|ROLLBACK|SAVEPOINT)\b/i;
const SAVEPOINT = /\b(?:TO\s+SAVEPOINT|TO|SAVEPOINT)\s+([^\s;]+)/i;

/** One transaction of the app's. It is made ahead, so that the code that begins it can be marked as its owner. */
class Transaction {
  isOpen = false;
  readonly ourWrites: SqlStatement[] = [];
  /** How many of our writes came before each savepoint. */
  readonly savepoints = new Map<string | undefined, number>();
  end!: () => void;
  readonly ended = new Promise<void>((resolve) => (this.end = resolve));
}

const owned = new AsyncLocalStorage<Transaction>();
const connections = new WeakMap<object, SqliteConnection>();

/**
 * TypeORM has one connection to SQLite, so any statement falls into whichever transaction is open. Ours wait
 * until it has ended. The code that owns the transaction would wait for itself, so its statements run at
 * once, and we repeat the writes among them if it rolls back.
 */
export class SqliteConnection {
  private transaction = new Transaction();
  /** Set while a transaction begins or ends. */
  private changing?: Promise<unknown>;
  private readonly running = new Set<Promise<unknown>>();

  static of(dataSource: DataSource): SqliteConnection {
    const runner = dataSource.driver.createQueryRunner('master');
    let connection = connections.get(runner);
    if (!connection) connections.set(runner, (connection = new SqliteConnection(runner)));
    return connection;
  }

  /** TypeORM's subscribers would miss a plain `query('BEGIN')`, and cannot mark the caller, so we wrap the runner. */
  private constructor(runner: QueryRunner) {
    this.transaction.isOpen = runner.isTransactionActive;
    const query = runner.query.bind(runner) as (sql: string, ...rest: unknown[]) => Promise<unknown>;
    const startTransaction = runner.startTransaction.bind(runner);
    runner.startTransaction = (level) => {
      owned.enterWith(this.transaction);
      return startTransaction(level);
    };
    runner.query = ((sql: string, ...rest: unknown[]) => {
      const verb = CONTROL.exec(sql)?.[1]!.toUpperCase();
      if (verb === 'BEGIN') owned.enterWith(this.transaction);
      if (verb) return this.control(verb, sql, () => query(sql, ...rest), query);
      return query(sql, ...rest);
    }) as QueryRunner['query'];
  }

  get isInTransaction(): boolean {
    return this.transaction.isOpen;
  }

  /** Without `sql`, the job only reads, and may run the app's hooks. */
  async run<T>(dataSource: DataSource, attempt: SqlAttempt, job: Job<T>, sql?: SqlStatement): Promise<T> {
    const runner = dataSource.createQueryRunner('master');
    // A library that wraps each test in a transaction patches these two methods. The test's users exist only inside that transaction.
    if (Object.hasOwn(dataSource, 'createQueryRunner') && Object.hasOwn(runner, 'release'))
      return job.work(runner);

    const isOwner = () =>
      owned.getStore() === this.transaction || joinedRunner(dataSource, currentTransaction()) !== undefined;
    attempt.waitingFor =
      "A transaction of the app's holds SQLite's only connection. End it sooner or, if your code calls us inside it, call auth.within(manager).";
    while (this.changing || (this.transaction.isOpen && !isOwner())) {
      await (this.changing ?? this.transaction.ended);
      attempt.assertWanted();
    }
    attempt.waitingFor = 'Another process has probably locked the database file.';

    const { transaction } = this;
    const mustOutlastRollback = sql && job.writes && transaction.isOpen && !job.joined;
    const result = job.work(runner).then((value) => {
      if (mustOutlastRollback) transaction.ourWrites.push(sql);
      return value;
    });
    if (sql) this.holdTransactionsUntil(result, attempt);
    // Releasing is what makes sql.js save the database.
    return result.finally(() => runner.release());
  }

  private holdTransactionsUntil(result: Promise<unknown>, attempt: SqlAttempt): void {
    const over: Promise<unknown> = new Promise((resolve) => {
      attempt.onGiveUp = () => resolve(undefined);
      result.then(resolve, resolve);
    }).then(() => this.running.delete(over));
    this.running.add(over);
  }

  private control(
    verb: string,
    sql: string,
    send: () => Promise<unknown>,
    query: (sql: string, parameters: unknown[]) => Promise<unknown>,
  ): Promise<unknown> {
    const earlier = [...this.running, ...(this.changing ? [this.changing] : [])];
    const repeat = async (writes: SqlStatement[]) => {
      for (const { text, parameters } of writes) {
        await query(text, parameters).catch((error: unknown) =>
          logger.error(`A write was lost with a transaction that rolled back: ${messageOf(error)}`),
        );
      }
    };
    const apply = async () => {
      if (earlier.length > 0) await Promise.all(earlier);
      const { transaction } = this;
      const { ourWrites, savepoints } = transaction;
      const savepoint = SAVEPOINT.exec(sql)?.[1]!.toLowerCase();
      if (verb === 'ROLLBACK' && !savepoint) {
        // This fails where SQLite has rolled back by itself, which loses our writes all the same.
        return send().finally(() => repeat(ourWrites).then(() => this.close()));
      }
      const result = await send();
      if (verb === 'BEGIN') transaction.isOpen = true;
      else if (verb === 'SAVEPOINT') savepoints.set(savepoint, ourWrites.length);
      else if (verb === 'ROLLBACK') await repeat(ourWrites.slice(savepoints.get(savepoint) ?? 0));
      else this.close();
      return result;
    };
    const result = apply();
    const done = () => {
      if (this.changing === changing) this.changing = undefined;
    };
    const changing: Promise<void> = (this.changing = result.then(done, done));
    return result;
  }

  private close(): void {
    this.transaction.end();
    this.transaction = new Transaction();
  }
}
