import { describe, expect, it } from 'vitest';
import { PasswordConfirmation, TwoFactor } from '../../../src/accounts/index.js';
import { sql } from '../../support/database.js';
import { ANN } from '../../support/users.js';
import { totp } from './authenticator.js';
import { TOTP_SECRET } from './passwordless.js';
import { startSite } from './people.js';
import { CAT, startAccounts, submit, who } from './support.js';

describe('as in Fortify', () => {
  it.each([true, false])('a login that owes a code follows rehashOnLogin: %s', async (rehashOnLogin) => {
    const app = await startAccounts({}, { auth: { hashing: { rounds: 5, rehashOnLogin } } });
    await app.nest.get(TwoFactor).import({ id: 1 }, TOTP_SECRET);
    const client = app.api();
    expect((await client.post('/login', { ...ANN, remember: false })).body).toEqual({ two_factor: true });
    const [{ password }] = await sql(app.dataSource, 'SELECT password FROM users WHERE id = 1');
    expect(password).toContain(rehashOnLogin ? '$05$' : '$04$');
    await client.post('/two-factor-challenge', { code: totp(TOTP_SECRET) });
    expect([await who(client), await who(client.dropSession())]).toEqual([1, 401]);
  });

  it('a sign-up takes remember, and leads to the page that was asked for', async () => {
    const browser = (await startAccounts({ emailVerification: false })).pages();
    await browser.get('/web/me');
    expect((await submit(browser, '/register', { ...CAT, remember: '1' })).headers.location).toBe('/web/me');
    expect(await who(browser.dropSession())).toBe(3);
  });

  it('a verified user who asks for another link goes on to the page that they had asked for', async () => {
    const site = await startSite();
    const tab = await (await site.logIn()).open('/verified');
    const form = tab.forms.find(({ action }) => action === '/email/verification-notification')!;
    await tab.submit(form);
    await site.api().post(await site.nextLink());
    expect([(await tab.submit(tab.form(form.button))).path, site.mails.length]).toEqual(['/verified', 1]);
  });

  it("an app confirms a user's identity by a check of its own", async () => {
    const app = await startAccounts({
      actions: {
        async confirmPassword() {
          await confirmation.markConfirmed();
          return { status: 201 };
        },
      },
    });
    const confirmation: PasswordConfirmation = app.nest.get(PasswordConfirmation);
    const client = await app.login();
    expect((await client.get('/sensitive')).status).toBe(423);
    expect((await client.post('/user/confirm-password')).status).toBe(201);
    expect((await client.get('/sensitive')).status).toBe(200);
  });
});

describe('unlike Fortify', () => {
  it('a password that is sent as a number counts as missing', async () => {
    const app = await startAccounts();
    const password = 739_184_620_573;
    const { status, body } = await app
      .api()
      .post('/register', { ...CAT, password, password_confirmation: password });
    expect([status, Object.keys(body.errors)]).toEqual([422, ['password']]);
  });

  it('a user without a second factor gets no recovery codes', async () => {
    const client = await (await startAccounts()).login();
    await client.post('/user/confirm-password', ANN);
    expect((await client.post('/user/two-factor-recovery-codes')).status).toBe(422);
  });
});
