import { setTimeout as sleep } from 'node:timers/promises';
import session from 'express-session';
import { describe, expect, it } from 'vitest';
import { AuthEvents } from '../../src/index.js';
import { PROVIDER_KINDS, run, startApp } from '../support/app.js';
import { PAGE } from '../support/browser.js';
import { recordQueries, sql } from '../support/database.js';
import { logs } from '../support/lifecycle.js';
import { sessionOf } from '../support/routes.js';
import { ANN, BOB, hashOf, ROOT, User } from '../support/users.js';

describe.each(PROVIDER_KINDS)('logging in on the %s provider', (provider) => {
  it('gives a user without its hash or tokens, though the column is select: false', async () => {
    const app = await startApp({ provider });
    const { body, text } = await (await app.login({ ...ANN, remember: true })).get('/me');
    expect(body).toMatchObject({ id: 1, email: ANN.email });
    expect(text).not.toMatch(/password|remember_token|\$2b\$/);
    expect(await app.browser().who()).toBe(401);
  });

  it('answers bad input with a 4xx, and logs nobody in', async () => {
    const app = await startApp({ provider, auth: { throttle: false } });
    await sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 2', hashOf('12345678'));
    const browser = app.browser();
    const bodies = [
      ...[12345678, null, ['12345678'], { toString: 1 }, true, ''].map((password) => ({
        email: BOB.email,
        password,
      })),
      ...[[], { a: 1 }, null, 0, true, [[ANN.email]], 'ann\0@example.test'].map((email) => ({
        ...ANN,
        email,
      })),
      { password: ANN.password },
      [],
      undefined,
    ];
    for (const body of bodies)
      expect((await browser.post('/login', body)).status, JSON.stringify(body)).toBe(401);
    expect(browser.cookies.size).toBe(0);
  });

  it.each([null, '', 'oauth:123'])('refuses and throttles a user whose stored hash is %j', async (stored) => {
    const app = await startApp({ provider });
    await sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', stored);
    const wrong = await app.browser().post('/login', { ...BOB, password: 'wrong' });
    for (const password of ['', 'oauth:123', 'null', 'x', ANN.password]) {
      expect(await app.browser().post('/login', { ...ANN, password })).toMatchObject({
        status: 401,
        text: wrong.text,
      });
    }
    expect((await app.browser().post('/login', ANN)).status).toBe(429);
  });

  it('hands out a clean user after login() with one that the app loaded', async () => {
    const app = await startApp({ provider });
    const browser = app.browser();
    const loaded = await app.dataSource.getRepository(User).findOneByOrFail({ id: 2 });
    const { result } = await run(browser, async (auth, request) => {
      await auth.login(Object.assign(loaded, { password: 'stale' }));
      return [await auth.user(), request.user];
    });
    expect(result[0]).not.toHaveProperty('password');
    expect(result[1]).toBe(result[0]);
    expect(await browser.who()).toBe(2);
  });
});

describe('attempt', () => {
  it('names a key that is no column', async () => {
    const { status, body } = await (await startApp()).browser().post('/login', { ...ANN, actve: 1 });
    expect({ status, ...body }).toMatchObject({
      status: 400,
      code: 'unknown_credential',
      message: expect.stringContaining('actve'),
    });
  });

  it('refuses oversized input before any query or event', async () => {
    const app = await startApp();
    const queries = recordQueries(app.dataSource);
    const keys = Object.fromEntries(Array.from({ length: 31 }, (_, index) => [`password${index}`, 'x']));
    for (const extra of [
      { password: 'x'.repeat(1025) },
      { email: ['x'.repeat(1025)] },
      { role: Array(101).fill(1) },
      keys,
    ]) {
      expect((await app.browser().post('/login', { ...ANN, ...extra })).body).toMatchObject({
        statusCode: 400,
        code: 'credentials_too_large',
      });
    }
    expect([queries, app.events]).toEqual([[], []]);
    await app.login({ ...ANN, role: Array(100).fill(1) });
  });

  it('lets attemptWhen refuse a right password, also by a promise', async () => {
    const app = await startApp();
    const browser = app.browser();
    expect(
      (await run(browser, (auth) => auth.attemptWhen(ANN, async (user) => user.role === 2))).result,
    ).toBe(false);
    expect(app.events.map(({ type }) => type)).toEqual(['attempting', 'validated', 'failed']);
    expect(await browser.who()).toBe(401);
    expect((await run(browser, (auth) => auth.attemptWhen(BOB, (user) => user.role === 2))).result).toBe(
      true,
    );
    expect(await browser.who()).toBe(2);
  });

  it('keeps passwords out of events, and survives listeners that throw or ask for the user', async () => {
    const app = await startApp();
    const seen: unknown[] = [];
    app.nest.get(AuthEvents).on('login', () => Promise.reject(new Error('a listener broke')));
    app.nest.get(AuthEvents).on('authenticated', async () => seen.push(await app.auth.id()));
    await app.browser().post('/login', { email: { password: 'nested-secret' }, password: 'wrong-secret' });
    expect(await (await app.login({ ...ANN, password_confirmation: ANN.password })).who()).toBe(1);
    expect(seen).toEqual([1, 1]);
    expect(JSON.stringify(app.events)).not.toMatch(/secret|\$2b\$/);
    expect(logs.lines.join()).toContain('a listener broke');
  });

  it('throws a 401 from userOrFail for a guest, and a clear error outside a request', async () => {
    const app = await startApp();
    expect((await run(app.browser(), (auth) => auth.userOrFail())).body).toMatchObject({
      statusCode: 401,
      code: 'unauthenticated',
    });
    await expect(app.auth.user()).rejects.toThrow('auth.for(request)');
    expect([await app.auth.validate(ANN), await app.auth.validate({ ...ANN, password: 'x' })]).toEqual([
      true,
      false,
    ]);
  });

  it('finds a named request from outside its async context', async () => {
    const app = await startApp();
    const { result: request } = await run(await app.login(BOB), (_, native) => native);
    expect(await app.auth.for(request).id()).toBe(2);
    expect(await app.auth.for(request).guard('admin').id()).toBe(null);
  });
});

describe('the session', () => {
  it('gets a new id, keeps the cart, and redirects to the intended page once', async () => {
    const app = await startApp();
    const browser = app.browser();
    await run(browser, (_, request) => (sessionOf(request).cart = [1]));
    expect((await browser.get('/orders?page=2', PAGE)).headers.location).toBe('/login');
    const before = browser.copy();
    expect((await browser.post('/login', ANN)).headers.location).toBe('/orders?page=2');
    expect(browser.cookies.get('connect.sid')).not.toBe(before.cookies.get('connect.sid'));
    expect((await run(browser, (_, request) => sessionOf(request).cart)).result).toEqual([1]);
    expect(
      (await run(before, async (auth, request) => [await auth.id(), sessionOf(request).cart])).result,
    ).toEqual([null, undefined]);
    expect((await browser.post('/login', ANN)).headers.location).toBe('/');
  });

  it.each(['switch', 'logout', 'revocation'])(
    "does not pass one user's data to the next after a %s",
    async (how) => {
      const app = await startApp();
      const browser = await app.login();
      await run(browser, (_, request) => (sessionOf(request).note = 'private'));
      if (how === 'logout') await browser.post('/logout');
      if (how === 'revocation') await app.auth.logoutEverywhere({ id: 1 });
      await browser.post('/login', BOB);
      expect(
        (await run(browser, async (auth, request) => [await auth.id(), sessionOf(request).note])).result,
      ).toEqual([2, undefined]);
    },
  );

  it('holds two guards with the same id, which log out apart', async () => {
    const browser = await (await startApp()).login();
    await browser.post('/login', { ...ROOT, guard: 'admin' });
    expect((await browser.get('/me')).body.email).toBe(ANN.email);
    await browser.post('/logout');
    expect(await browser.who()).toBe(401);
    expect((await browser.get('/admin/me')).body).toEqual({ id: 1, email: ROOT.email });
  });

  it('is saved before we answer, and a failed save is a 5xx', async () => {
    const store = new session.MemoryStore();
    const set = store.set.bind(store);
    let broken = false;
    store.set = (id, data, done) =>
      void sleep(200).then(() => (broken ? done?.(new Error('down')) : set(id, data, done)));
    const app = await startApp({ auth: { session: { store } } });
    const post = (path: string, cookie = '') =>
      fetch(app.url + path, {
        method: 'POST',
        redirect: 'manual',
        body: JSON.stringify(ANN),
        headers: { cookie, 'content-type': 'application/json' },
      });
    const me = async (cookie: string) => (await fetch(`${app.url}/me`, { headers: { cookie } })).status;

    // fetch resolves on the headers, as a browser that follows a redirect does.
    const cookie = (await post('/login')).headers
      .getSetCookie()
      .map((line) => line.split(';')[0])
      .join('; ');
    expect(await me(cookie)).toBe(200);
    broken = true;
    expect([(await post('/login')).status, (await post('/logout', cookie)).status]).toEqual([500, 500]);
    broken = false;
    await post('/logout', cookie);
    expect(await me(cookie)).toBe(401);
  });

  it('outlives a restart', async () => {
    const first = await startApp();
    const browser = await first.login();
    await first.close();
    browser.url = (await startApp({ dataSource: first.dataSource })).url;
    expect(await browser.who()).toBe(1);
  });

  it("is the app's own where it mounts express-session", async () => {
    const store = new session.MemoryStore();
    const own = session({ store, name: 'mine', secret: 'its own', resave: false, saveUninitialized: false });
    const browser = await (await startApp({ before: (nest) => nest.use(own) })).login();
    expect([...browser.cookies.keys()].sort()).toEqual(['known_device', 'mine']);
    expect(await browser.who()).toBe(1);
    store.clear();
    expect(await browser.who()).toBe(401);
  });

  it('is an ordinary express-session to the app, whatever it touches first', async () => {
    const browser = await (await startApp()).login();
    const raw = (request: any) => request.raw ?? request;
    const { result: id } = await run(browser, (_, request) => raw(request).sessionID);
    expect(decodeURIComponent(browser.cookies.get('connect.sid')!)).toContain(`s:${id}.`);
    await run(browser, async (auth, request) => (Object.create(raw(request)).session.seen = await auth.id()));
    expect((await run(browser, (_, request) => ({ ...raw(request) }).session.seen)).result).toBe(1);
    expect(
      (await run(browser, (_, request) => ((raw(request).session = null), raw(request).session))).result,
    ).toBe(null);
    expect(await browser.who()).toBe(1);
  });

  it('is not opened by a cookie with a wrong signature, or with none', async () => {
    const browser = await (await startApp()).login();
    const [signed, signature] = decodeURIComponent(browser.cookies.get('connect.sid')!).split('.') as [
      string,
      string,
    ];
    for (const value of [
      signed,
      signed.slice(2),
      `${signed}.`,
      `${signed}.${signature.slice(1)}A`,
      `x:${signed.slice(2)}.${signature}`,
      '%',
    ]) {
      browser.cookies.set('connect.sid', value);
      expect(await browser.who(), value).toBe(401);
    }
  });

  it('may be destroyed by the app, which makes a guest', async () => {
    const browser = await (await startApp()).login();
    const destroyed = await run(browser, (auth, request) =>
      new Promise((done) => sessionOf(request).destroy(done)).then(() => auth.id()),
    );
    expect(destroyed).toMatchObject({ status: 200, result: null });
  });

  it('sets HttpOnly, SameSite=Lax cookies, and none for a guest', async () => {
    const app = await startApp();
    expect([
      (await app.browser().get('/open')).setCookies,
      (await app.browser().get('/me')).setCookies,
    ]).toEqual([[], []]);
    const { setCookies } = await app.browser().post('/login', { ...ANN, remember: 'on' });
    expect(setCookies.map((line) => line.length < 4096)).toEqual([true, true, true]);
    for (const line of setCookies) expect(line).toMatch(/^(?!.*Secure).*HttpOnly; SameSite=Lax/);
  });
});

describe('the intended page', () => {
  const foreign = [
    '//other.example',
    '/////other.example',
    '/\\other.example',
    '/\t/other.example',
    '/.//other.example',
    'https://other.example',
    'javascript:x',
  ];

  it.each(foreign)('is never %j', async (url) => {
    const app = await startApp();
    const { result } = await run(app.browser(), (auth, request) => {
      sessionOf(request).gatehouse = { v: 1, logins: {}, intended: url };
      return [auth.intended('/home'), auth.intended(url)];
    });
    expect(result).toEqual(['/home', '/']);
  });

  it('is set by a page navigation by GET only', async () => {
    const browser = (await startApp()).browser();
    expect((await browser.get('/reports', PAGE)).status).toBe(302);
    expect(
      (await browser.get('/me?favicon', { accept: 'image/*,*/*', 'sec-fetch-dest': 'image' })).status,
    ).toBe(401);
    expect((await browser.get('/me?json', { accept: 'application/json' })).status).toBe(401);
    expect(
      (await browser.get('/me?partial', { accept: 'text/html', 'sec-fetch-dest': 'empty' })).status,
    ).toBe(302);
    expect((await browser.get('/me?prefetch', { ...PAGE, 'sec-purpose': 'prefetch' })).status).toBe(302);
    expect((await browser.post('/orders', {}, PAGE)).status).toBe(302);
    expect((await browser.post('/login', ANN)).headers.location).toBe('/reports');
  });
});
