import { setTimeout as sleep } from 'node:timers/promises';
import type { SqlAttempt, SqlStatement } from '../../contracts/sql-driver.js';
import { MINUTE } from '../../support/duration.js';
import { logger, messageOf } from '../../support/errors.js';
import { randomToken } from '../../support/secrets.js';
import { currentTransaction } from '../../support/transaction.js';
import { Attempt } from '../attempt.js';
import { serverErrorOf } from '../server-errors.js';
import { statementOf, type Job, type Library } from './library.js';
import { Slots } from './slots.js';

const LOCKED = /database is locked|SQLITE_BUSY/;
/** Prisma's code, and libsql's. */
const ENDED: unknown[] = ['P2028', 'TRANSACTION_CLOSED'];
/** A client that took longer to say "locked" has waited by itself, and has blocked the process meanwhile. */
const AT_ONCE = 200;

/**
 * SQLite has one writer, so our statements wait until the app's transaction has ended. The code inside `auth.within()`
 * would wait for itself, so its statements run in the transaction, and we repeat our own writes if it rolls back.
 */
export class SqliteRunner<H extends object> {
  /** A table of counters. */
  marks?: string;
  readonly #slot = new Slots(1);

  constructor(private readonly library: Library<H>) {}

  async run<T>(client: H, attempt: SqlAttempt, statement: Partial<SqlStatement>, job: Job<H, T>): Promise<T> {
    if (statement.transaction) return job(statement.transaction as H, '');
    const theirs = currentTransaction();
    if (theirs && this.library.joins(theirs)) {
      try {
        return await (statement.writes ? this.#writeIn(theirs, job) : job(theirs, ''));
      } catch (error) {
        // Work that the call has left running may outlast the transaction.
        if (!ENDED.includes(serverErrorOf(error).code)) throw error;
      }
    }
    attempt.waitingFor =
      'A transaction of the app holds the database. If your code calls us inside it, call auth.within(transaction).';
    return this.#alone(client, attempt, job, statement.writes);
  }

  #alone<T>(client: H, attempt: SqlAttempt, job: Job<H, T>, writes = false): Promise<T> {
    return this.#slot.run(attempt, async () => {
      for (let tries = 1; ; tries++) {
        const since = performance.now();
        try {
          return await this.library.transaction(
            client,
            async (on) => (attempt.assertWanted(), job(on, '')),
            writes,
          );
        } catch (error) {
          if (!LOCKED.test(String(serverErrorOf(error).message)) || performance.now() - since > AT_ONCE)
            throw error;
          await sleep(Math.min(2 ** tries, 50));
        }
      }
    });
  }

  /** No library tells us of a rollback. So a mark goes with the write, and is there afterwards only if the write is. */
  async #writeIn<T>(transaction: H, job: Job<H, T>): Promise<T> {
    const { library, marks } = this;
    if (!marks) return job(transaction, '');
    const mark = `mark:${randomToken(12)}`;
    const insert = `INSERT INTO ${marks} (id, hits, expires_at) VALUES (?, 0, ?)`;
    await library.send(transaction, statementOf(insert, mark, Date.now() + 60 * MINUTE));
    const result = await job(transaction, '');
    const repeat = async (on: H) => {
      const { affected } = await library.send(on, statementOf(`DELETE FROM ${marks} WHERE id = ?`, mark));
      if (affected === 0) await job(on, '');
    };
    Attempt.run(Infinity, (attempt) => this.#alone(library.client, attempt, repeat, true)).catch(
      (error: unknown) =>
        logger.error(
          `A rollback may have undone a write of ours, which we could not repeat: ${messageOf(error)}`,
        ),
    );
    return result;
  }
}
