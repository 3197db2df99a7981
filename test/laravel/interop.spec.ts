import { createCipheriv, createHmac, randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { Suspensions } from '../../src/index.js';
import { LaravelCookie } from '../../src/moving-in/laravel/laravel-cookie.js';
import { PROVIDER_KINDS, run, type TestApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { logs } from '../support/lifecycle.js';
import { hashOf } from '../support/users.js';
import { laravelApp } from './replay.js';

const { hashes, rememberCookies, apiTokens } = JSON.parse(
  readFileSync('test/laravel/recordings/interop.json', 'utf8'),
);
const [alice] = rememberCookies;
const ALICE = { email: alice.user.email, password: 'alice-secret' };

const rowsOf = (changes: object[]) => ({
  users: changes.map((change, id) => ({ ...alice.user, id, email: `${id}@example.test`, ...change })),
});
const withCookie = (app: TestApp, { cookieName, cookieValue } = alice) =>
  Object.assign(app.browser(), { cookies: new Map([[cookieName, cookieValue]]) });

/** The cookie that Laravel would give another of Alice's devices. */
function anotherCookie(password: string) {
  const key = Buffer.from(alice.appKey.slice(7), 'base64');
  const iv = randomBytes(16);
  const cipher = createCipheriv('aes-256-cbc', key, iv);
  const plain = [
    createHmac('sha1', key).update(`${alice.cookieName}v2`).digest('hex'),
    1,
    alice.user.remember_token,
    password,
  ].join('|');
  const parts = {
    iv: iv.toString('base64'),
    value: Buffer.concat([cipher.update(plain), cipher.final()]).toString('base64'),
  };
  const mac = createHmac('sha256', key)
    .update(parts.iv + parts.value)
    .digest('hex');
  return { ...alice, cookieValue: encodeURIComponent(btoa(JSON.stringify({ ...parts, mac, tag: '' }))) };
}

describe.each(PROVIDER_KINDS)("Laravel's data, on the %s provider", (kind) => {
  const appFor = ({ user, appKey } = alice, rounds = 4) =>
    laravelApp(kind, { users: [user] }, { web: { laravel: { appKey } }, rounds });

  it('logs in with every hash, before and after an upgrade that keeps its prefix', async () => {
    const app = await laravelApp(kind, rowsOf(hashes.map(({ hash }: any) => ({ password: hash }))), {
      rounds: 5,
    });
    for (const [id, { password, hash }] of hashes.entries()) {
      const email = `${id}@example.test`;
      expect((await app.browser().post('/login', { email, password: `x${password}` })).status).toBe(401);
      await app.login({ email, password });
      expect(await (await app.login({ email, password })).who()).toBe(id);
      const [stored] = await sql(app.dataSource, 'SELECT password FROM users WHERE id = ?', id);
      expect(stored.password).toEqual(
        hash.startsWith('$2y$04') ? expect.stringMatching(/^\$2y\$05\$.{53}$/) : hash,
      );
    }
  });

  it('accepts every hashed API token, and not its hash', async () => {
    const app = await laravelApp(kind, rowsOf(apiTokens.map(({ stored }: any) => ({ api_token: stored }))), {
      api: { hash: true },
    });
    const who = (token: string) => app.browser({ authorization: `Bearer ${token}` }).who('/api/me');
    for (const [id, { plain, stored }] of apiTokens.entries())
      expect([await who(plain), await who(stored)]).toEqual([id, 401]);
  });

  it.each<any>(rememberCookies)('exchanges the remember cookie of $user.name for ours', async (recorded) => {
    const browser = withCookie(await appFor(recorded), recorded);
    expect((await run(browser, async (auth) => [await auth.id(), auth.viaRemember()])).result).toEqual([
      recorded.user.id,
      true,
    ]);
    expect([...browser.cookies.keys()].sort()).toEqual(['connect.sid', 'remember_web']);
    expect(await browser.dropSession().who()).toBe(recorded.user.id);
  });

  it('makes one login of parallel tabs', async () => {
    const app = await appFor();
    expect(await Promise.all([1, 2, 3, 4].map(() => withCookie(app).who()))).toEqual([1, 1, 1, 1]);
    expect(await app.auth.logins({ id: 1 })).toHaveLength(1);
  });

  it.each(['exchanged', 'never used'])(
    'lets nobody back in after our logout, %s, but keeps the phone',
    async (state) => {
      const app = await appFor();
      const laptop = withCookie(app);
      if (state === 'exchanged') await laptop.who();
      else await laptop.post('/login', ALICE);
      await laptop.post('/logout');
      const respelt = encodeURIComponent(btoa(` ${atob(decodeURIComponent(alice.cookieValue))}`));
      expect([
        await withCookie(app).who(),
        await withCookie(app, { ...alice, cookieValue: respelt }).who(),
      ]).toEqual([401, 401]);
      expect(await withCookie(app, anotherCookie(alice.user.password)).who()).toBe(1);
    },
  );

  it.each<[string, (app: TestApp) => Promise<unknown>]>([
    ['changePassword', (app) => app.auth.changePassword({ id: 1 }, 'new-secret')],
    [
      'a password changed in SQL',
      (app) => sql(app.dataSource, 'UPDATE users SET password = ?', hashOf('new-secret')),
    ],
    [
      'logoutEverywhere on a guard that takes no Laravel cookie',
      (app) => app.auth.guard('shop').logoutEverywhere({ id: 1 }),
    ],
    ['logoutEverywhere', (app) => app.auth.logoutEverywhere({ id: 1 })],
    [
      'logoutOtherDevices',
      async (app) => run(await app.login(ALICE), (auth) => auth.logoutOtherDevices(ALICE.password)),
    ],
  ])('refuses and clears the cookie after %s', async (_, change) => {
    const app = await appFor();
    await change(app);
    const browser = withCookie(app);
    expect([await browser.who(), browser.cookies.size]).toEqual([401, 0]);
  });

  it('takes no cookie from before a suspension, nor any during it', async () => {
    const { user, appKey } = alice;
    const app = await laravelApp(kind, { users: [user] }, { web: { laravel: { appKey } }, suspension: true });
    const suspensions = app.nest.get(Suspensions);
    await suspensions.suspend({ id: 1 });
    await suspensions.lift({ id: 1 });
    expect(await withCookie(app).who()).toBe(401);
    await suspensions.suspend({ id: 1 });
    await sql(app.dataSource, 'UPDATE users SET remember_token = ?', user.remember_token);
    expect(await withCookie(app).who()).toBe(401);
  });

  it('still takes the cookie after our cost upgrade', async () => {
    const app = await appFor(alice, 5);
    await app.login(ALICE);
    expect(await withCookie(app).who()).toBe(1);
  });

  it("takes a newer release's cookie, which holds an HMAC of the hash", async () => {
    const mac = createHmac('sha256', alice.appKey).update(alice.user.password).digest('hex');
    expect(await withCookie(await appFor(), anotherCookie(mac)).who()).toBe(1);
  });

  it("takes no cookie of another app's key, and says so once", async () => {
    const app = await appFor({ ...alice, appKey: rememberCookies[1].appKey });
    expect([await withCookie(app).who(), await withCookie(app).who()]).toEqual([401, 401]);
    expect(logs.lines).toEqual([expect.stringContaining('"guards.web.laravel.appKey" does not open it')]);
  });

  it('takes the cookies of a key that has been rotated out', async () => {
    const app = await appFor({ ...alice, appKey: [rememberCookies[1].appKey, alice.appKey] });
    const mac = createHmac('sha256', alice.appKey).update(alice.user.password).digest('hex');
    expect([await withCookie(app).who(), await withCookie(app, anotherCookie(mac)).who()]).toEqual([1, 1]);
    await expect(appFor({ ...alice, appKey: [] })).rejects.toThrow('is no Laravel key');
  });

  it("names both guards when Laravel's had another name, and not for a made-up cookie", async () => {
    const web = { laravel: { appKey: alice.appKey, guard: 'staff' } };
    const app = await laravelApp(kind, { users: [alice.user] }, { web });
    await withCookie(app, { ...alice, cookieName: alice.cookieName.replace('web', 'made_up') }).who();
    expect([await withCookie(app).who(), await withCookie(app).who()]).toEqual([401, 401]);
    expect(logs.lines).toEqual([
      expect.stringMatching(/its guard "web".*"guards.web.laravel.guard" is "staff"/),
    ]);
  });
});

it('opens no Laravel cookie that is made up, changed, or of another guard', () => {
  const cookie = new LaravelCookie(alice.appKey, 'web', 'appKey');
  const value = decodeURIComponent(alice.cookieValue);
  const parts = JSON.parse(atob(value));
  const changed = fc
    .tuple(fc.constantFrom('iv', 'value', 'mac'), fc.jsonValue())
    .map(([key, other]) => JSON.stringify({ ...parts, [key]: other }));
  const encoded = fc.oneof(changed, fc.json()).map((json) => Buffer.from(json).toString('base64'));
  fc.assert(
    fc.property(fc.oneof(encoded, fc.string({ unit: 'binary' })), (text) => cookie.open(text) === undefined),
    { numRuns: 1000 },
  );
  expect([cookie.open(value)?.id, new LaravelCookie(alice.appKey, 'admin', 'appKey').open(value)]).toEqual([
    '1',
    undefined,
  ]);
});
