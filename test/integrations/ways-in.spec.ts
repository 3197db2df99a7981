import { Body, Controller, Get, Post, UseGuards } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { inferBasePath } from '../../src/http/request/base-path.js';
import {
  accessTokenGuard,
  AuthGuard,
  AuthService,
  GuestGuard,
  sessionGuard,
  SkipCsrf,
} from '../../src/index.js';
import { run, startApp, type AppOptions } from '../support/app.js';
import { PAGE, type Browser } from '../support/browser.js';
import { ANN, type User } from '../support/users.js';

@Controller()
class Pages {
  constructor(private readonly auth: AuthService) {}

  @Get('login') @UseGuards(GuestGuard) form() {}
  @Get() @UseGuards(GuestGuard) welcome() {}
  @Post('join') @UseGuards(GuestGuard) join() {}

  @Post('callback')
  @SkipCsrf()
  async callback() {
    await this.auth.loginUsingId(2);
  }
}

const token = ({ cookies }: Browser) => ({ 'x-xsrf-token': cookies.get('XSRF-TOKEN')! });

describe.each(['express', 'fastify'] as const)('on %s', (adapter) => {
  const start = (auth: AppOptions['auth'] = {}) =>
    startApp({ adapter, auth, module: { controllers: [Pages] } });
  const withToken = async (auth = {}) => {
    const browser = (await start({ csrf: { token: true }, ...auth })).browser();
    await browser.get('/login', PAGE);
    return browser;
  };

  it('takes a right token from a form whose origin is hidden, and says so to others', async () => {
    const browser = await withToken();
    const hidden = { origin: 'null' };
    expect((await browser.post('/login', ANN, { ...hidden, 'x-xsrf-token': 'no' })).body).toMatchObject({
      code: 'cross_origin_request',
      message: expect.stringContaining('CSRF token suffices'),
    });
    expect((await browser.post('/login', ANN, { ...hidden, ...token(browser) })).status).toBe(302);
    const order = async (headers: object) =>
      (await browser.post('/orders', {}, { ...token(browser), ...headers })).status;
    expect([
      await order(hidden),
      await order({ ...hidden, 'sec-fetch-site': 'cross-site' }),
      await order({ origin: 'https://other.example' }),
    ]).toEqual([200, 403, 403]);
  });

  it.each([false, true])(
    'lets another site call a @SkipCsrf() route, and no other (global: %s)',
    async (global) => {
      const browser = await withToken({ global });
      await browser.post('/login', ANN, token(browser));
      const foreign = { origin: 'https://idp.example', 'sec-fetch-site': 'cross-site' };
      expect((await browser.post('/callback', {}, foreign)).status).toBe(201);
      expect([await browser.who(), (await browser.post('/orders', {}, foreign)).status]).toEqual([2, 403]);
    },
  );

  it("takes each tab's login form, but a guest's token for nothing else, and not after a logout", async () => {
    const browser = await withToken();
    const first = token(browser);
    await browser.get('/orders', PAGE);
    const second = token(browser);
    expect(second).not.toEqual(first);
    for (const tab of [first, second, first])
      expect((await browser.post('/login', ANN, tab)).status).toBe(302);
    expect((await browser.post('/join', {}, second)).body.code).toBe('already_authenticated');
    expect((await browser.post('/orders', {}, second)).body.code).toBe('csrf_token_mismatch');
    await browser.post('/logout', {}, token(browser));
    expect((await browser.post('/login', ANN, second)).body.code).toBe('csrf_token_mismatch');
  });

  it("sends a guest's Turbo visit to the login page, and back to it but not to a prefetch or a frame", async () => {
    const browser = (await start()).browser();
    const turbo = { accept: 'text/html, application/xhtml+xml', 'sec-fetch-dest': 'empty' };
    expect((await browser.get('/orders', turbo)).headers.location).toBe('/login');
    await browser.get('/reports', { ...turbo, 'x-sec-purpose': 'prefetch' });
    await browser.get('/reports', { ...turbo, 'turbo-frame': 'chart' });
    expect((await browser.get('/me', { ...turbo, accept: 'application/json, text/html' })).status).toBe(401);
    expect((await browser.post('/login', ANN)).headers.location).toBe('/orders');
  });

  it.each([
    ['the URLs', { homeUrl: '/shop' }, {}, '/shop'],
    ['basePath', {}, { basePath: '/shop/', session: { cookie: { path: '/shop' } } }, '/shop/'],
  ])('stays under a path that a proxy strips, known from %s', async (_, urls, auth, home) => {
    const web = sessionGuard({ provider: 'users', loginUrl: '/shop/login', ...urls });
    const browser = (await start({ guards: { web }, ...auth })).browser();
    expect((await browser.get('/orders?page=2', PAGE)).headers.location).toBe('/shop/login');
    expect((await browser.post('/login', ANN)).headers.location).toBe('/shop/orders?page=2');
    expect((await browser.get('/login', PAGE)).headers.location).toBe(home);
    expect((await browser.get('/', PAGE)).status).toBe(403);
    expect((await run(browser, (service) => service.intended())).result).toBe('/shop/');
  });
});

it.each([
  ['/a/b/login', '/a/b/home', ['/login'], '/a/b'],
  ['/shop/admin/login', '/shop/admin', ['/login', '/admin/login'], '/shop'],
  ['/shop/login', '/shop', ['/login', '/{*any}'], '/shop'],
  ['/admin/login', '/admin', ['/login', '/admin/login'], ''],
  ['/en/login', '/en', ['/login', '/:lang/login'], ''],
  ['/app/login', '/app', ['/me'], ''],
  ['/auth/login', '/', ['/login'], ''],
  ['https://front.example/a/login', '/a', ['/login'], ''],
])('from %s and %s, with the routes %j, infers the base path %j', (loginUrl, homeUrl, pages, expected) => {
  expect(inferBasePath({ loginUrl, homeUrl }, pages)).toBe(expected);
});

it('confirms a password behind a token guard, and types the last attempted user', async () => {
  @Controller()
  class Confirming {
    constructor(private readonly auth: AuthService) {}

    @Post('confirm')
    @UseGuards(AuthGuard('api'))
    async confirm(@Body('password') password: string) {
      await this.auth.validate({ email: ANN.email, password: 'no' });
      return [await this.auth.confirmPassword(password), this.auth.lastAttempted<User>()?.email];
    }
  }
  const guards = { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };
  const app = await startApp({ auth: { guards }, module: { controllers: [Confirming] } });
  const { plainText } = await app.auth.guard('api').issue({ id: 1 }, { name: 'cli' });
  const client = app.browser({ authorization: `Bearer ${plainText}` });
  expect(await client.post('/confirm', ANN)).toMatchObject({ body: [true, ANN.email], setCookies: [] });
  expect((await client.post('/confirm', { password: 'no' })).body[0]).toBe(false);
});

it("emits no event at a guest's logout", async () => {
  const app = await startApp();
  expect([(await app.browser().post('/logout')).status, app.events]).toEqual([200, []]);
});
