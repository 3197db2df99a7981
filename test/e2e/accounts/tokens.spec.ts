import { Controller, Get, UseGuards } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import {
  AccountsModule,
  PasswordConfirmedGuard,
  type AccountsOptions,
  type Mail,
} from '../../../src/accounts/index.js';
import { accessTokenGuard, AuthGuard, sessionGuard, type AuthModuleOptions } from '../../../src/index.js';
import { actingAs } from '../../../src/testing/index.js';
import { PAGE, type Reply } from '../../support/browser.js';
import { MINUTE, SECOND, travel } from '../../support/lifecycle.js';
import { bearer, startJwtApp } from '../../support/pairs.js';
import { ANN, BOB, seededDataSource, User } from '../../support/users.js';
import { totp } from './authenticator.js';
import { APP_URL, CAT, linkOf, newPassword, STRONG, submit } from './support.js';

@Controller()
class Sensitive {
  @Get('sensitive')
  @UseGuards(AuthGuard('jwt', 'api'), PasswordConfirmedGuard)
  sensitive() {
    return {};
  }
}

const text = expect.any(String);
const PAIR = { access_token: text, refresh_token: text, token_type: 'Bearer', expires_in: 900 };
const WEB = { guards: { browser: sessionGuard({ provider: 'users' }) } };

async function start(auth: Partial<AuthModuleOptions> = {}, accounts: AccountsOptions = {}) {
  const dataSource = await seededDataSource();
  const mails: Mail[] = [];
  const module = AccountsModule.forRoot({
    tokens: { guard: 'jwt' },
    appUrl: APP_URL,
    mail: { transport: { sendMail: (mail) => mails.push(mail) }, from: 'app@app.example' },
    registration: {
      create: ({ email, passwordHash }) =>
        dataSource.getRepository(User).insert({ email, password: passwordHash }),
    },
    passwordReset: true,
    twoFactor: true,
    profile: { fields: [{ name: 'name', label: 'Name' }] },
    deletion: { delete: ({ id }) => dataSource.getRepository(User).delete(id as number) },
    apiTokens: { guard: 'api' },
    ...accounts,
  });
  const guards = { api: accessTokenGuard({ provider: 'users' }), ...auth.guards };
  const app = await startJwtApp(
    {},
    { dataSource, auth: { ...auth, guards }, module: { imports: [module], controllers: [Sensitive] } },
  );
  const cookies: string[] = [];

  /** A client with no cookie jar, on another origin. `as` is the answer that gave it its pair. */
  async function send(method: string, path: string, as?: Reply, body?: unknown, headers = {}) {
    // Node frames no body of a DELETE by itself.
    const framing = body === undefined ? {} : { 'transfer-encoding': 'chunked' };
    const own = { origin: 'capacitor://localhost', 'x-auth-client': 'token', ...framing };
    const reply = await app
      .browser()
      .send(method, path, { body, headers: { ...own, ...(as && bearer(as.body.access_token)), ...headers } });
    cookies.push(...reply.setCookies);
    return reply;
  }
  return {
    ...app,
    cookies,
    /** The token in the link of the mail to this address. */
    mailed: async (to: string) =>
      linkOf(await vi.waitUntil(() => mails.find((mail) => mail.to === to), { timeout: 20_000, interval: 5 }))
        .split('/')
        .pop()!,
    send,
    token: (body: object = ANN) => send('POST', '/token', undefined, body),
    renew: (as: Reply) => send('POST', '/token/refresh', undefined, { refresh_token: as.body.refresh_token }),
    me: async (as: Reply) => (await send('GET', '/jwt/me', as)).status,
  };
}

const outcome = ({ status, body }: Reply) => [status, body?.code];

describe.each([
  ['only a jwtGuard', {}],
  ['a session guard too', WEB],
])('a token client of an app with %s', (_, auth) => {
  it('signs up, logs in, refreshes and logs out, with no cookie', async () => {
    const { send, token, renew, me, cookies, browser } = await start(auth);
    const signedUp = await send('POST', '/register', undefined, CAT);
    expect([signedUp.status, signedUp.body, await me(signedUp)]).toEqual([201, PAIR, 200]);
    expect(outcome(await token({ ...CAT, password: 'wrong' }))).toEqual([422, 'invalid_credentials']);
    expect(outcome(await token({ email: CAT.email }))).toEqual([422, 'validation_failed']);

    // As a form, from a client that accepts HTML and does not say what it is.
    const first = await browser({ accept: 'text/html, */*' }).post('/token', new URLSearchParams(CAT));
    expect([first.status, first.body, first.headers['cache-control'], first.setCookies]).toEqual([
      200,
      PAIR,
      'no-store',
      [],
    ]);
    const second = await renew(first);
    expect([second.body, await me(second)]).toEqual([PAIR, 200]);
    expect((await send('DELETE', '/token', second)).status).toBe(204);
    expect([await me(second), outcome(await renew(second)), await me(signedUp)]).toEqual([
      401,
      [401, 'invalid_grant'],
      200,
    ]);
    expect(cookies).toEqual([]);
  });

  it('is not told that an expired token has logged out, and logs out with its refresh token', async () => {
    const { send, token, renew } = await start(auth);
    const pair = await token();
    travel(16 * MINUTE);
    for (const [method, path] of [
      ['DELETE', '/token'],
      ['POST', '/logout'],
      ['GET', '/user/devices'],
    ] as const) {
      const { status, headers } = await send(method, path, pair, undefined, PAGE);
      expect([status, headers['www-authenticate']]).toEqual([401, 'Bearer error="invalid_token"']);
    }
    expect((await send('DELETE', '/token', pair, { refresh_token: pair.body.refresh_token })).status).toBe(
      204,
    );
    expect((await renew(pair)).status).toBe(401);
  });

  it('confirms its identity for one login, through a refresh, for a while', async () => {
    const { send, token, renew } = await start(auth);
    const [phone, tablet] = [await token(), await token()];
    const sensitive = async (as: Reply) => (await send('GET', '/sensitive', as)).status;
    const confirm = async (password: string) =>
      (await send('POST', '/user/confirm-password', phone, { password })).status;
    expect([await confirm('wrong'), await sensitive(phone), await confirm(ANN.password)]).toEqual([
      422, 423, 201,
    ]);
    const next = await renew(phone);
    expect([await sensitive(next), await sensitive(tablet)]).toEqual([200, 423]);
    travel(15 * MINUTE);
    expect(await sensitive(await renew(next))).toBe(423);
  });

  it('sets two-factor up, and then owes a code, in one request or in two', async () => {
    const { send, token, me, cookies } = await start(auth);
    const pair = await token();
    await send('POST', '/user/confirm-password', pair, ANN);
    await send('POST', '/user/two-factor-authentication', pair, {});
    const { secretKey } = (await send('GET', '/user/two-factor-secret-key', pair)).body;
    const confirmed = await send('POST', '/user/confirmed-two-factor-authentication', pair, {
      code: totp(secretKey),
    });
    const [recovery_code] = confirmed.body.recoveryCodes;

    const challenged = await token();
    expect(outcome(challenged)).toEqual([401, 'two_factor_required']);
    expect(outcome(await token({ ...ANN, code: 'abcdef' }))).toEqual([422, 'invalid_code']);
    expect(outcome(await token({ ...ANN, password: 'wrong', recovery_code }))).toEqual([
      422,
      'invalid_credentials',
    ]);
    expect(await me(await token({ ...ANN, recovery_code }))).toBe(200);
    expect(outcome(await token({ ...ANN, recovery_code }))).toEqual([422, 'invalid_code']);
    travel(30 * SECOND);
    expect(await me(await token({ ...ANN, code: totp(secretKey) }))).toBe(200);

    travel(30 * SECOND);
    const state = { 'x-auth-state': challenged.headers['x-auth-state'] };
    const answer = (headers: object) =>
      send('POST', '/two-factor-challenge', undefined, { code: totp(secretKey) }, headers);
    expect(outcome(await answer({}))).toEqual([422, 'challenge_expired']);
    expect(await me(await answer(state))).toBe(200);
    expect(cookies).toEqual([]);
  });

  it('lists and ends its devices, and changes its password', async () => {
    const { send, token, me, cookies } = await start(auth);
    const [phone, tablet] = [await token(), await token()];
    const devices: { id: string; current: boolean }[] = (await send('GET', '/user/devices', phone)).body;
    await send('DELETE', `/user/devices/${devices.find(({ current }) => !current)!.id}`, phone);
    expect([devices.length, await me(phone), await me(tablet)]).toEqual([2, 200, 401]);
    const laptop = await token();
    const changed = await send('PUT', '/user/password', phone, {
      current_password: ANN.password,
      ...newPassword(),
    });
    expect([changed.status, await me(phone), await me(laptop)]).toEqual([200, 200, 401]);
    expect([await me(await token({ ...ANN, password: STRONG })), cookies]).toEqual([200, []]);
  });

  it('changes its address, makes an API token and deletes its account', async () => {
    const { send, token, renew, me, mailed, cookies } = await start(auth);
    const [pair, other] = [await token(), await token()];
    const email = 'ann.lee@example.test';
    const change = async () =>
      (await send('PUT', '/user/profile-information', pair, { name: 'Ann Lee', email })).status;
    expect([await change(), (await send('DELETE', '/user', pair)).status]).toEqual([423, 423]);
    await send('POST', '/user/confirm-password', pair, ANN);
    expect(await change()).toBe(200);
    expect((await send('POST', `/email/change/${await mailed(email)}`, undefined, {})).status).toBe(204);
    expect([(await token()).status, await me(await token({ ...ANN, email }))]).toEqual([422, 200]);
    expect((await send('POST', '/user/api-tokens', pair, { name: 'ci' })).status).toBe(201);

    expect((await send('DELETE', '/user', pair)).status).toBe(204);
    expect([await me(pair), await me(other), (await renew(other)).status, cookies]).toEqual([
      401,
      401,
      401,
      [],
    ]);
  });

  it.each(['the app', 'a browser'])(
    'signs up, and keeps its password when %s opens the mailed link',
    async (opener) => {
      const { send, token, mailed, browser, cookies } = await start(auth, { emailVerification: true });
      const signedUp = await send('POST', '/register', undefined, CAT);
      expect([signedUp.status, signedUp.body]).toEqual([201, {}]);
      const path = `/email/verify/${await mailed(CAT.email)}`;
      if (opener === 'the app')
        await send('POST', path, undefined, {}, { 'x-auth-state': signedUp.headers['x-auth-state'] });
      else await submit(browser(PAGE), path);
      expect([(await send('GET', '/email/verify', await token(CAT))).body, cookies]).toEqual([
        { verified: true },
        [],
      ]);
    },
  );

  it('manages nothing with an API token, and everything under actingAs', async () => {
    const { send, auth: service, browser, nest } = await start(auth);
    const api = bearer((await service.guard('api').issue({ id: 1 }, { name: 'ci' })).plainText);
    const body = { ...ANN, current_password: ANN.password };
    for (const route of [
      'GET /user/devices',
      'POST /user/confirm-password',
      'PUT /user/password',
      'DELETE /token',
      'PUT /user/profile-information',
      'POST /user/api-tokens',
      'DELETE /user',
    ]) {
      const [method, path] = route.split(' ') as [string, string];
      expect(
        (await send(method, path, undefined, method === 'POST' || method === 'PUT' ? body : undefined, api))
          .status,
      ).toBe(401);
    }
    expect((await browser(api).get('/sensitive')).status).toBe(423);

    const acting = browser(actingAs(nest, 1));
    expect((await acting.post('/user/confirm-password', ANN)).status).toBe(201);
    expect((await acting.get('/sensitive')).status).toBe(200);
  });
});

describe('a browser', () => {
  it('resets a password by its link in an app with no session guard, which ends every pair', async () => {
    const { send, token, me, mailed, browser } = await start();
    const pair = await token();
    await send('POST', '/forgot-password', undefined, { email: ANN.email });
    const page = browser(PAGE);
    const link = await mailed(ANN.email);
    expect((await page.get(`/reset-password/${link}`)).text).toContain('type="password"');
    const done = await submit(page, '/reset-password', { token: link, email: ANN.email, ...newPassword() });
    expect((await page.get(done.headers.location!)).text).toContain('log in from the app');
    expect([await me(pair), await me(await token({ ...ANN, password: STRONG }))]).toEqual([401, 200]);
    expect((await page.get('/user/devices')).headers.location).toBe('/login');
    expect((await submit(page, '/login', ANN)).status).toBe(404);
  });

  it('keeps its CSRF check beside token clients, whose headers borrow no session', async () => {
    const { browser, token, me } = await start({ ...WEB, csrf: { token: true } });
    expect(await me(await token(BOB))).toBe(200);
    const own = browser({ accept: 'application/json' });
    await own.get('/user/devices');
    const csrf = () => ({ 'x-xsrf-token': own.cookies.get('XSRF-TOKEN')! });
    expect((await own.post('/login', ANN, { 'x-auth-client': 'token' })).status).toBe(403);
    expect((await own.post('/login', ANN, csrf())).status).toBe(200);
    const confirm = async (headers: Record<string, string>) =>
      (await own.post('/user/confirm-password', ANN, headers)).status;
    expect([await confirm({}), await confirm(bearer('x')), await confirm(csrf())]).toEqual([403, 401, 201]);
  });
});

describe('the tokens option', () => {
  it.each<[unknown, Partial<AuthModuleOptions>, string]>([
    [true, {}, '"tokens" takes an object with any of: guard'],
    [{ guard: 'api' }, {}, '"tokens.guard" must name a jwtGuard(). Use one of: jwt.'],
    [{ guard: 'jwt' }, { guards: { admin: sessionGuard({ provider: 'admins' }) } }, 'Give both one provider'],
  ])('stops start-up when it is wrong (%#)', async (tokens, auth, message) => {
    await expect(start(auth, { tokens } as AccountsOptions)).rejects.toThrow(message);
  });
});
