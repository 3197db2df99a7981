import { describe, expect, it, vi } from 'vitest';
import { PasswordReset } from '../../../src/accounts/index.js';
import { getUserProviderToken, sessionGuard, tokenGuard } from '../../../src/index.js';
import { PROVIDER_KINDS } from '../../support/app.js';
import { sql } from '../../support/database.js';
import { HOUR, MINUTE, pause, travel } from '../../support/lifecycle.js';
import { VISITS } from '../../support/nest.js';
import { ANN, BOB, hashOf, seededDataSource } from '../../support/users.js';
import {
  APP_URL,
  linkOf,
  newPassword,
  startAccounts,
  STRONG,
  submit,
  visible,
  who,
  type AccountsApp,
} from './support.js';

async function askForLink(app: AccountsApp, email = ANN.email) {
  expect((await app.api().post('/forgot-password', { email })).status).toBe(200);
  return app.nextToken();
}

const reset = (app: AccountsApp, token: string, more = {}) =>
  app.api().post('/reset-password', { token, ...newPassword(), ...more });

describe.each(PROVIDER_KINDS)('a password reset on the %s provider', (provider) => {
  it('ends every login and token, logs nobody in, and tells the owner', async () => {
    const app = await startAccounts({}, { provider });
    const [here, remembered, bob] = [
      await app.login(),
      await app.login({ ...ANN, remember: true }),
      await app.login(BOB),
    ];
    const { plainText } = await app.auth.guard('api').issue({ id: 1 }, { name: 'CLI' });
    const byToken = () =>
      Promise.all([
        app.api({ authorization: `Bearer ${plainText}` }).who('/api/me'),
        app.api({ authorization: 'Bearer ann-token' }).who('/legacy/me'),
      ]);
    expect(await byToken()).toEqual([1, 1]);

    const body = { token: await askForLink(app), email: ANN.email, ...newPassword() };
    expect(await here.post('/reset-password', body)).toMatchObject({
      status: 200,
      body: { message: expect.any(String) },
    });
    expect([await who(here), await who(remembered), await who(bob), ...(await byToken())]).toEqual([
      401, 401, 2, 401, 401,
    ]);
    expect((await app.api().post('/login', ANN)).status).toBe(422);
    await app.login({ ...ANN, password: STRONG });
    expect((await app.nextMail()).subject).toBe('Your password was changed');
    expect(app.types()).toContain('passwordReset');
  });

  it('finds the account by the rule of the login, and mails the stored address', async () => {
    const app = await startAccounts({}, { provider });
    await sql(app.dataSource, 'UPDATE users SET email = ? WHERE id = 2', 'Bob@Example.test');
    for (const [email, stored] of [
      [' Ann@Example.TEST ', ANN.email],
      ['Bob@Example.test', 'Bob@Example.test'],
    ]) {
      const token = await askForLink(app, email);
      expect(app.mails.at(-1)!.to).toBe(stored);
      expect((await reset(app, token, { email })).status).toBe(200);
      await app.login({ email, password: STRONG });
      await app.nextMail();
    }
  });
});

describe('a reset link', () => {
  it('is not used up by opening it, nor by a refused form, and works once', async () => {
    const app = await startAccounts();
    const token = await askForLink(app);
    for (const method of VISITS)
      expect(await app.pages().send(method, `/reset-password/${token}`)).toMatchObject({
        status: 200,
        setCookies: [],
        headers: { 'cache-control': 'no-store', 'referrer-policy': 'same-origin' },
      });
    const browser = app.pages();
    expect(await submit(browser, '/reset-password', { token, ...newPassword('short') })).toMatchObject({
      status: 422,
      text: expect.stringContaining(token),
    });
    expect((await reset(app, token, { email: BOB.email })).body.code).toBe('invalid_link');
    expect((await submit(browser, '/reset-password', { token, ...newPassword() })).headers.location).toBe(
      '/login',
    );
    expect((await browser.get('/login')).text).toContain('has been reset');
    expect((await browser.get('/login')).text).not.toContain('has been reset');
    expect((await reset(app, token)).body).toMatchObject({
      code: 'invalid_link',
      errors: { email: [expect.any(String)] },
    });
    expect((await browser.get(`/reset-password/${token}`)).status).toBe(410);
  });

  it('works for one of several parallel requests', async () => {
    const app = await startAccounts();
    const token = await askForLink(app);
    const replies = await Promise.all([1, 2, 3, 4].map(() => reset(app, token)));
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 422, 422, 422]);
  });

  it('starts with appUrl, whatever host the request names', async () => {
    const app = await startAccounts({}, { trustProxy: true });
    await app
      .api({ host: 'other.example', 'x-forwarded-host': 'other.example' })
      .post('/forgot-password', ANN);
    const mail = await app.nextMail();
    expect(linkOf(mail)).toMatch(new RegExp(`^${APP_URL}/reset-password/[\\da-f]{64}$`));
    expect(mail.html).toContain(`href="${linkOf(mail)}"`);
    expect(JSON.stringify(mail)).not.toContain('other.example');
  });

  it.each<[string, (app: AccountsApp) => unknown]>([
    ['an hour', () => travel(HOUR)],
    ['a newer link', (app) => (travel(MINUTE), askForLink(app))],
    [
      'a new password',
      (app) => sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf('other')),
    ],
    [
      'a new address',
      (app) => sql(app.dataSource, "UPDATE users SET email = 'new@example.test' WHERE id = 1"),
    ],
    ['deleting the user', (app) => sql(app.dataSource, 'DELETE FROM users WHERE id = 1')],
  ])('is void after %s', async (_, change) => {
    const app = await startAccounts();
    const token = await askForLink(app);
    await change(app);
    expect((await reset(app, token)).body.code).toBe('invalid_link');
  });

  it('is stored only as a digest, and is no verification link', async () => {
    const app = await startAccounts();
    const put = vi.spyOn(app.store, 'put');
    const token = await askForLink(app);
    expect(put.mock.calls.map(([{ kind }]) => kind)).toEqual(expect.arrayContaining(['reset_link', 'mail']));
    expect(JSON.stringify([put.mock.calls, app.events])).not.toContain(token);
    expect((await app.api().post('/email/verify', { token })).status).toBe(422);
  });

  it('still works after the password could not be stored', async () => {
    const app = await startAccounts();
    const token = await askForLink(app);
    vi.spyOn(app.nest.get(getUserProviderToken('users')), 'updatePassword').mockRejectedValueOnce(
      new Error('down'),
    );
    expect((await reset(app, token)).status).toBe(500);
    expect((await reset(app, token)).status).toBe(200);
  });

  it('ends a token whose column refuses NULL', async () => {
    const dataSource = await seededDataSource();
    await sql(dataSource, "ALTER TABLE users ADD api_key VARCHAR(60) NOT NULL DEFAULT 'old-key'");
    const guards = {
      web: sessionGuard({ provider: 'users' }),
      legacy: tokenGuard({ provider: 'users', column: 'api_key' }),
    };
    const app = await startAccounts({}, { dataSource, auth: { guards } });
    const client = app.api({ authorization: 'Bearer old-key' });
    expect(await client.who('/legacy/me')).toBe(1);
    expect((await reset(app, await askForLink(app))).status).toBe(200);
    expect(await client.who('/legacy/me')).toBe(2);
  });

  it('can be sent by an admin, who learns neither link nor password', async () => {
    const app = await startAccounts();
    await app.nest.get(PasswordReset).send({ id: 2 });
    expect((await reset(app, await app.nextToken(), { email: BOB.email })).status).toBe(200);
  });
});

describe('asking for a reset', () => {
  it('gets one answer for known and unknown addresses, without waiting for the one mail', async () => {
    const mailer = pause();
    const sendMail = vi.fn(mailer.wait);
    const app = await startAccounts({ mail: { transport: { sendMail }, from: 'app@app.example' } });
    for (const open of [app.api, app.pages]) {
      const replies = [];
      for (const email of [ANN.email, ANN.email, 'nobody@example.test', 'nobody@example.test'])
        replies.push(visible(await submit(open(), '/forgot-password', { email })));
      expect(replies[0]!.status).toBeLessThan(400);
      expect(replies.slice(2)).toEqual(replies.slice(0, 2));
    }
    await mailer.reached;
    mailer.release();
    await app.close();
    expect(sendMail).toHaveBeenCalledOnce();
  });

  it('is limited by address with a 429, and by account in silence', async () => {
    const app = await startAccounts({ throttle: { mails: { limit: 1 }, mailRequests: { limit: 2 } } });
    await askForLink(app);
    travel(2 * MINUTE);
    expect((await app.api().post('/forgot-password', ANN)).status).toBe(200);
    expect((await app.api().post('/forgot-password', BOB)).status).toBe(429);
    await app.close();
    expect(app.mails).toHaveLength(1);
  });
});
