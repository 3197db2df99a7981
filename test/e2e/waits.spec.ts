import { setImmediate as nextTurn } from 'node:timers/promises';
import { Controller, Post, UseGuards } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import {
  accessTokenGuard,
  AuthService,
  getUserProviderToken,
  SessionAuthGuard,
  sessionGuard,
} from '../../src/index.js';
import { Database } from '../../src/sql/database.js';
import { sharedStoreOf } from '../../src/records/tenant.store.js';
import { startApp, type TestApp } from '../support/app.js';
import { recordQueries, sql } from '../support/database.js';
import { STORE } from '../support/environment.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { bearer, startJwtApp } from '../support/pairs.js';
import { at, startTenants, whose } from '../support/tenants.js';
import { ANN, BOB, hashOf, seededDataSource, User } from '../support/users.js';

/** How many trips to the stores `work` makes in a row: a trip follows those that had ended when it began. */
async function waitsOf(app: Pick<TestApp, 'store'>, work: () => Promise<unknown>) {
  const store = sharedStoreOf(app.store);
  let ended = 0;
  const counted = <A extends unknown[], T>(trip: (...args: A) => Promise<T>) =>
    async function (this: unknown, ...args: A) {
      const place = ended + 1;
      // An embedded database answers at once, which no network does.
      await nextTurn();
      return trip.apply(this, args).finally(() => (ended = Math.max(ended, place)));
    };
  const run = Reflect.get(Database.prototype, 'run');
  const commands = STORE === 'redis' ? (['get', 'replace'] as const) : [];
  const spies = [
    vi.spyOn(Database.prototype, 'run').mockImplementation(counted(run)),
    ...commands.map((name) => {
      const command = counted<any, any>(store[name].bind(store));
      return vi.spyOn(store, name).mockImplementation(command);
    }),
  ];
  await work();
  for (const spy of spies) spy.mockRestore();
  return ended;
}

async function returning(app: TestApp, credentials = ANN) {
  const browser = await app.login(credentials);
  await browser.get('/me');
  return browser;
}

async function startWithToken() {
  const guards = { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };
  const app = await startApp({ auth: { guards } });
  const ann = await app.dataSource.getRepository(User).findOneByOrFail({ id: 1 });
  const { id, plainText } = await app.auth.guard('api').issue(ann, { name: 'cli' });
  const client = app.browser(bearer(plainText));
  await client.get('/api/me');
  return { app, client, revoke: () => app.auth.guard('api').revoke(ann, id) };
}

describe('waits in a row', () => {
  it('are two for a new session, and one when it returns', async () => {
    const app = await startApp();
    const browser = await app.login();
    const ask = async () => expect(await browser.who('/me?page=2')).toBe(1);
    expect([await waitsOf(app, ask), await waitsOf(app, ask)]).toEqual([2, 1]);
  });

  it('are one for a returning access token', async () => {
    const { app, client } = await startWithToken();
    expect(await waitsOf(app, async () => expect(await client.who('/api/me')).toBe(1))).toBe(1);
  });

  it('are one for a returning JWT', async () => {
    const app = await startJwtApp();
    const pair = await app.grant();
    await app.who(pair);
    expect(await waitsOf(app, async () => expect(await app.who(pair)).toBe(1))).toBe(1);
  });

  it('are two when a session returns after a pause, which it has to note', async () => {
    const app = await startApp();
    const browser = await returning(app);
    travel(5 * MINUTE);
    const ask = async () => expect(await browser.who()).toBe(1);
    expect([await waitsOf(app, ask), await waitsOf(app, ask)]).toEqual([2, 1]);
  });

  it('are two when a JWT returns after a pause', async () => {
    const app = await startJwtApp();
    const pair = await app.grant();
    await app.who(pair);
    travel(5 * MINUTE);
    expect(await waitsOf(app, async () => expect(await app.who(pair)).toBe(1))).toBe(2);
  });

  it('are two where the app may route a query by its request', async () => {
    const dataSource = await seededDataSource();
    dataSource.subscribers.push({ beforeQuery() {} });
    const app = await startApp({ dataSource });
    const browser = await returning(app);
    expect(await waitsOf(app, () => browser.get('/me'))).toBe(2);
  });

  // The app's function that picks a tenant's database may need its middleware to have run.
  it.each([
    ['a column', 1],
    ['a database each', 2],
  ] as const)('with tenants by %s are %i, and each gets its own user', async (tenancy, waits) => {
    const app = await startTenants(tenancy);
    const ann = await app.login(ANN, at('acme'));
    expect([await whose(ann, 'acme'), await whose(ann, 'bolt')]).toEqual(['acme', 401]);
    await ann.post('/login', ANN, at('bolt'));
    await whose(ann, 'bolt');
    for (const tenant of ['acme', 'bolt'])
      expect(await waitsOf(app, async () => expect(await whose(ann, tenant)).toBe(tenant))).toBe(waits);
  });
});

describe('reading ahead', () => {
  it('reads no user for a route that never asks', async () => {
    const app = await startApp();
    const browser = await returning(app);
    const queries = recordQueries(app.dataSource);
    for (const path of ['/me', '/open', '/me', '/open']) await browser.get(path);
    expect(queries.filter((query) => /FROM \S*users/.test(query))).toHaveLength(2);
  });

  it("shows a changed row, a new password and a logout on the session's next request", async () => {
    const app = await startApp();
    const [ann, bob] = [await returning(app), await returning(app, BOB)];
    await sql(app.dataSource, 'UPDATE users SET role = 7 WHERE id = 1');
    expect((await ann.get('/me')).body.role).toBe(7);
    await sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf('another'));
    await bob.copy().post('/logout');
    expect([await ann.who(), await bob.who()]).toEqual([401, 401]);
  });

  it("shows a changed row and a revocation on an access token's next request", async () => {
    const { app, client, revoke } = await startWithToken();
    await sql(app.dataSource, 'UPDATE users SET role = 7 WHERE id = 1');
    expect((await client.get('/api/me')).body.role).toBe(7);
    await revoke();
    expect(await client.who('/api/me')).toBe(401);
  });

  it('drops what it has read if the app waits for something before the route guard', async () => {
    let meanwhile: (() => Promise<unknown>) | undefined;
    const waiting = { canActivate: async () => (await meanwhile?.(), true) };
    const app = await startApp({ before: (nest) => nest.useGlobalGuards(waiting) });
    const browser = await returning(app);
    meanwhile = async () => {
      await nextTurn();
      await sql(app.dataSource, 'UPDATE users SET role = 7 WHERE id = 1');
    };
    expect((await browser.get('/me')).body.role).toBe(7);
  });

  it('serves the route guard only, and no later check of the same login', async () => {
    let meanwhile: (() => Promise<unknown>) | undefined;
    @Controller()
    class Support {
      constructor(private readonly auth: AuthService<any>) {}

      @Post('act')
      @UseGuards(SessionAuthGuard)
      async act() {
        if (await meanwhile?.().then(() => true)) await this.auth.impersonate({ id: 2 });
      }
    }
    const web = sessionGuard({ provider: 'users', impersonation: { allow: () => true } });
    const app = await startApp({ auth: { guards: { web } }, module: { controllers: [Support] } });
    const browser = await app.login();
    expect((await browser.post('/act')).status).toBe(201);
    meanwhile = () => sql(app.dataSource, 'DELETE FROM users WHERE id = 1');
    expect((await browser.post('/act')).status).toBe(401);
  });

  it('leaves out no replacement of retrieveById', async () => {
    const app = await startApp();
    const browser = await returning(app);
    vi.spyOn(app.nest.get(getUserProviderToken('users')), 'retrieveById').mockResolvedValue(null);
    expect(await browser.who()).toBe(401);
  });

  it('answers 503 when its query fails, and keeps the login', async () => {
    const app = await startApp();
    const browser = await returning(app);
    await sql(app.dataSource, 'ALTER TABLE users RENAME TO away');
    expect(await browser.who()).toBe(503);
    await sql(app.dataSource, 'ALTER TABLE away RENAME TO users');
    expect(await browser.who()).toBe(1);
  });
});
