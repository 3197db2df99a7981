import { AsyncResource } from 'node:async_hooks';
import type { DataSource, QueryRunner } from 'typeorm';
import type { Attempt } from '../../sql/attempt.js';
import { hangUpOnMysql, hangUpOnPostgres, type Client } from './hang-up.js';

export interface Job<T> {
  work: (runner: QueryRunner) => Promise<T>;
  writes: boolean;
  /** The app's own, from `auth.within(manager)`. */
  joined?: QueryRunner;
}

const BEGIN = {
  // Our writes are single conditional statements, which a stricter level would only make fail more often.
  // The limit frees the row if this process vanishes before it commits.
  postgres: "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = '60s'",
  mysql: 'START TRANSACTION',
};
const HANG_UP = { postgres: hangUpOnPostgres, mysql: hangUpOnMysql };
const outsideAnyRequest = new AsyncResource('Gatehouse');

/**
 * Runs a job on a connection to PostgreSQL or MySQL. A write gets a transaction of its own, which is
 * committed only while the caller still waits: one that we gave up on can never land later.
 */
export async function onPooledConnection<T>(
  dataSource: DataSource,
  dialect: keyof typeof BEGIN,
  attempt: Attempt,
  { work, writes, joined }: Job<T>,
): Promise<T> {
  const runner = joined ?? ownRunner(dataSource);
  // A patched DataSource may hand out a connection that the app is using, whose transactions are not ours to end.
  const inUse = runner.isTransactionActive || (runner as { databaseConnection?: unknown }).databaseConnection;
  let releasing: Promise<void> | undefined;
  const release = () => (releasing ??= joined ? Promise.resolve() : runner.release());
  let client: Client | undefined;
  try {
    attempt.waitingFor =
      'No connection came free. Either the database is out of reach, or the app holds the whole pool, as when every request asks for the user inside a transaction: ask before the transaction begins, or enlarge the pool.';
    const connected = (await runner.connect()) as Client;
    attempt.assertWanted();
    client = connected;
    const since = performance.now();
    attempt.onAbandon = () =>
      HANG_UP[dialect](connected, dataSource, performance.now() - since).finally(release);
    attempt.waitingFor = writes
      ? 'Another transaction probably holds a lock on the row. If your code calls us inside that transaction, call auth.within(manager).'
      : 'The database is overloaded or out of reach, or a migration or another transaction has locked the table.';
    if (!writes || joined || inUse) return await work(runner);
    return await inTransaction(client, BEGIN[dialect], attempt, () => work(runner));
  } finally {
    // A connection that is being closed must not return to the pool before that is done.
    if (!(attempt.abandoned && client)) {
      attempt.onAbandon = undefined;
      await release();
    }
  }
}

/** Never the one of the request's transaction, which libraries in the style of typeorm-transactional hand out. */
export function ownRunner(dataSource: DataSource): QueryRunner {
  const runner = dataSource.createQueryRunner('master');
  if (!runner.isTransactionActive) return runner;
  // A transaction that everybody gets wraps a test, whose users exist nowhere else.
  if (isEverybodys(dataSource)) return runner;
  const own = dataSource.driver.createQueryRunner('master');
  return Object.assign(own, { manager: dataSource.createEntityManager(own) });
}

function isEverybodys(dataSource: DataSource): boolean {
  try {
    return outsideAnyRequest.runInAsyncScope(
      () => dataSource.createQueryRunner('master').isTransactionActive,
    );
  } catch {
    return false;
  }
}

/** Past TypeORM, so that the app's transaction subscribers hear only of the app's transactions. */
async function inTransaction<T>(client: Client, begin: string, attempt: Attempt, work: () => Promise<T>) {
  const send = (sql: string) =>
    new Promise<void>((resolve, reject) => client.query(sql, (error) => (error ? reject(error) : resolve())));
  try {
    await send(begin);
    attempt.assertWanted();
    const result = await work();
    attempt.assertWanted();
    // From here on the write cannot be taken back, so it is worth waiting for.
    attempt.restartClock();
    attempt.waitingFor = 'The database did not confirm a commit, which may have succeeded.';
    await send('COMMIT');
    return result;
  } catch (error) {
    if (!attempt.abandoned) await send('ROLLBACK').catch(() => undefined);
    throw error;
  }
}
