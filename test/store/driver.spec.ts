import { describe, expect, it } from 'vitest';
import { TypeormDriver } from '../../src/adapters/typeorm/typeorm.driver.js';
import type { SqlDriver } from '../../src/index.js';
import { Database } from '../../src/sql/database.js';
import { driverContract } from '../../src/testing/index.js';
import { bareOf, rolledBack } from '../support/data-layer.js';
import { createDataSource } from '../support/database.js';
import { DB, STORE } from '../support/environment.js';

let dataSource: Awaited<ReturnType<typeof createDataSource>>;
const fresh = async () => (dataSource = await createDataSource());

describe.runIf(STORE === 'sql')(`TypeORM's driver on ${DB}`, () => {
  driverContract(it, async () => TypeormDriver.of(await fresh(), 'test'), {
    rolledBack: (work) => rolledBack(dataSource, work),
  });
});

describe.runIf(STORE === 'sql' && DB === 'postgres')("the manual's driver on a bare pool", () => {
  const options = { rolledBack: (work: any) => rolledBack(dataSource, work, true) };
  driverContract(it, async () => bareOf(await fresh()), options);

  it('outlives a connection that the server ends, idle or in use', async () => {
    const driver = bareOf(await fresh());
    const end = (pid: unknown) => dataSource.query('SELECT pg_terminate_backend($1, 5000)', [pid]);
    const ask = () =>
      new Database(driver).runUnguarded('SELECT pg_backend_pid() AS pid').then(({ rows }) => rows[0]!.pid);
    const idle = await ask();
    await end(idle);
    await expect.poll(ask).not.toBe(idle);
    const inUse = driver.transaction(async ({ client }) =>
      end((await client.query('SELECT pg_backend_pid() AS pid')).rows[0].pid),
    );
    await expect(inUse).rejects.toThrow(/terminat|not queryable/i);
    expect(await ask()).toEqual(expect.any(Number));
  });

  const flaws: Record<string, [RegExp, (good: SqlDriver) => SqlDriver['query']]> = {
    'commits without asking': [
      /commits no write.*up$/,
      (good) => (statement, attempt) => good.query({ ...statement, writes: false }, attempt),
    ],
    'asks before it has sent the write': [
      /while it was running/,
      (good) => (statement, attempt) => {
        attempt.beforeCommit();
        return good.query({ ...statement, writes: false }, attempt);
      },
    ],
    'ignores the transaction': [
      /in a transaction/,
      (good) => (statement, attempt) => good.query({ ...statement, transaction: undefined }, attempt),
    ],
    'never stops a statement': [
      /frees the connection/,
      (good) => (statement, attempt) =>
        good.query(statement, {
          waitingFor: '',
          assertWanted: () => attempt.assertWanted(),
          beforeCommit() {},
        }),
    ],
    "hides the database's error": [
      /own error/,
      (good) => (statement, attempt) =>
        good.query(statement, attempt).catch(() => Promise.reject(new Error('Failed'))),
    ],
  };

  it.each(Object.entries(flaws))('fails the contract if it %s', async (_, [title, flawed]) => {
    const good = bareOf(await fresh());
    const tests: (() => Promise<void>)[] = [];
    driverContract(
      (name, run) => title.test(name) && tests.push(run),
      () => ({ dialect: good.dialect, joins: (one) => good.joins(one), query: flawed(good) }),
      options,
    );
    expect(tests).toHaveLength(1);
    await expect(tests[0]!()).rejects.toThrow(/got |unavailable/);
  });
});
