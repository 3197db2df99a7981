import { Controller, Post, UseGuards } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { AuthGuard, basicGuard, sessionGuard, tokenGuard } from '../../src/index.js';
import { run, startApp } from '../support/app.js';
import { PAGE, type Browser } from '../support/browser.js';
import { HOUR, travel } from '../support/lifecycle.js';
import { ANN } from '../support/users.js';

const FOREIGN: Record<string, string>[] = [
  { 'sec-fetch-site': 'cross-site' },
  { 'sec-fetch-site': 'same-site' },
  { origin: 'https://other.example' },
  { origin: 'http://127.0.0.1:1' },
  { origin: 'null' },
];

@Controller()
class Mixed {
  @Post('mixed') @UseGuards(AuthGuard('web', 'api', 'basic')) mixed() {}
}

describe('a request from another origin', () => {
  it.each(FOREIGN)('can neither start, use nor end a login (%o)', async (foreign) => {
    const app = await startApp();
    const [browser, guest] = [await app.login({ ...ANN, remember: true }), app.browser()];
    const replies = [
      await guest.post('/login', ANN, foreign),
      await run(guest, (auth) => auth.loginUsingId(1), { headers: foreign }),
      await browser.send('DELETE', '/orders', { headers: foreign }),
      await browser.copy().dropSession().post('/orders', {}, foreign),
      await browser.post('/logout', {}, foreign),
    ];
    for (const reply of replies)
      expect(reply).toMatchObject({ status: 403, body: { code: 'cross_origin_request' }, setCookies: [] });
    expect([
      (await browser.get('/me', foreign)).status,
      (await browser.post('/open', {}, foreign)).status,
    ]).toEqual([200, 200]);
  });

  it('is told from our own, a trusted one and no browser', async () => {
    const app = await startApp({
      trustProxy: true,
      auth: { csrf: { trustedOrigins: ['https://Front.example/'] } },
    });
    const browser = await app.login();
    const proxied = { 'x-forwarded-host': 'app.example', 'x-forwarded-proto': 'https' };
    const status = async (headers: object) => (await browser.post('/orders', {}, headers as any)).status;
    const own = [
      {},
      { origin: new URL(app.url).origin },
      { 'sec-fetch-site': 'same-origin', origin: 'null' },
      { 'sec-fetch-site': 'cross-site', origin: 'https://front.example' },
      { ...proxied, origin: 'https://app.example' },
    ];
    for (const headers of own) expect(await status(headers), JSON.stringify(headers)).toBe(200);
    expect([
      await status({ origin: 'https://front.example.other.example' }),
      await status({ ...proxied, origin: 'http://app.example' }),
    ]).toEqual([403, 403]);
  });

  it('may use a token, even beside a cookie, but not Basic', async () => {
    const guards = {
      web: sessionGuard({ provider: 'users' }),
      api: tokenGuard({ provider: 'users' }),
      basic: basicGuard({ provider: 'users' }),
    };
    const app = await startApp({ auth: { guards }, module: { controllers: [Mixed] } });
    const browser = Object.assign(await app.login(), { headers: FOREIGN[0] });
    expect((await browser.post('/mixed', {}, { authorization: 'Bearer ann-token' })).status).toBe(201);
    expect((await browser.post('/mixed', {})).status).toBe(403);
    expect(
      (
        await app
          .browser(FOREIGN[0])
          .post('/mixed', {}, { authorization: `Basic ${btoa(`${ANN.email}:${ANN.password}`)}` })
      ).status,
    ).toBe(403);
  });

  it('passes with csrf: false', async () => {
    expect(await (await (await startApp({ auth: { csrf: false } })).login(ANN, FOREIGN[0])).who()).toBe(1);
  });
});

describe('the token mode', () => {
  const token = (browser: Browser) => ({ 'x-xsrf-token': browser.cookies.get('XSRF-TOKEN')! });
  const start = () => startApp({ auth: { csrf: { token: true } } });

  it('leaves a usable token after each response, and rejects the one from before logout', async () => {
    const browser = (await start()).browser();
    expect((await browser.get('/open')).setCookies).toEqual([
      expect.stringMatching(/^XSRF-TOKEN=(?!.*HttpOnly)/),
    ]);
    expect((await browser.post('/login', ANN)).body.code).toBe('csrf_token_mismatch');
    const asGuest = token(browser);
    expect((await browser.post('/login', ANN, asGuest)).status).toBe(302);
    const loggedIn = token(browser);
    expect([
      (await browser.post('/orders', {}, asGuest)).status,
      (await browser.post('/orders', {}, loggedIn)).status,
    ]).toEqual([403, 200]);
    expect((await browser.post('/logout', {}, loggedIn)).status).toBe(200);
    expect((await browser.post('/login', ANN, loggedIn)).status).toBe(403);
    expect((await browser.post('/login', ANN, token(browser))).status).toBe(302);
    expect((await browser.post('/orders', {}, token(browser))).status).toBe(200);
  });

  it("takes a form's _token, and no planted cookie for a login that exists", async () => {
    const browser = (await start()).browser();
    await browser.get('/orders', PAGE);
    const { result: _token } = await run(browser, (auth) => auth.csrfToken(), { method: 'GET' });
    expect((await browser.post('/login', new URLSearchParams({ ...ANN, _token }))).status).toBe(302);
    browser.cookies.set('XSRF-TOKEN', 'planted');
    expect((await browser.post('/orders', {}, token(browser))).status).toBe(403);
  });

  it('lets an open page of a remembered user go on after its session has expired', async () => {
    const browser = (await start()).browser();
    await browser.get('/open');
    await browser.post('/login', { ...ANN, remember: true }, token(browser));
    travel(3 * HOUR);
    expect([
      (await browser.post('/orders', {}, token(browser))).status,
      (await browser.post('/orders', {}, token(browser))).status,
    ]).toEqual([200, 200]);
  });
});

describe('the token, for a front end that cannot read our cookie', () => {
  const front = 'https://www.app.example';
  const start = (origin: string | boolean = front) =>
    startApp({
      auth: { csrf: { token: true, trustedOrigins: [front] } },
      before: (nest) => nest.enableCors({ origin, credentials: true, exposedHeaders: ['Retry-After'] }),
    });

  it('comes in a header that a trusted origin may read, beside those that the app exposes', async () => {
    const browser = (await start()).browser({ origin: front, 'sec-fetch-site': 'same-site' });
    const refused = await browser.post('/login', ANN);
    expect(refused.body.code).toBe('csrf_token_mismatch');
    expect(refused.headers['access-control-expose-headers']).toBe('Retry-After, X-XSRF-TOKEN');
    const tokenOf = ({ headers }: typeof refused) => ({ 'x-xsrf-token': String(headers['x-xsrf-token']) });
    const login = await browser.post('/login', ANN, tokenOf(refused));
    expect([login.status, (await browser.post('/orders', {}, tokenOf(login))).status]).toEqual([302, 200]);
  });

  it.each(FOREIGN)('is kept from any other origin, even if CORS admits it (%o)', async (foreign) => {
    const { headers } = await (await start(true)).browser().post('/open', {}, foreign);
    expect(headers['x-xsrf-token']).toBeUndefined();
  });

  it('is in no answer that a cache may keep', async () => {
    const { headers } = await (await start()).browser({ origin: front }).get('/open');
    expect(headers['x-xsrf-token']).toBeUndefined();
  });
});
