import { describe, expect, it, vi } from 'vitest';
import {
  accessTokenGuard,
  databaseProvider,
  memoryStore,
  sessionGuard,
  sqlStore,
  type AuthModuleOptions,
} from '../../src/index.js';
import { startApp, type TestApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { logs, MINUTE, travel } from '../support/lifecycle.js';
import { poolOf, setReadOnly } from '../support/one-pool.js';
import { bearer } from '../support/pairs.js';
import { STORE_STATES, whileStoreIs } from '../support/saboteur.js';
import { at, seedTenants, startTenants } from '../support/tenants.js';
import { seededDataSource } from '../support/users.js';

const guards = {
  web: sessionGuard({ provider: 'users' }),
  api: accessTokenGuard({ provider: 'users' }),
  staff: accessTokenGuard({ provider: 'admins' }),
};

describe("a token that is shown to the guard of another database's users", () => {
  it.each([true, false])('stays where it is (lastingCopies: %s)', async (lastingCopies) => {
    const elsewhere = await seededDataSource();
    const providers = {
      users: databaseProvider({ table: 'users', dataSource: elsewhere }),
      admins: databaseProvider({ table: 'admins' }),
    };
    const app = await startApp({ auth: { guards, providers, lastingCopies } });
    const client = app.browser(
      bearer((await app.auth.guard('staff').issue({ id: 1 }, { name: 'cli' })).plainText),
    );
    expect([await client.who('/api/me'), await client.who('/staff/me')]).toEqual([401, 1]);
    expect(await sql(elsewhere, "SELECT id FROM auth_records WHERE id LIKE 'token%'")).toEqual([]);
  });

  it("stays out of a tenant's own database", async () => {
    const tenants = await seedTenants('a database each');
    await sql(tenants.central, 'CREATE TABLE admins (id INTEGER PRIMARY KEY, password VARCHAR(100))');
    await sql(tenants.central, 'INSERT INTO admins VALUES (1, NULL)');
    const providers = {
      users: tenants.provider,
      admins: databaseProvider({ table: 'admins', tenantColumn: false }),
    };
    const app = await startTenants(tenants, { auth: { guards, providers } });
    const { plainText } = await app.auth.forTenant('acme').guard('staff').issue({ id: 1 }, { name: 'cli' });
    const client = app.browser({ ...bearer(plainText), ...at('acme') });
    expect([await client.who('/api/me'), await client.who('/staff/me')]).toEqual([401, 1]);
  });
});

describe('a token in a lasting store that is apart', () => {
  const issue = async (app: TestApp) => app.auth.guard('api').issue({ id: 1 }, { name: 'cli' });
  const who = (app: TestApp, token: { plainText: string }) =>
    app.browser(bearer(token.plainText)).who('/api/me');

  /** It passes for a Redis, and a scan finds nothing in it. */
  const emptyRedis = () =>
    Object.assign(memoryStore(), { gatehouseExtras: { medium: 'redis', async *scan() {} } });

  it.each(STORE_STATES)('is issued, used and revoked while the store is %s', async (state) => {
    const app = await startApp({ auth: { guards, store: emptyRedis() } });
    const answers = await whileStoreIs(app, state, async () => {
      const token = await issue(app);
      return [
        await who(app, token),
        await app.auth.guard('api').revoke({ id: 1 }, token.id),
        await who(app, token),
      ];
    });
    expect([answers, logs.lines]).toEqual([[1, true, 401], []]);
  });

  it('is issued, used and revoked after a restart while the store is down', async () => {
    const store = emptyRedis();
    const options = { dataSource: await seededDataSource(), auth: { guards, store } };
    const before = await issue(await startApp(options));
    for (const method of ['get', 'list', 'create', 'put', 'replace', 'delete'] as const)
      vi.spyOn(store, method).mockRejectedValue(new Error('down'));
    const app = await startApp(options);
    const fresh = await issue(app);
    expect([await who(app, before), await who(app, fresh)]).toEqual([1, 1]);
    await app.auth.guard('api').revoke({ id: 1 }, before.id);
    expect([await who(app, before), await who(app, fresh)]).toEqual([401, 1]);
  });

  it.each(['acme', 'bolt'])('costs a request of the tenant %s no read of the store', async (tenant) => {
    const store = emptyRedis();
    const app = await startTenants('a column', { auth: { store, originalTenant: 'acme' } });
    const get = vi.spyOn(store, 'get');
    const { plainText } = await app.auth.forTenant(tenant).guard('api').issue({ id: 1 }, { name: 'cli' });
    expect(await app.browser({ ...bearer(plainText), ...at(tenant) }).who('/api/me')).toBe(1);
    expect(get).not.toHaveBeenCalled();
  });

  describe.each(STORE_STATES)('that has yet to leave a store that is %s', (state) => {
    it('works, and stays revoked once the store takes writes again', async () => {
      const [dataSource, store] = [await seededDataSource(), memoryStore()];
      const before = await startApp({ dataSource, auth: { guards, store, lastingStore: store } });
      const [kept, revoked] = [await issue(before), await issue(before)];
      const start = () => startApp({ dataSource, auth: { guards, store } });
      await whileStoreIs(before, state, async () => {
        const app = await start();
        expect([await who(app, kept), await who(app, revoked)]).toEqual([1, 1]);
      });
      const app = await start();
      await whileStoreIs(app, state, () => app.auth.guard('api').revoke({ id: 1 }, revoked.id));
      const later = await start();
      expect([await who(later, kept), await who(later, revoked)]).toEqual([1, 401]);
    });
  });
});

describe('a start on a read-only database', () => {
  it.each<[string, Partial<AuthModuleOptions>]>([
    ['a store with a prefix', { store: sqlStore({ prefix: 'shop_' }) }],
    ['a lasting store that is the store', { lastingStore: sqlStore() }],
    ['a lasting store of its own', { lastingStore: sqlStore({ prefix: 'vault_' }) }],
  ])('finds the tokens of an app with %s', async (_, auth) => {
    const options = { dataSource: await poolOf(1), auth: { guards, ...auth } };
    const before = await startApp(options);
    const { plainText } = await before.auth.guard('api').issue({ id: 1 }, { name: 'cli' });
    await setReadOnly(options.dataSource);
    travel(2 * MINUTE);
    expect(await (await startApp(options)).browser(bearer(plainText)).who('/api/me')).toBe(1);
  });
});
