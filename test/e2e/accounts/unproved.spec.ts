import { describe, expect, it } from 'vitest';
import { EmailVerification, TwoFactor } from '../../../src/accounts/index.js';
import { AddressProof } from '../../../src/accounts/core/logins/address-proof.js';
import type { Browser } from '../../support/browser.js';
import { sql } from '../../support/database.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, seededDataSource, User } from '../../support/users.js';
import { totp } from './authenticator.js';
import { CAT, newPassword, startAccounts, submit, visible, who, type AccountsApp } from './support.js';

const SETUP = '/user/two-factor-authentication';
const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const STRANGER = { email: CAT.email, ...newPassword('fog-lantern-quince-71') };
const CHOSEN = { email: CAT.email, ...newPassword('tin-meadow-violin-35') };

async function signUp(app: AccountsApp, body: object) {
  const browser = app.api();
  expect((await browser.post('/register', body)).status).toBe(201);
  return { browser, token: await app.nextToken() };
}

/** A stranger has signed up with Cat's address, and holds every kind of access. */
async function startTaken() {
  const app = await startAccounts({ magicLink: true });
  const { token: firstToken } = await signUp(app, STRANGER);
  const stranger = await app.login({ ...STRANGER, remember: true });
  const remembered = stranger.copy().dropSession();
  const issued = await app.auth.guard('api').issue({ id: 3 }, { name: 'Script' });
  const script = app.api({ authorization: `Bearer ${issued.plainText}` });
  const access = async () => [
    await who(stranger),
    await who(remembered),
    await script.who('/api/me'),
    await logsIn(app, STRANGER),
  ];
  expect(await access()).toEqual([3, 3, 3, true]);
  return { ...app, stranger, firstToken, access };
}

const NONE = [401, 401, 401, false];
const logsIn = async (app: AccountsApp, body: object) =>
  (await app.api().post('/login', body)).status === 200;
const isVerified = async (app: AccountsApp, body: object) =>
  (await (await app.login(body)).get('/verified')).status === 200;

async function beginSetUp(client: Browser, body: object) {
  await client.post('/user/confirm-password', body);
  return client.post(SETUP);
}

async function reset(app: AccountsApp, email: string) {
  await app.api().post('/forgot-password', { email });
  return app.api().post('/reset-password', { token: await app.nextToken(), ...newPassword() });
}

describe('an account whose address nobody has proved', () => {
  it('gets no second factor until a reset gives it to the owner of the mailbox', async () => {
    const app = await startTaken();
    expect(await beginSetUp(app.stranger, STRANGER)).toMatchObject({
      status: 403,
      body: { code: 'email_not_verified' },
    });
    expect((await reset(app, CAT.email)).status).toBe(200);
    expect(await app.access()).toEqual(NONE);
    expect(await isVerified(app, CAT)).toBe(true);
    expect((await beginSetUp(await app.login(CAT), CAT)).status).toBe(200);
    expect((await app.api().post('/email/verify', { token: app.firstToken })).status).toBe(422);
  });

  it("keeps the owner's reset link when the stranger changes the password", async () => {
    const app = await startTaken();
    await app.api().post('/forgot-password', CAT);
    const token = await app.nextToken();
    const change = { current_password: STRANGER.password, ...CHOSEN };
    expect((await app.stranger.send('PUT', '/user/password', { body: change })).status).toBe(200);
    expect((await app.api().post('/reset-password', { token, ...CAT })).status).toBe(200);
    expect([await who(app.stranger), await logsIn(app, CHOSEN), await logsIn(app, CAT)]).toEqual([
      401,
      false,
      true,
    ]);
  });

  it.each(['her own', "the stranger's"])(
    "takes a second sign-up's password when %s link is used in her browser",
    async (whose) => {
      const app = await startTaken();
      const { browser, token } = await signUp(app, CAT);
      expect(await logsIn(app, CAT)).toBe(false);
      const [used, other] = whose === 'her own' ? [token, app.firstToken] : [app.firstToken, token];
      expect((await browser.post('/email/verify', { token: used })).status).toBe(204);
      expect(await app.access()).toEqual(NONE);
      expect(await isVerified(app, CAT)).toBe(true);
      expect((await app.api().post('/email/verify', { token: other, ...CHOSEN })).body.code).toBe(
        'invalid_link',
      );
    },
  );

  it.each(['her own', "the stranger's"])(
    'asks for a new password when %s link is used elsewhere',
    async (whose) => {
      const app = await startTaken();
      const own = (await signUp(app, CAT)).token;
      const token = whose === 'her own' ? own : app.firstToken;
      expect((await app.api().post('/email/verify', { token })).body.code).toBe('password_required');
      const phone = app.pages();
      expect((await phone.get(`/email/verify/${token}`)).text).toContain('name="password_confirmation"');
      expect((await submit(phone, '/email/verify', { token, ...newPassword('password') })).text).toContain(
        'too common',
      );
      expect((await submit(phone, '/email/verify', { token, ...CHOSEN })).headers.location).toBe('/login');
      expect(await app.access()).toEqual(NONE);
      expect([await logsIn(app, CAT), await isVerified(app, CHOSEN)]).toEqual([false, true]);
    },
  );

  it("lets its owner in at once after her sign-up's link, although her tries before it were throttled", async () => {
    const app = await startTaken();
    const { browser, token } = await signUp(app, CAT);
    for (let round = 0; round < 5; round++) await browser.post('/login', CAT);
    expect((await browser.post('/login', CAT)).status).toBe(429);
    await browser.post('/email/verify', { token });
    expect((await browser.post('/login', CAT)).status).toBe(200);
  });

  it('gives nothing to a stranger who signs up second', async () => {
    const app = await startAccounts();
    const cat = await signUp(app, CAT);
    const { token } = await signUp(app, STRANGER);
    expect((await cat.browser.post('/email/verify', { token })).body.code).toBe('password_required');
    expect((await cat.browser.post('/email/verify', { token: cat.token })).status).toBe(204);
    expect([await logsIn(app, STRANGER), await isVerified(app, CAT)]).toEqual([false, true]);
  });

  it('cannot be kept by a stranger who uses up the limit on mails', async () => {
    const app = await startTaken();
    const { token } = await signUp(app, CHOSEN);
    const cat = app.api();
    await cat.post('/register', CAT);
    expect((await cat.post('/email/verify', { token })).body.code).toBe('password_required');
    expect((await cat.post('/email/verify', { token: app.firstToken })).status).toBe(204);
    expect([await app.access(), await logsIn(app, CHOSEN), await logsIn(app, CAT)]).toEqual([
      NONE,
      false,
      true,
    ]);
  });

  it('sends an ordinary link to somebody who signs up again with the same password', async () => {
    const app = await startAccounts();
    await signUp(app, CAT);
    travel(MINUTE);
    const { token } = await signUp(app, CAT);
    expect((await app.api().post('/email/verify', { token })).status).toBe(204);
    expect(await isVerified(app, CAT)).toBe(true);
  });

  it('answers a sign-up as it does for a free address and for a known one', async () => {
    const app = await startAccounts();
    await signUp(app, STRANGER);
    const answer = async (email: string) =>
      visible(await submit(app.pages(), '/register', { ...CAT, email }));
    const free = await answer('dan@example.test');
    expect([await answer(CAT.email), await answer(ANN.email)]).toEqual([free, free]);
  });

  it("ends a second sign-up's link once the app has verified the account", async () => {
    const app = await startAccounts();
    await signUp(app, CAT);
    const { browser, token } = await signUp(app, STRANGER);
    await app.nest.get(EmailVerification).markVerified({ id: 3 });
    expect((await browser.post('/email/verify', { token })).body.code).toBe('invalid_link');
    await sql(app.dataSource, "UPDATE users SET email = 'new@example.test' WHERE id = 3");
    expect(await app.nest.get(AddressProof).isUnproved({ id: 3 })).toBe(false);
  });

  it('loses its password and all access to a mailed login, which leaves other accounts as they are', async () => {
    const app = await startTaken();
    const ann = await app.login();
    for (const person of [ANN, CAT]) {
      const client = app.api();
      await client.post('/login/link', person);
      expect((await client.post(`/login/link/${await app.nextToken()}`)).status).toBe(200);
    }
    expect(await app.access()).toEqual(NONE);
    expect([await who(ann), await isVerified(app, ANN)]).toEqual([1, true]);
  });

  it('is unproved although the sign-up failed after the row was stored', async () => {
    const dataSource = await seededDataSource();
    const create = async ({ email, passwordHash }: any) => {
      await dataSource.getRepository(User).insert({ email, password: passwordHash });
      throw new Error('The connection was lost.');
    };
    const app = await startAccounts({ registration: { create } }, { dataSource });
    expect((await app.api().post('/register', STRANGER)).status).toBe(500);
    expect((await beginSetUp(await app.login(STRANGER), STRANGER)).status).toBe(403);
  });
});

describe('an unverified account from before', () => {
  it('may turn two-factor on, and keeps it through a sign-up and a reset', async () => {
    const app = await startAccounts();
    expect((await beginSetUp(await app.login(), ANN)).status).toBe(200);
    await app.nest.get(TwoFactor).import({ id: 1 }, KEY);
    await app.api().post('/register', { ...STRANGER, email: ANN.email });
    expect((await app.nextMail()).subject).toBe('You already have an account');
    await reset(app, ANN.email);
    expect((await app.api().post('/login', { ...CAT, email: ANN.email })).body).toEqual({ two_factor: true });
    expect(await app.nest.get(EmailVerification).isVerified({ id: 1 })).toBe(true);
  });
});

describe('setting two-factor up in two tabs', () => {
  it('stays on when one tab confirms and the other cancels', async () => {
    const app = await startAccounts();
    const browser = app.pages();
    await submit(browser, '/login', ANN);
    await submit(browser, '/user/confirm-password', ANN);
    await submit(browser, SETUP);
    const { text } = await browser.get(SETUP);
    const cancel = text.split('<form').find((form) => form.includes('Cancel'))!;
    const fields = Object.fromEntries(
      [...cancel.matchAll(/name="(\w+)" value="([^"]*)"/g)].map((one) => one.slice(1)),
    );
    const key = /<code>([A-Z2-7 ]+)</.exec(text)![1]!.replaceAll(' ', '');
    await submit(browser, '/user/confirmed-two-factor-authentication', { code: totp(key) });
    const isOn = () => app.nest.get(TwoFactor).isEnabled({ id: 1 });
    expect((await submit(browser, SETUP, fields)).headers.location).toBe(SETUP);
    expect(await isOn()).toBe(true);
    await browser.send('DELETE', SETUP);
    expect(await isOn()).toBe(false);
  });
});
