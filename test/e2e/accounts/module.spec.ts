import { Controller, Get, UseGuards, ValidationPipe, VersioningType } from '@nestjs/common';
import fc from 'fast-check';
import type { DataSource } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import { AccountsModule, TwoFactor, VerifiedGuard } from '../../../src/accounts/index.js';
import { AuthException, AuthGuard } from '../../../src/index.js';
import { FIXTURES } from '../../support/data-layer.js';
import { ANN, ROOT, User } from '../../support/users.js';
import { totp } from './authenticator.js';
import { APP_URL, CAT, linkOf, newPassword, startAccounts, submit, who } from './support.js';

const POSTS = [
  '/login',
  '/logout',
  '/register',
  '/forgot-password',
  '/reset-password',
  '/email/verify',
  '/email/verify/x',
  '/email/verification-notification',
  '/two-factor-challenge',
  '/user/confirm-password',
  '/user/password',
  '/user/devices',
  '/user/devices/x',
  '/user/two-factor-authentication',
  '/user/confirmed-two-factor-authentication',
  '/user/two-factor-recovery-codes',
];
const OFF = {
  registration: false,
  passwordReset: false,
  emailVerification: false,
  twoFactor: false,
} as const;

describe('AccountsModule', () => {
  it('works with a global guard, prefix, pipe and versioning, and CSRF tokens, all at once', async () => {
    const app = await startAccounts(
      {},
      {
        auth: { global: true, csrf: { token: true } },
        before: (nest) =>
          nest
            .setGlobalPrefix('app')
            .enableVersioning({ type: VersioningType.URI, defaultVersion: '1' })
            .useGlobalPipes(
              new ValidationPipe({ whitelist: true, forbidNonWhitelisted: true, transform: true }),
            ),
      },
    );
    const browser = app.pages();
    /** Opens a page, and sends its first form as a browser would. Gives the redirect. */
    async function fill(path: string | undefined, fields = {}) {
      const { text } = await browser.get(path!);
      const [, action, inputs] = /action="([^"]+)"(.*?)<\/form>/s.exec(text)!;
      const hidden = [...inputs!.matchAll(/type="hidden" name="(\w+)" value="([^"]*)"/g)].map((match) =>
        match.slice(1),
      );
      const reply = await submit(browser, action!, { ...Object.fromEntries(hidden), ...fields });
      expect(reply.status, `${path} ${reply.text}`).toBe(302);
      return reply.headers.location;
    }
    const nextLink = async () => linkOf(await app.nextMail()).replace(APP_URL, '');

    expect((await browser.get('/app/accounts.css')).status).toBe(200);
    await fill('/app/register', CAT);
    await fill(await fill(await nextLink()), CAT);
    const setup = await fill(
      (await browser.get('/app/user/two-factor-authentication')).headers.location,
      CAT,
    );
    await fill(setup);
    const secret = /<code>(\w{32})</.exec((await browser.get(setup!)).text)![1]!;
    await fill(setup, { code: totp(secret) });
    await app.nextMail();
    const second = newPassword('moss-lantern-river-12');
    await fill('/app/user/password', { current_password: CAT.password, ...second });
    await app.nextMail();
    await fill('/app/forgot-password', CAT);
    const challenge = await fill(await fill(await nextLink(), newPassword()), CAT);
    await fill(challenge, { code: totp(secret, 1) });
    expect((await browser.get('/app/v1/verified')).status).toBe(200);
  });

  it.each([
    ['https://app.example/api', undefined, 'https://app.example/api/reset-password/'],
    ['https://app.example/shop/', undefined, 'https://app.example/shop/api/reset-password/'],
    ['https://app.example', ['reset-password/:token'], 'https://app.example/reset-password/'],
  ])('joins %s and a global prefix that excludes %j', async (appUrl, exclude, start) => {
    const app = await startAccounts(
      { appUrl },
      { before: (nest) => nest.setGlobalPrefix('/api', { exclude }) },
    );
    await app.api().post('/api/forgot-password', ANN);
    expect(linkOf(await app.nextMail()).slice(0, -64)).toBe(start);
  });

  it('refuses a forged request on every route, from a guest too', async () => {
    const app = await startAccounts({}, { auth: { csrf: { token: true } } });
    for (const path of POSTS) {
      expect((await app.api({ 'sec-fetch-site': 'cross-site' }).post(path, CAT)).body.code, path).toBe(
        'cross_origin_request',
      );
      expect(await submit(app.pages(), path, CAT), path).toMatchObject({
        status: 403,
        text: expect.stringContaining('This form has expired'),
      });
    }
  });

  it('answers any body on any route without a 5xx, and lets no guest in', async () => {
    const app = await startAccounts(
      { throttle: { mailRequests: { limit: 999 } } },
      { auth: { throttle: false } },
    );
    const member = await app.login();
    await member.post('/user/confirm-password', ANN);
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 1 }),
      fc.string({ unit: 'binary' }),
      fc.constantFrom(ANN.email, 'a\0@b', '\ud800@b', 'x'.repeat(2000)),
    );
    const names = fc.constantFrom(
      'email',
      'password',
      'current_password',
      'token',
      'code',
      'recovery_code',
      'remember',
      '_method',
      'toString',
    );
    const body = fc.oneof(
      { weight: 9, arbitrary: fc.dictionary(names, value) },
      { weight: 1, arbitrary: fc.constantFrom(undefined, []) },
    );
    const path = fc.constantFrom(...POSTS.filter((one) => one !== '/logout'));
    await fc.assert(
      fc.asyncProperty(
        path,
        body,
        fc.boolean(),
        fc.constantFrom('text/html', 'application/json'),
        async (to, sent, isMember, accept) => {
          const client = isMember ? member : app.api();
          expect((await client.post(to, sent, { accept })).status).toBeLessThan(500);
          expect(await who(client)).toBe(isMember ? 1 : 401);
        },
      ),
      { numRuns: 250 },
    );
  });

  it('shows a browser a page in an outage, and keeps it logged in', async () => {
    const app = await startAccounts();
    const browser = app.pages();
    await submit(browser, '/login', ANN);
    vi.spyOn(app.store, 'list').mockRejectedValueOnce(new AuthException('auth_unavailable', 'Down.'));
    expect(await browser.get('/user/devices')).toMatchObject({
      status: 503,
      text: expect.stringContaining('failed on our side'),
    });
    expect((await browser.get('/user/devices')).status).toBe(200);
  });

  it('sends a strict Content-Security-Policy, unless the app has set its own', async () => {
    const policyOf = async (options = {}) =>
      (await (await startAccounts({}, options)).pages().get('/login')).headers['content-security-policy'];
    expect(await policyOf()).toMatch(/^default-src 'self'.*frame-ancestors 'none'$/);
    const own = (_: unknown, response: any, next: () => void) => (
      response.setHeader('Content-Security-Policy', 'img-src *'),
      next()
    );
    expect(await policyOf({ before: (nest: any) => nest.use(own) })).toBe('img-src *');
  });

  it('adds no route, link or service for a feature that is off', async () => {
    const app = await startAccounts({
      ...OFF,
      devices: false,
      passwordChange: false,
      mail: undefined,
      appUrl: undefined,
    });
    const statuses = await Promise.all(POSTS.map(async (path) => (await app.api().post(path)).status));
    expect(POSTS.filter((_, index) => statuses[index] !== 404)).toEqual([
      '/login',
      '/logout',
      '/user/confirm-password',
    ]);
    expect((await app.pages().get('/login')).text).not.toMatch(/register|forgot/);
    expect(() => app.nest.get(TwoFactor)).toThrow('TwoFactor');
  });

  it("leaves the login to the app's own page with login: false", async () => {
    const app = await startAccounts({ login: false, paths: { login: '/unused' } });
    expect((await app.api().post('/unused', ANN)).status).toBe(404);
    expect((await app.pages().get('/user/password')).headers.location).toBe('/login');
  });

  it('takes options from a factory', async () => {
    const module = AccountsModule.forRootAsync({
      registration: true,
      inject: [FIXTURES],
      useFactory: (db: DataSource) => ({
        registration: {
          create: ({ email, passwordHash }) => db.getRepository(User).save({ email, password: passwordHash }),
        },
      }),
    });
    const client = (await startAccounts(OFF, { module: { imports: [module] } })).api();
    await client.post('/register', CAT);
    expect(await who(client)).toBe(3);
  });

  it('does not take a user of another table for one of its own', async () => {
    @Controller()
    class Mixed {
      @Get('mixed')
      @UseGuards(AuthGuard('admin'), VerifiedGuard)
      mixed() {}

      @Get('alone')
      @UseGuards(VerifiedGuard)
      alone() {}
    }
    const app = await startAccounts({}, { module: { controllers: [Mixed] } });
    const client = app.api();
    await client.post('/own/login', { ...ROOT, guard: 'admin' });
    expect([(await client.get('/mixed')).status, (await client.get('/alone')).status]).toEqual([500, 401]);
  });
});

describe('a wrong configuration stops start-up and names the option', () => {
  it.each<[object, RegExp]>([
    [{ twofactor: true }, /"twofactor" is no option/],
    [{ appUrl: undefined }, /"appUrl" must be/],
    [{ appUrl: 'app.example' }, /"appUrl" must be/],
    [{ mail: undefined }, /"mail.transport" is needed/],
    [{ mail: { transport: { sendMail() {} } } }, /"mail.from" is missing/],
    [{ guard: 'api' }, /"guard" must name a sessionGuard.*web, shop, admin/],
    [{ username: 'nick' }, /"username" is "nick", which is no column/],
    [{ emailColumn: 'mail' }, /"emailColumn" is "mail"/],
    [{ emailVerification: { column: 'seen_at' } }, /"emailVerification.column"/],
    [{ passwordReset: { lifetime: 'soon' } }, /"passwordReset.lifetime" is no duration/],
    [{ registration: true }, /"registration" needs { create }/],
    [{ passwords: { minLength: 6 } }, /"passwords.minLength"/],
    [{ throttle: { codes: { limit: 0 } } }, /"throttle.codes.limit"/],
    [{ paths: { login: '//other.example' } }, /"paths.login" must be a plain path/],
    [{ paths: { login: '/register' } }, /"paths" gives \/register to two/],
    [{ theme: { accent: 'red; }' } }, /"theme.accent"/],
    [{ texts: { 'login.title': 'Hi' } }, /"texts.login.title" is no language/],
    [{ locale: 'fr' }, /"locale" is "fr"/],
    [{ pages: { logon() {} } }, /"pages.logon" is no option/],
    [{ actions: { signUp() {} } }, /"actions.signUp" is no option/],
  ])('%j', async (options, message) => {
    await expect(startAccounts(options)).rejects.toThrow(message);
  });

  it.each<[string, () => any[], RegExp]>([
    [
      'a feature that only the factory turns on',
      () => [AccountsModule.forRootAsync({ useFactory: () => ({ twoFactor: true }) })],
      /"twoFactor" decides the routes/,
    ],
    ['a second AccountsModule', () => [AccountsModule.forRoot(), AccountsModule.forRoot()], /imported twice/],
  ])('%s', async (_, imports, message) => {
    await expect(startAccounts(OFF, { module: { imports: imports() } })).rejects.toThrow(message);
  });

  it('VerifiedGuard without verification', async () => {
    await expect(startAccounts({}, { module: { imports: [AccountsModule.forRoot()] } })).rejects.toThrow(
      /"emailVerification" is off/,
    );
  });
});
