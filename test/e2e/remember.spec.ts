import { describe, expect, it } from 'vitest';
import { sessionGuard } from '../../src/index.js';
import { PROVIDER_KINDS, run, startApp, type TestApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { DAY, HOUR, MINUTE, pause, travel } from '../support/lifecycle.js';
import { ANN, BOB, ROOT } from '../support/users.js';

const REMEMBER = { ...ANN, remember: true };
const thefts = (app: TestApp) => app.events.filter(({ type }) => type === 'rememberTheft');
const returning = (browser: Browser) => browser.dropSession().who();

describe('remember-me', () => {
  it('is on for what a ticked box sends, and for nothing else', async () => {
    const app = await startApp();
    for (const remember of [true, 1, '1', 'on', 'true'])
      expect(await returning(await app.login({ ...ANN, remember }))).toBe(1);
    for (const remember of [false, 0, '0', 'false', '', null, {}])
      expect(await returning(await app.login({ ...ANN, remember }))).toBe(401);
  });

  it('works on a table with no remember-token column, and for two guards in one request', async () => {
    const browser = await (await startApp()).login({ ...ROOT, guard: 'admin', remember: true });
    await browser.post('/login', { ...BOB, remember: true });
    const both = await run(browser.dropSession(), (auth) =>
      Promise.all([auth.guard('admin').id(), auth.guard('web').id()]),
    );
    expect(both.result).toEqual([1, 2]);
    browser.cookies = new Map([['connect.sid', browser.cookies.get('connect.sid')!]]);
    expect([await browser.who('/admin/me'), await browser.who()]).toEqual([1, 2]);
  });

  it.each(PROVIDER_KINDS)(
    'keeps devices that log in at once, and the phone when the laptop logs out (%s)',
    async (provider) => {
      const app = await startApp({ provider });
      const [laptop, phone, tablet] = await Promise.all([
        app.login(REMEMBER),
        app.login(REMEMBER),
        app.login(REMEMBER),
      ]);
      const copy = laptop.copy();
      await laptop.post('/logout');
      expect(await Promise.all([laptop, copy, phone, tablet].map(returning))).toEqual([401, 401, 1, 1]);
      expect(thefts(app)).toEqual([]);
    },
  );

  it('lets six parallel tabs in, and whichever cookie is left works', async () => {
    const app = await startApp();
    const browser = (await app.login(REMEMBER)).dropSession();
    const replies = await Promise.all(
      Array.from({ length: 6 }, () => browser.send('GET', '/me', { lose: true })),
    );
    expect(replies.map(({ status }) => status)).toEqual(Array(6).fill(200));
    travel(MINUTE);
    for (const reply of replies) {
      browser.take(reply);
      expect(await browser.who()).toBe(1);
    }
    browser.take(replies[2]!);
    expect([await returning(browser), await returning(browser), thefts(app)]).toEqual([1, 1, []]);
    expect(await app.auth.logins({ id: 1 })).toHaveLength(1);
  });

  it('keeps a browser that never received its new cookie', async () => {
    const app = await startApp();
    const browser = (await app.login(REMEMBER)).dropSession();
    for (const wait of [0, HOUR, 5 * DAY]) {
      travel(wait);
      expect((await browser.send('GET', '/me', { lose: true })).status).toBe(200);
    }
    expect([await returning(browser), await returning(browser), thefts(app)]).toEqual([1, 1, []]);
  });

  it.each([
    ['for another return', returning],
    [
      'beside its session, and the grace has passed',
      (browser: Browser) => browser.who().finally(() => travel(MINUTE)),
    ],
  ])('ends the login when a replaced secret comes after its successor came %s', async (_, useSuccessor) => {
    const app = await startApp();
    const [owner, phone] = [await app.login(REMEMBER), await app.login(REMEMBER)];
    const thief = owner.copy();
    expect([await returning(owner), await useSuccessor(owner)]).toEqual([1, 1]);
    expect(await Promise.all([thief.copy(), thief].map(returning))).toEqual([401, 401]);
    expect(thefts(app)).toMatchObject([{ guard: 'web', user: { id: 1 } }]);
    expect([await owner.who(), await returning(phone), thief.cookies.has('remember_web')]).toEqual([
      401,
      1,
      false,
    ]);
  });

  it('lets a replaced secret in during the grace, which its use does not prolong', async () => {
    const app = await startApp();
    const owner = await app.login(REMEMBER);
    const old = owner.copy().dropSession();
    expect([await returning(owner), await owner.who()]).toEqual([1, 1]);
    travel(20_000);
    expect(await old.copy().who()).toBe(1);
    travel(20_000);
    expect([await old.copy().who(), thefts(app).length]).toEqual([401, 1]);
  });

  it("keeps another guard's login when two tabs are recalled one after the other", async () => {
    const app = await startApp();
    const browser = (await app.login({ ...ROOT, guard: 'admin', remember: true })).dropSession();
    await browser.post('/login', BOB);
    const second = browser.copy();
    expect([await browser.who('/admin/me'), await second.who('/admin/me'), await second.who()]).toEqual([
      1, 1, 2,
    ]);
  });

  it('takes a slow tab for no thief, and does not let it set an old cookie', async () => {
    const app = await startApp();
    const browser = (await app.login(REMEMBER)).dropSession();
    const gate = pause();
    const slow = run(browser, (auth) => gate.wait().then(() => auth.id()));
    await gate.reached;
    await returning(browser);
    await returning(browser);
    gate.release();
    expect(await slow).toMatchObject({ result: 1, setCookies: [] });
    expect([await returning(browser), thefts(app)]).toEqual([1, []]);
  });

  it('makes a guest of a damaged, foreign or expired cookie, and clears only its own', async () => {
    const app = await startApp();
    const good = (await app.login(REMEMBER)).cookies.get('remember_web')!;
    const ofAdmin = (await app.login({ ...ROOT, guard: 'admin', remember: true })).cookies.get(
      'remember_admin',
    )!;
    const other = await startApp({
      dataSource: app.dataSource,
      auth: { secret: 'another-secret-of-32-bytes-or-more' },
    });
    const ofOtherApp = (await other.login(REMEMBER)).cookies.get('remember_web')!;
    async function expectRefused(value: string, cookiesLeft = 1) {
      const browser = Object.assign(app.browser(), { cookies: new Map([['remember_web', value]]) });
      expect([await browser.who(), browser.cookies.size], value).toEqual([401, cookiesLeft]);
    }
    for (const value of [
      '',
      '%',
      '%E0%A4%A',
      'v1.',
      'j:{}',
      good.slice(0, -2),
      `${good}A`,
      ofAdmin,
      ofOtherApp,
    ])
      await expectRefused(value);
    travel(30 * DAY + 1);
    await expectRefused(good, 0);
  });

  it('ends at its lifetime, however often it is used', async () => {
    const guards = { web: sessionGuard({ provider: 'users', remember: { lifetime: '3d' } }) };
    const browser = await (await startApp({ auth: { guards } })).login(REMEMBER);
    travel(2 * DAY);
    expect((await browser.get('/me')).setCookies.join()).toMatch(
      /remember_web=[^;]+; Max-Age=86(400|3\d\d);/,
    );
    travel(DAY);
    expect(await browser.who()).toBe(401);
  });

  it('stays on when the same user logs in again without the box, as in Laravel', async () => {
    const browser = await (await startApp()).login(REMEMBER);
    expect((await browser.post('/login', ANN)).setCookies.join()).not.toContain('remember_web');
    expect([await browser.who(), await returning(browser)]).toEqual([1, 1]);
  });

  it('shows the remember token neither in the cookie nor in the store', async () => {
    const app = await startApp();
    const cookie = (await app.login(REMEMBER)).cookies.get('remember_web')!;
    const [{ remember_token: token }] = await sql(
      app.dataSource,
      'SELECT remember_token FROM users WHERE id = 1',
    );
    const record = await app.store.get('login', (await app.auth.logins({ id: 1 }))[0]!.id);
    expect(token).toHaveLength(60);
    expect(cookie + Buffer.from(cookie.slice(3), 'base64url').toString() + record!.data).not.toContain(token);
  });
});
