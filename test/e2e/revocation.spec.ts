import session from 'express-session';
import { describe, expect, it, vi } from 'vitest';
import { getUserProviderToken, Hasher, sessionGuard } from '../../src/index.js';
import { PROVIDER_KINDS, PROVIDERS, run, startApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { BARE_DRIVER } from '../support/environment.js';
import { HOUR, MINUTE, pause, travel } from '../support/lifecycle.js';
import { sessionOf } from '../support/routes.js';
import { ANN, BOB, hashOf, ROOT, User } from '../support/users.js';

const REMEMBER = { ...ANN, remember: true };

/** Who the browser is by its session alone, and by its remember cookie alone. */
async function both(browser: Browser) {
  const bySession = browser.copy();
  bySession.cookies.delete('remember_web');
  return [await bySession.who(), await browser.dropSession().who()];
}

describe('ended means ended', () => {
  const variants = [true, false].flatMap((resave) =>
    [true, false].flatMap((rolling) => [true, false].map((ownStore) => ({ resave, rolling, ownStore }))),
  );

  it.each(variants)('a late session save brings no login back (%o)', async ({ ownStore, ...options }) => {
    const app = await startApp({
      auth: { session: { ...options, ...(ownStore && { store: new session.MemoryStore() }) } },
    });
    const browser = await app.login(REMEMBER);
    const old = browser.copy();
    const gate = pause();
    const slow = run(old, async (auth, request) => {
      sessionOf(request).seen = await auth.id();
      await gate.wait();
    });
    await gate.reached;
    await browser.post('/logout');
    gate.release();
    await slow;
    expect(await both(old)).toEqual([401, 401]);
  });

  it('lists devices, and revokes only those of the caller', async () => {
    const app = await startApp();
    const [laptop, phone, bob] = [
      await app.login(ANN, { 'user-agent': 'Laptop' }),
      await app.login(REMEMBER, { 'user-agent': 'Phone' }),
      await app.login(BOB),
    ];
    const admin = await app.login({ ...ROOT, guard: 'admin' });
    const { result: list } = await run(laptop, (auth) => auth.logins());
    const device = {
      id: expect.any(String),
      ip: '127.0.0.1',
      createdAt: expect.any(Date),
      lastSeenAt: expect.any(Date),
    };
    expect(list).toEqual([
      { ...device, userAgent: 'Phone', current: false },
      { ...device, userAgent: 'Laptop', current: true },
    ]);

    const revoke = async (browser: Browser, id: any, guard = 'web') =>
      (await run(browser, (auth) => auth.guard(guard).revokeLogin(id))).result;
    expect([
      await revoke(bob, list[0]!.id),
      await revoke(admin, list[0]!.id, 'admin'),
      await phone.who(),
    ]).toEqual([false, false, 1]);
    for (const id of [undefined, null, {}, '', 'あ']) expect(await revoke(laptop, id)).toBe(false);
    expect([await revoke(laptop, list[0]!.id), await both(phone), await laptop.who()]).toEqual([
      true,
      [401, 401],
      1,
    ]);
    expect([await revoke(laptop, list[1]!.id), await laptop.who()]).toEqual([true, 401]);
  });

  it('logoutOtherDevices needs the password, and also ends copies of this device', async () => {
    const app = await startApp();
    const [laptop, phone, bob] = [await app.login(REMEMBER), await app.login(REMEMBER), await app.login(BOB)];
    const copy = laptop.copy();
    expect([
      (await run(laptop, (auth) => auth.logoutOtherDevices('wrong'))).result,
      await phone.who(),
    ]).toEqual([false, 1]);
    expect((await run(laptop, (auth) => auth.logoutOtherDevices(ANN.password))).result).toBe(true);
    expect([await both(laptop), await both(phone), await both(copy), await bob.who()]).toEqual([
      [1, 1],
      [401, 401],
      [401, 401],
      2,
    ]);
    expect(app.events.filter(({ type }) => type === 'otherDeviceLogout')).toHaveLength(1);
  });

  it("logoutEverywhere ends one user's logins on every guard of the provider, in or outside a request", async () => {
    const guards = {
      web: sessionGuard({ provider: 'users' }),
      shop: sessionGuard({ provider: 'users' }),
      admin: sessionGuard({ provider: 'admins' }),
    };
    const app = await startApp({ auth: { guards } });
    const [laptop, shop, bob, admin] = [
      await app.login(REMEMBER),
      await app.login({ ...ANN, guard: 'shop' }),
      await app.login(BOB),
      await app.login({ ...ROOT, guard: 'admin' }),
    ];
    expect((await run(laptop, (auth) => auth.logoutEverywhere().then(() => auth.id()))).result).toBe(null);
    expect([
      await both(laptop),
      await shop.who('/shop/me'),
      await bob.who(),
      await admin.who('/admin/me'),
    ]).toEqual([[401, 401], 401, 2, 1]);
    await expect(app.auth.logoutEverywhere(null as any)).rejects.toThrow('no user');
    await app.auth.logoutEverywhere({ id: '2' });
    expect(await bob.who()).toBe(401);
  });

  it('a revocation stands against a device that is moving to a new record', async () => {
    const app = await startApp();
    const browser = await app.login(REMEMBER);
    const reply = await run(browser, async (auth) => {
      await auth.user();
      await app.store.delete('login', (await auth.logins())[0]!.id);
      await auth.logoutOtherDevices(ANN.password);
    });
    expect([reply.status, await both(browser), await app.auth.logins({ id: 1 })]).toEqual([
      401,
      [401, 401],
      [],
    ]);
  });
});

describe.each(PROVIDER_KINDS)('on the %s provider', (provider) => {
  it('changePassword keeps this device and ends the rest', async () => {
    const app = await startApp({ provider });
    const [first, second] = [await app.login(REMEMBER), await app.login(REMEMBER)];
    const copy = first.copy();
    expect((await run(first, (auth) => auth.changePassword({ id: 1 }, ''))).body.code).toBe(
      'invalid_password',
    );
    await run(first, (auth) => auth.changePassword({ id: 1 }, 'new-secret'));
    expect([await both(first), await both(second), await both(copy)]).toEqual([
      [1, 1],
      [401, 401],
      [401, 401],
    ]);
    expect([
      await app.auth.validate(ANN),
      await app.auth.validate({ ...ANN, password: 'new-secret' }),
    ]).toEqual([false, true]);
  });

  it.skipIf(BARE_DRIVER)(
    'changePassword is not undone if the app then saves the user that it gave',
    async () => {
      const app = await startApp({ provider });
      const users = app.dataSource.getRepository(User);
      const select = { id: true, password: true, api_token: true };
      const user = await users.findOneOrFail({ where: { id: 1 }, select });
      await app.auth.changePassword(user, 'new-secret');
      await users.save(Object.assign(user, { name: 'Anna' }));
      expect([
        await app.auth.validate(ANN),
        await app.auth.validate({ ...ANN, password: 'new-secret' }),
        user.api_token,
      ]).toEqual([false, true, 'ann-token']);
    },
  );

  it.each([
    ['a password changed in SQL', 'password', hashOf('other')],
    ['a removed password', 'password', null],
    ['a user out of scope', 'active', 0],
  ])('%s ends the logins, and undoing it brings none back', async (_, column, value) => {
    const app = await startApp({
      auth: {
        providers: { users: PROVIDERS[provider]({ scope: { active: 1 } }) },
        guards: { web: sessionGuard({ provider: 'users' }) },
      },
    });
    const browsers = [await app.login(), (await app.login(REMEMBER)).dropSession()];
    const copies = browsers.map((browser) => browser.copy());
    const [before] = await sql(app.dataSource, 'SELECT * FROM users WHERE id = 1');
    await sql(app.dataSource, `UPDATE users SET ${column} = ? WHERE id = 1`, value);
    expect(await app.auth.logins({ id: 1 })).toEqual([]);
    expect(await Promise.all(browsers.map((browser) => browser.who()))).toEqual([401, 401]);
    await sql(app.dataSource, `UPDATE users SET ${column} = ? WHERE id = 1`, before[column]);
    expect(await Promise.all(copies.map((browser) => browser.who()))).toEqual([401, 401]);
  });

  it('cost upgrades log nobody out, even when logins race', async () => {
    const first = await startApp({ provider });
    const browsers = [await first.login(REMEMBER)];
    let app = first;
    for (const rounds of [5, 6]) {
      app = await startApp({ provider, dataSource: first.dataSource, auth: { hashing: { rounds } } });
      browsers.push(...(await Promise.all([app.login(REMEMBER), app.login(REMEMBER), app.login(REMEMBER)])));
    }
    expect((await sql(app.dataSource, 'SELECT password FROM users WHERE id = 1'))[0].password).toMatch(
      /^\$2b\$06\$/,
    );
    for (const browser of browsers)
      expect(await both(Object.assign(browser, { url: app.url }))).toEqual([1, 1]);
  });

  it('an upgrade does not undo a password change that overtook it, nor outlive it', async () => {
    const app = await startApp({ provider, auth: { hashing: { rounds: 5 } } });
    const hasher = app.nest.get(Hasher);
    const rehash = hasher.rehash!.bind(hasher);
    vi.spyOn(hasher, 'rehash').mockImplementation(async (...args) => {
      await sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf('new-secret', 5));
      return rehash(...args);
    });
    expect(await (await app.login()).who()).toBe(401);
    expect(await app.auth.validate({ ...ANN, password: 'new-secret' })).toBe(true);
  });

  it('a failed upgrade fails no login, and rehashOnLogin: false tries none', async () => {
    const app = await startApp({ provider, auth: { hashing: { rounds: 5 } } });
    vi.spyOn(app.nest.get(getUserProviderToken('users')), 'updatePassword').mockRejectedValue(
      new Error('read-only'),
    );
    expect(await (await app.login()).who()).toBe(1);
    await (
      await startApp({
        provider,
        dataSource: app.dataSource,
        auth: { hashing: { rounds: 5, rehashOnLogin: false } },
      })
    ).login();
    expect((await sql(app.dataSource, 'SELECT password FROM users WHERE id = 1'))[0].password).toMatch(
      /^\$2b\$04\$/,
    );
  });
});

describe('timeouts', () => {
  it('end a login after 2 idle hours, and after 24 in all', async () => {
    const app = await startApp();
    const [busy, idle] = [await app.login(), await app.login()];
    for (let step = 1; step <= 12; step++) {
      travel(119 * MINUTE);
      expect(await busy.who()).toBe(1);
      if (step === 2) expect(await idle.who()).toBe(401);
    }
    travel(13 * MINUTE);
    expect([await busy.who(), await app.auth.logins({ id: 1 })]).toEqual([401, []]);
  });

  it('give a remembered device a new session, and do not wake its old one', async () => {
    const app = await startApp({ auth: { session: { store: new session.MemoryStore() } } });
    const browser = await app.login(REMEMBER);
    const oldSession = browser.copy();
    oldSession.cookies.delete('remember_web');
    travel(3 * HOUR);
    expect(
      (await run(browser.dropSession(), async (auth) => [await auth.id(), auth.viaRemember()])).result,
    ).toEqual([1, true]);
    expect([await browser.who(), await oldSession.who()]).toEqual([1, 401]);
  });
});
