import { AsyncResource } from 'node:async_hooks';
import type { DataSource, QueryRunner } from 'typeorm';
import type { SqlAttempt } from '../../contracts/sql-driver.js';
import { hangUpOnMysql, hangUpOnPostgres, type Client } from './hang-up.js';

export interface Job<T> {
  work: (runner: QueryRunner) => Promise<T>;
  writes: boolean;
  /** The connection of the app's transaction, from `auth.within(manager)`. */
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
  attempt: SqlAttempt,
  { work, writes, joined }: Job<T>,
): Promise<T> {
  const runner = joined ?? ownRunner(dataSource);
  // A patched DataSource may hand out a connection that the app is using, whose transactions are not ours to end.
  const inUse = runner.isTransactionActive || (runner as { databaseConnection?: unknown }).databaseConnection;
  const release = () => (joined ? undefined : runner.release());
  let isHangingUp = false;
  try {
    attempt.waitingFor =
      'No connection came free. Either the database is out of reach, or the app holds the whole pool, as when every request asks for the user inside a transaction: ask before the transaction begins, or enlarge the pool.';
    const client = (await runner.connect()) as Client;
    attempt.assertWanted();
    const since = performance.now();
    attempt.onGiveUp = () => {
      isHangingUp = true;
      return HANG_UP[dialect](client, dataSource, performance.now() - since).finally(release);
    };
    attempt.waitingFor = writes
      ? 'Another transaction probably holds a lock on the row. If your code calls us inside that transaction, call auth.within(manager).'
      : 'The database is overloaded or out of reach, or a migration or another transaction has locked the table.';
    if (!writes || joined || inUse) return await work(runner);
    try {
      await send(client, BEGIN[dialect]);
      attempt.assertWanted();
      const result = await work(runner);
      attempt.beforeCommit();
      await send(client, 'COMMIT');
      return result;
    } catch (error) {
      if (!isHangingUp) await send(client, 'ROLLBACK').catch(() => undefined);
      throw error;
    }
  } finally {
    // A connection that is being closed must not return to the pool before that is done.
    if (!isHangingUp) {
      attempt.onGiveUp = undefined;
      await release();
    }
  }
}

/** A runner outside any transaction. A library like typeorm-transactional patches the DataSource to give the request's. */
export function ownRunner(dataSource: DataSource): QueryRunner {
  const runner = dataSource.createQueryRunner('master');
  if (!runner.isTransactionActive) return runner;
  // If code outside any request gets this transaction too, it wraps a test. That test's users exist only inside it.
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

/** Sends our BEGIN and COMMIT straight to the client, so that the app's transaction subscribers hear only of the app's transactions. */
function send(client: Client, sql: string): Promise<void> {
  return new Promise((resolve, reject) => client.query(sql, (error) => (error ? reject(error) : resolve())));
}
