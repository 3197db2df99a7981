import session from 'express-session';
import { describe, expect, it } from 'vitest';
import { run, startApp, type AppOptions } from '../support/app.js';
import { PAGE, type Browser } from '../support/browser.js';
import { cookiesOf } from '../support/cookie-header.js';
import { DAY, MINUTE, pause, travel } from '../support/lifecycle.js';
import { sessionOf } from '../support/routes.js';
import { ANN, BOB } from '../support/users.js';

const REMEMBER = { ...ANN, remember: true };
const own = (options = {}) => session({ secret: 'own', resave: false, saveUninitialized: false, ...options });
const token = ({ cookies }: Browser) => ({ 'x-xsrf-token': cookies.get('XSRF-TOKEN') ?? '' });

/** Each with whom the browser is afterwards. */
const CHANGES: [string, (browser: Browser) => Promise<unknown>, number][] = [
  ['a login', (browser) => browser.post('/login', { ...BOB, remember: true }, token(browser)), 2],
  ['a logout', (browser) => browser.post('/logout', {}, token(browser)), 401],
  [
    'a new password',
    (browser) =>
      run(browser, (auth) => auth.changePassword({ id: 1 }, 'new-secret'), { headers: token(browser) }),
    1,
  ],
];

async function remembered(options: AppOptions) {
  const app = await startApp({ ...options, auth: { csrf: { token: true }, ...options.auth } });
  const browser = app.browser();
  await browser.get('/open');
  await browser.post('/login', REMEMBER, token(browser));
  return { app, browser };
}

describe.each(['express', 'fastify'] as const)('on %s', (adapter) => {
  describe.each(CHANGES)('a request with the cookies from before %s', (_, change, who) => {
    it.each<[string, () => AppOptions]>([
      ['our session', () => ({})],
      ["the app's", () => ({ before: (nest) => nest.use(own({ saveUninitialized: true })) })],
    ])('leaves the new ones alone if it arrives late, at another instance: %s', async (place, options) => {
      const shared = options();
      const { app, browser } = await remembered({ adapter, ...shared });
      const { dataSource } = app;
      const other = await startApp({ adapter, dataSource, auth: { csrf: { token: true } }, ...shared });
      const late = Object.assign(browser.copy(), { url: other.url });
      await change(browser);
      const before = new Map(browser.cookies);
      browser.take(await late.get('/orders', PAGE));
      expect([browser.cookies, await browser.who()], place).toEqual([before, who]);
    });

    it.each(['its session', 'its remember cookie'])(
      'leaves them alone if it answers late, on %s',
      async (kind) => {
        const { browser } = await remembered({ adapter, auth: { session: { rolling: true } } });
        const gate = pause();
        const tab = kind === 'its session' ? browser.copy() : browser.copy().dropSession();
        const slow = run(tab, (auth) => auth.user().then(gate.wait), { method: 'GET' });
        await gate.reached;
        await change(browser);
        gate.release();
        expect((await slow).setCookies).toEqual([]);
        expect(await browser.who()).toBe(who);
      },
    );
  });

  it("leaves a login alone if a late request still carries an expired session's cookie", async () => {
    const browser = await (await startApp({ adapter })).login();
    travel(DAY);
    const late = browser.copy();
    await browser.post('/login', BOB);
    browser.take(await late.get('/orders', PAGE));
    expect(await browser.who()).toBe(2);
  });

  it('lets a browser that never got its new cookies log in at once, and keep a session again soon', async () => {
    const browser = await (await startApp({ adapter })).login();
    await browser.send('POST', '/logout', { lose: true });
    const other = browser.copy();
    await other.post('/login', BOB);
    expect(await other.who()).toBe(2);
    travel(MINUTE);
    await run(browser, (_, request) => (sessionOf(request).cart = 1));
    expect((await run(browser, (_, request) => sessionOf(request).cart)).result).toBe(1);
  });

  it.each<[string, () => AppOptions]>([
    ['our session', () => ({})],
    ["the app's", () => ({ before: (nest) => nest.use(own()) })],
  ])("finds the live session among stale ones and another app's: %s", async (_, options) => {
    const app = await startApp({ adapter, ...options() });
    const foreign = await (await startApp({ auth: { secret: 'another secret'.repeat(3) } })).login(BOB);
    const browser = await app.login();
    const stale = browser.copy();
    await browser.post('/logout');
    await browser.post('/login', ANN);
    for (const jars of [
      [stale, browser],
      [browser, stale],
      [foreign, stale, browser],
    ]) {
      const reply = await app.browser().get('/me', cookiesOf(...jars));
      expect(reply).toMatchObject({ body: { id: 1 }, setCookies: [] });
    }
    await app.browser().post('/logout', {}, cookiesOf(foreign, browser));
    expect([await browser.who(), await foreign.who()]).toEqual([401, 2]);
  });
});

describe('a remember cookie for an earlier domain', () => {
  it('is no theft, and a logout ends it too', async () => {
    const app = await startApp();
    const browser = (await app.login(REMEMBER)).dropSession();
    const stale = browser.copy();
    for (let visit = 0; visit < 4; visit++) {
      const reply = await browser.get('/me', cookiesOf(stale, browser.dropSession()));
      expect(reply.status).toBe(200);
      travel(MINUTE);
    }
    const again = await app.login(REMEMBER);
    await again.post('/logout', {}, cookiesOf(stale, again));
    expect(await app.auth.logins({ id: 1 })).toEqual([]);
    expect(app.events.map(({ type }) => type)).not.toContain('rememberTheft');
  });
});

it("neither heeds nor clears another app's remember cookie", async () => {
  const app = await startApp();
  const other = await startApp({ auth: { secret: 'another secret'.repeat(3) } });
  const foreign = (await other.login({ ...BOB, remember: true })).dropSession();
  const ours = (await app.login(REMEMBER)).dropSession();
  expect((await app.browser().get('/me', cookiesOf(foreign, ours))).body.id).toBe(1);
  const visitor = Object.assign(foreign.copy(), { url: app.url });
  await visitor.get('/me');
  await visitor.post('/login', ANN);
  await visitor.post('/logout');
  expect(visitor.cookies.get('remember_web')).toBe(foreign.cookies.get('remember_web'));
});

it("knows a device although another app's known_device comes first", async () => {
  const app = await startApp();
  const browser = (await app.login()).dropSession();
  const foreign = (
    await (await startApp({ auth: { secret: 'another secret'.repeat(3) } })).login()
  ).dropSession();
  for (let guess = 0; guess < 5; guess++) await app.browser().post('/login', { ...ANN, password: 'no' });
  expect((await app.browser().post('/login', ANN)).status).toBe(429);
  expect((await app.browser().post('/login', ANN, cookiesOf(foreign, browser))).status).toBe(302);
});

describe('an XSRF-TOKEN beside ours', () => {
  const start = () =>
    startApp({ auth: { csrf: { token: true }, session: { cookie: { domain: 'app.example' } } } });

  it("is left alone if it is another app's", async () => {
    const browser = (await start()).browser();
    await browser.get('/open');
    const cookie = `XSRF-TOKEN=theirs; ${cookiesOf(browser).cookie}`;
    expect((await browser.get('/open', { cookie })).setCookies).toEqual([]);
    expect((await browser.post('/login', ANN, { cookie, ...token(browser) })).status).toBe(302);
  });

  it('is removed if it is ours from before there was a domain', async () => {
    const { browser } = await remembered({ auth: { session: { cookie: { domain: 'app.example' } } } });
    const cookie = `XSRF-TOKEN=guest1.${'a'.repeat(32)}; ${cookiesOf(browser).cookie}`;
    expect((await browser.get('/open', { cookie })).setCookies).toEqual([
      expect.stringMatching(/^XSRF-TOKEN=; Max-Age=0(?!.*Domain)/),
      expect.stringContaining(`${token(browser)['x-xsrf-token']}; Domain=app.example`),
    ]);
  });
});
