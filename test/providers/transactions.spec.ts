import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import type { DataSource, EntityManager, QueryRunner } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { accessTokenGuard, AuthEvents, sessionGuard, sqlStore, tokenGuard } from '../../src/index.js';
import { PROVIDERS, run, startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { DB } from '../support/environment.js';
import { logs, MINUTE, pause, travel } from '../support/lifecycle.js';
import { ANN, BOB, hashOf, seededDataSource, User } from '../support/users.js';

const guards = { web: sessionGuard({ provider: 'users' }), api: tokenGuard({ provider: 'users' }) };
const NEW = { ...ANN, password: 'a-new-secret' };

async function start({ timeout = '30s', ...options }: { timeout?: string; poolSize?: number } = {}) {
  const dataSource = await seededDataSource(options);
  const providers = { users: PROVIDERS.entity() };
  return startApp({ dataSource, auth: { guards, providers, timeout } });
}

const rename = (manager: EntityManager) => manager.update(User, 1, { name: 'Renamed' });

async function rolledBack(
  dataSource: DataSource | EntityManager,
  work: (manager: EntityManager) => Promise<unknown>,
) {
  const undo = new Error('undo');
  const outcome = dataSource.transaction((manager) => work(manager).then(() => Promise.reject(undo)));
  await expect(outcome).rejects.toBe(undo);
}

describe('auth.within(manager)', () => {
  it("changes the password in a transaction that has locked the user's row", async () => {
    const { dataSource, login, auth } = await start();
    const [own, other] = [await login(), await login()];
    const { status } = await run(own, () =>
      dataSource.transaction(async (manager) => {
        await rename(manager);
        await auth.within(manager).changePassword({ id: 1 }, NEW.password);
      }),
    );
    expect([status, await own.who(), await other.who()]).toEqual([200, 1, 401]);
    expect([await auth.validate(ANN), await auth.validate(NEW)]).toEqual([false, true]);
  });

  it('leaves the password, the token and every login as they were after a rollback', async () => {
    const { dataSource, login, auth, browser } = await start();
    const [own, other] = [await login(), await login()];
    const { status } = await run(own, (_, request) =>
      rolledBack(dataSource, async (manager) => {
        await rename(manager);
        await auth.within(manager).for(request).guard('web').changePassword({ id: 1 }, NEW.password);
        await auth.within(manager).revokeTokens({ id: 1 });
        expect(await auth.within(manager).validate(NEW)).toBe(true);
      }),
    );
    expect([status, await own.who(), await other.who()]).toEqual([200, 1, 1]);
    expect(await browser({ authorization: 'Bearer ann-token' }).who('/api/me')).toBe(1);
    expect([await auth.validate(ANN), await auth.validate(NEW)]).toEqual([true, false]);
  });

  it('logs in a user whom the transaction has just made', async () => {
    const { dataSource, browser } = await start();
    const cat = browser();
    await run(cat, (auth) =>
      dataSource.transaction(async (manager) => {
        const user = await manager.save(User, { email: 'cat@example.test', password: hashOf('secret') });
        await auth.within(manager).login(user, true);
      }),
    );
    expect([await cat.who(), await cat.dropSession().who()]).toEqual([3, 3]);
  });

  it('logs nobody out for a change that is rolled back', async () => {
    const { dataSource, login } = await start();
    const ann = await login();
    const { status } = await run(ann, (auth) =>
      rolledBack(dataSource, async (manager) => {
        await manager.softDelete(User, 1);
        expect(await auth.within(manager).user()).toBe(null);
      }),
    );
    expect([status, await ann.who()]).toEqual([200, 1]);
  });

  it('revokes no access token for a deletion that is rolled back', async () => {
    const { dataSource, auth, browser } = await startApp({
      auth: { guards: { ...guards, api: accessTokenGuard({ provider: 'users' }) } },
    });
    const { plainText } = await auth.guard('api').issue({ id: 1 }, { name: 'Script' });
    const script = browser({ authorization: `Bearer ${plainText}` });
    const { status } = await run(script, () =>
      rolledBack(dataSource, async (manager) => {
        await manager.softDelete(User, 1);
        expect(await auth.within(manager).guard('api').user()).toBe(null);
      }),
    );
    expect([status, await script.who('/api/me')]).toEqual([200, 1]);
  });

  it('does not take in what an event listener asks of the plain service', async () => {
    const { dataSource, auth, nest, browser } = await start();
    nest.get(AuthEvents).on('validated', () => auth.changePassword({ id: 2 }, NEW.password));
    await run(browser(), () => rolledBack(dataSource, (manager) => auth.within(manager).validate(ANN)));
    expect(await auth.validate({ ...BOB, password: NEW.password })).toBe(true);
  });

  it('works with a manager that has no transaction, or whose transaction is over, and takes nothing else', async () => {
    const { dataSource, auth } = await start();
    const late = await dataSource.transaction(async (manager) => auth.within(manager));
    expect([await late.validate(ANN), await auth.within(dataSource.manager).validate(ANN)]).toEqual([
      true,
      true,
    ]);
    for (const wrong of [undefined, {}, dataSource, dataSource.getRepository(User)])
      expect(() => auth.within(wrong as never)).toThrow(/takes the EntityManager/);
  });
});

describe("the app's transactions", () => {
  it('do not undo a logout that another request made meanwhile', async () => {
    const { dataSource, login, browser } = await start();
    const [lost, own] = [await login(), await login()];
    const gate = pause();
    const slow = run(browser(), () => rolledBack(dataSource, (manager) => rename(manager).then(gate.wait)));
    await gate.reached;
    const logout = run(own, (auth) => auth.logoutEverywhere());
    // On SQLite it waits for the transaction, so it gets only a head start.
    await Promise.race([logout, sleep(200)]);
    gate.release();
    expect([(await slow).status, (await logout).status, await lost.who()]).toEqual([200, 200, 401]);
  });

  it('show other requests nothing that is not committed', async () => {
    const { dataSource, login, browser } = await start();
    const ann = await login();
    const gate = pause();
    const slow = run(browser(), () =>
      rolledBack(dataSource, (manager) =>
        manager.update(User, 1, { role: 9, password: 'x' }).then(gate.wait),
      ),
    );
    await gate.reached;
    const me = ann.get('/me');
    await Promise.race([me, sleep(200)]);
    gate.release();
    expect([(await slow).status, (await me).body.role, await ann.who()]).toEqual([200, 1, 1]);
  });

  it.each([
    ['a transaction', rolledBack],
    [
      'a savepoint',
      (source: DataSource, work: () => Promise<unknown>) =>
        source.transaction((manager) => rolledBack(manager, work)),
    ],
    [
      'a savepoint and its transaction',
      (source: DataSource, work: () => Promise<unknown>) =>
        rolledBack(source, (manager) => rolledBack(manager, work)),
    ],
  ])('do not undo what we wrote when called inside %s, nor count it twice', async (_, around) => {
    const { dataSource, login, store } = await start();
    const [own, lost] = [await login(), await login()];
    travel(MINUTE);
    const { status } = await run(own, (auth) =>
      around(dataSource, async () => {
        expect(await auth.id()).toBe(1);
        await auth.logoutOtherDevices(ANN.password);
        await store.increment('counter', MINUTE);
      }),
    );
    expect([status, await own.who(), await lost.who()]).toEqual([200, 1, 401]);
    expect((await store.increment('counter', MINUTE)).count).toBe(2);
  });

  it.runIf(DB === 'sqljs')(
    'may save a user and remember their login, on SQLite without `within`',
    async () => {
      const { dataSource, browser } = await start();
      const cat = browser();
      const { status } = await run(cat, (auth) =>
        dataSource.transaction(async (manager) => {
          const user = await manager.save(User, { email: 'cat@example.test', password: hashOf('secret') });
          await auth.login(user, true);
        }),
      );
      expect([status, await cat.dropSession().who()]).toEqual([200, 3]);
    },
  );

  it.runIf(DB === 'sqljs')('do not bring back a token that we revoked in a row that they wrote', async () => {
    const { dataSource, auth, browser } = await start();
    await rolledBack(dataSource, (manager) => rename(manager).then(() => auth.revokeTokens({ id: 1 })));
    expect(await browser({ authorization: 'Bearer ann-token' }).who('/api/me')).toBe(401);
    expect(await dataSource.manager.countBy(User, { name: 'Renamed' })).toBe(0);
  });

  it('do not undo a logout when they are begun in plain SQL', async () => {
    const { dataSource, login, auth } = await start();
    const lost = await login();
    const runner = dataSource.createQueryRunner();
    await runner.query('BEGIN');
    await auth.logoutEverywhere({ id: 1 });
    await runner.query('ROLLBACK');
    await runner.release();
    expect(await lost.who()).toBe(401);
  });

  it("are not joined where a library hands out the request's transaction for every query", async () => {
    const { dataSource, login, auth } = await start();
    const lost = await login();
    const current = new AsyncLocalStorage<QueryRunner | undefined>();
    const create = dataSource.createQueryRunner.bind(dataSource);
    dataSource.createQueryRunner = (mode) => current.getStore() ?? create(mode);
    await rolledBack(dataSource, (manager) =>
      current.run(manager.queryRunner, () => auth.logoutEverywhere({ id: 1 })),
    );
    expect(await lost.who()).toBe(401);
    current.disable();
  });

  it("are joined where a test's own one serves everybody", async () => {
    const { dataSource, login } = await start();
    const runner = dataSource.createQueryRunner();
    const release = runner.release.bind(runner);
    await runner.startTransaction();
    dataSource.createQueryRunner = () => Object.assign(runner, { release: async () => undefined });
    await runner.manager.insert(User, { email: 'cat@example.test', password: hashOf('secret') });
    expect(await (await login({ email: 'cat@example.test', password: 'secret' })).who()).toBe(3);
    await runner.rollbackTransaction();
    expect(await runner.manager.count(User)).toBe(2);
    await release();
  });
});

describe('no query waits for ever', () => {
  it.skipIf(DB === 'sqljs')(
    "a write to a row that the caller's own transaction holds is a 503 that names the cure, and never lands",
    async () => {
      const { dataSource, login, auth } = await start({ timeout: '1s' });
      const own = await login();
      const { result } = await run(own, () =>
        dataSource.transaction(async (manager) => {
          await rename(manager);
          return auth.changePassword({ id: 1 }, NEW.password).catch((error: unknown) => error);
        }),
      );
      expect(result).toMatchObject({ code: 'auth_unavailable' });
      expect(logs.lines.join()).toContain('auth.within(manager)');
      // This queues behind our write, if that is still waiting for the row.
      await sql(dataSource, 'UPDATE users SET role = 2 WHERE id = 1');
      expect([await auth.validate(NEW), await auth.validate(ANN), await own.who()]).toEqual([false, true, 1]);
    },
  );

  it("a write that timed out behind another's transaction never lands", async () => {
    const { dataSource, browser, auth } = await start({ timeout: '1s' });
    const gate = pause();
    const slow = run(browser(), () => dataSource.transaction((manager) => rename(manager).then(gate.wait)));
    await gate.reached;
    await expect(auth.revokeTokens({ id: 1 })).rejects.toMatchObject({ code: 'auth_unavailable' });
    if (DB === 'postgres') {
      const waiters = `SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock' AND query LIKE 'UPDATE "users" SET "api_token"%'`;
      await vi.waitFor(async () => expect(await sql(dataSource, waiters)).toEqual([]), 10_000);
    }
    gate.release();
    await slow;
    await sql(dataSource, 'UPDATE users SET role = 2 WHERE id = 1');
    expect(await browser({ authorization: 'Bearer ann-token' }).who('/api/me')).toBe(1);
  });

  it.skipIf(DB === 'sqljs')(
    'requests that hold the whole pool get an answer, and the app recovers',
    async () => {
      const { dataSource, login, auth } = await start({ timeout: '1s', poolSize: 3 });
      const ann = await login();
      let inside = 0;
      const all = pause();
      const replies = await Promise.all(
        [1, 2, 3].map(() =>
          run(ann, () =>
            dataSource.transaction(async () => {
              if (++inside === 3) all.release();
              await all.wait();
              await Promise.all([auth.id(), auth.revokeTokens({ id: 1 })]);
            }),
          ),
        ),
      );
      expect(replies.map(({ status }) => status)).toContain(503);
      expect(logs.lines.join()).toContain('the app holds the whole pool');
      expect(await Promise.all([ann.who(), ann.who(), ann.who(), ann.who()])).toEqual([1, 1, 1, 1]);
    },
  );

  it.skipIf(DB === 'sqljs')('a write that timed out waiting for the pool is never sent', async () => {
    const { dataSource, auth, browser } = await start({ timeout: '1s', poolSize: 1 });
    const runner = dataSource.createQueryRunner();
    await runner.connect();
    await expect(auth.revokeTokens({ id: 1 })).rejects.toMatchObject({ code: 'auth_unavailable' });
    await runner.release();
    expect(await browser({ authorization: 'Bearer ann-token' }).who('/api/me')).toBe(1);
  });

  it("a provider's and a store's own timeout come before the module's", async () => {
    const providers = { users: PROVIDERS.entity({ timeout: 300 }) };
    const store = sqlStore({ timeout: 400 });
    const app = await startApp({ auth: { guards, providers, store, timeout: '1h' } });
    const gate = pause();
    const runners = Object.getPrototypeOf(app.dataSource.createQueryRunner());
    vi.spyOn(DB === 'sqljs' ? app.dataSource.createQueryRunner() : runners, 'query').mockImplementation(
      gate.wait,
    );
    const outcomes = await Promise.allSettled([app.auth.validate(ANN), app.store.get('login', 'none')]);
    gate.release();
    expect(outcomes).toMatchObject([{ reason: { status: 503 } }, { reason: { status: 503 } }]);
    expect(logs.lines.join()).toMatch(/within 300 ms.*within 400 ms|within 400 ms.*within 300 ms/);
  });

  it.runIf(DB === 'sqljs')('a query is given up after 5 seconds by default', async () => {
    const app = await startApp();
    const gate = pause();
    vi.spyOn(app.dataSource.createQueryRunner(), 'query').mockImplementation(gate.wait);
    await expect(app.auth.validate(ANN).finally(gate.release)).rejects.toMatchObject({ status: 503 });
    expect(logs.lines.join()).toContain('within 5000 ms');
  });

  it('a blocked event loop is no timeout', async () => {
    const { dataSource, auth } = await start({ timeout: '1s' });
    vi.spyOn(dataSource.logger, 'logQuery').mockImplementationOnce(
      () => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200),
    );
    await expect(auth.revokeTokens({ id: 1 })).resolves.toBeUndefined();
  });
});
