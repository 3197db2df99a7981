import { describe, expect, it } from 'vitest';
import { TypeormDriver } from '../../src/adapters/typeorm/typeorm.driver.js';
import type { SqlDriver } from '../../src/index.js';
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
  driverContract(it, async () => bareOf(await fresh()).driver, options);

  const flaws: Record<string, [RegExp, (good: SqlDriver) => SqlDriver['query']]> = {
    'commits without asking': [
      /commits no write/,
      (good) => (statement, attempt) => good.query({ ...statement, writes: false }, attempt),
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
    const good = bareOf(await fresh()).driver;
    const tests: (() => Promise<void>)[] = [];
    driverContract(
      (name, run) => title.test(name) && tests.push(run),
      () => ({ ...good, query: flawed(good) }),
      options,
    );
    expect(tests).toHaveLength(1);
    await expect(tests[0]!()).rejects.toThrow(/got |unavailable/);
  });
});
