import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SqlAttempt, SqlStatement } from '../../contracts/sql-driver.js';
import { statementOf, type Job, type Library } from './library.js';
import { Slots } from './slots.js';

const USUAL_POOL = 10;
/** In milliseconds. */
const CANCEL_AGAIN = 500;

const newTag = () => `/* gatehouse ${randomBytes(6).toString('hex')} */ `;

/** Runs jobs on PostgreSQL or MySQL. A write that we have given up is never committed, and its statement is cancelled. */
export class ServerRunner<H extends object> {
  readonly #slots: Slots;
  /** A slot keeps its tag, so that the library can use its prepared statements again. */
  readonly #tags = new Map<number, string>();

  constructor(private readonly library: Library<H>) {
    // One connection stays free of our statements, so that there is one to cancel them with.
    this.#slots = new Slots(Math.max(1, (library.poolSize ?? USUAL_POOL) - 1));
  }

  run<T>(
    client: H,
    attempt: SqlAttempt,
    { writes, transaction }: Partial<SqlStatement>,
    job: Job<H, T>,
  ): Promise<T> {
    attempt.waitingFor = writes
      ? 'No connection came free, or another transaction holds a lock on the row. If your code calls us inside that transaction, call auth.within(transaction).'
      : 'The database is overloaded or out of reach, the app holds the whole pool, or a migration has locked the table.';
    if (transaction) return this.#watch(attempt, transaction as H, job);
    return this.#slots.run(attempt, (slot) => {
      if (!writes) return this.#watch(attempt, client, job, slot);
      return this.library.transaction(client, async (on) => {
        attempt.assertWanted();
        const result = await this.#watch(attempt, on, job, slot);
        attempt.beforeCommit();
        return result;
      });
    });
  }

  async #watch<T>(attempt: SqlAttempt, on: H, job: Job<H, T>, slot = -1): Promise<T> {
    const tag = this.#tags.get(slot) ?? newTag();
    if (slot >= 0) this.#tags.set(slot, tag);
    let isOver = false;
    const cancel = async (): Promise<void> => {
      if (isOver) return;
      await this.#cancel(tag).catch(() => undefined);
      // The statement may still have been in the pool's queue.
      void sleep(CANCEL_AGAIN, undefined, { ref: false }).then(cancel);
    };
    attempt.onGiveUp = () => {
      // A late cancellation must not hit the slot's next job.
      this.#tags.delete(slot);
      return cancel();
    };
    try {
      return await job(on, tag);
    } finally {
      isOver = true;
      attempt.onGiveUp = undefined;
    }
  }

  async #cancel(tag: string): Promise<void> {
    const { library } = this;
    const ask = (on: H, text: string) => library.send(on, statementOf(text, `${tag}%`));
    if (library.dialect === 'postgres') {
      await ask(
        library.client,
        "SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE state = 'active' AND query LIKE $1",
      );
      return;
    }
    // On one connection: a host name may lead to several servers, each with its own thread ids.
    await library.transaction(library.client, async (on) => {
      const { rows } = await ask(on, 'SELECT ID FROM information_schema.PROCESSLIST WHERE INFO LIKE ?');
      for (const { ID } of rows) await library.send(on, statementOf(`KILL QUERY ${Number(ID)}`));
    });
  }
}
