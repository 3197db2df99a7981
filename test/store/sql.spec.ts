import { describe, expect, it, vi } from 'vitest';
import { authMigration, sqlStore } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { connect, createDataSource, emptyDatabase, recordQueries, sql } from '../support/database.js';
import { DB, STORE } from '../support/environment.js';
import { HOUR, logs, travel } from '../support/lifecycle.js';
import { ANN, seed, seededDataSource } from '../support/users.js';

describe.runIf(STORE === 'sql')('sqlStore', () => {
  it('with migrate: false, names the migration, works after it, and is undone by it', async () => {
    const dataSource = await seededDataSource({ migrations: [authMigration({ prefix: 'login_' })] });
    const auth = { store: sqlStore({ migrate: false, prefix: 'login_' }) };
    await expect(startApp({ dataSource, auth })).rejects.toThrow('authMigration()');
    await dataSource.runMigrations();
    const queries = recordQueries(dataSource);
    expect(await (await (await startApp({ dataSource, auth })).login()).who()).toBe(1);
    expect(queries.join()).not.toMatch(/CREATE/);
    await dataSource.undoLastMigration();
    await expect(sql(dataSource, 'SELECT * FROM login_records')).rejects.toThrow(/login_records/);
  });

  it("is left alone by the app's synchronize and migration:generate", async () => {
    const app = await startApp();
    const browser = await app.login();
    const { upQueries } = await app.dataSource.driver.createSchemaBuilder().log();
    expect(upQueries.map(({ query }) => query).join()).not.toContain('auth_');
    await app.dataSource.synchronize();
    expect(await browser.who()).toBe(1);
  });

  it("makes its tables again after the app's tests have dropped everything", async () => {
    const app = await startApp();
    for (let round = 0; round < 2; round++) {
      const earlier = await app.login();
      await app.dataSource.synchronize(true);
      await seed(app.dataSource);
      const [who, browser] = await Promise.all([earlier.who(), app.login()]);
      expect([who, await browser.who()]).toEqual([401, 1]);
    }
    expect(logs.lines.join()).toContain('were created again');
  });

  it('takes dropped tables for an outage in production, where a backup may be on its way', async () => {
    const app = await startApp();
    const browser = await app.login();
    vi.stubEnv('NODE_ENV', 'production');
    await app.dataSource.synchronize(true);
    await seed(app.dataSource);
    expect([await browser.who(), (await app.browser().post('/login', ANN)).status]).toEqual([503, 503]);
  });

  it('refuses tables of a newer release', async () => {
    const dataSource = await createDataSource();
    await sqlStore({ dataSource }).open().start?.();
    await sql(dataSource, 'INSERT INTO auth_versions (version) VALUES (2)');
    await expect(sqlStore({ dataSource }).open().start?.()).rejects.toThrow('Upgrade nestjs-gatehouse');
  });

  it.runIf(DB !== 'sqljs')('starts in eight instances at once on an empty database', async () => {
    const options = await emptyDatabase();
    const dataSources = await Promise.all(Array.from({ length: 8 }, () => connect(options)));
    await Promise.all(dataSources.map(async (dataSource) => sqlStore({ dataSource }).open().start?.()));
    expect(await sql(dataSources[0]!, 'SELECT version FROM auth_versions')).toEqual([{ version: 1 }]);
  });

  it('prunes what has expired, in bounded batches', async () => {
    const dataSource = await createDataSource();
    const store = sqlStore({ dataSource }).open();
    await store.put({ kind: 'test', id: 'alive', owner: null, data: '', expiresAt: Date.now() + 2 * HOUR });
    await store.increment('old', HOUR);
    const rows = Array.from({ length: 1500 }, (_, index) => `('test:${index}', '', 1)`);
    await sql(dataSource, `INSERT INTO auth_records (id, data, expires_at) VALUES ${rows.join()}`);
    travel(HOUR + 1);
    expect([await store.prune?.(), await store.prune?.(), await store.prune?.()]).toEqual([1001, 500, 0]);
    expect(await sql(dataSource, 'SELECT id FROM auth_records')).toEqual([{ id: 'test:alive' }]);
  });
});
