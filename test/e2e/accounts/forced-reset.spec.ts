import { describe, expect, it } from 'vitest';
import { PasswordReset, Suspensions, type AccountsOptions } from '../../../src/accounts/index.js';
import { AuditLog } from '../../../src/index.js';
import { run, type AppOptions } from '../../support/app.js';
import { BARE_DRIVER } from '../../support/environment.js';
import { actAs, supportGuards } from '../../support/impersonation.js';
import { bearer } from '../../support/pairs.js';
import { ANN, BOB, hashOf } from '../../support/users.js';
import { totp } from './authenticator.js';
import { outcome, startPasswordless, TOTP_SECRET, usePasskey } from './passwordless.js';
import { linkOf, newPassword, own, STRONG, who } from './support.js';

const ann = { id: 1 };

async function start(accounts: AccountsOptions = {}, options: AppOptions = {}) {
  const auth = { guards: supportGuards(), ...options.auth };
  const app = await startPasswordless({ tokens: { guard: 'app' }, ...accounts }, { ...options, auth });
  return {
    ...app,
    force: (user: object = ann) => app.nest.get(PasswordReset).force(user),
    reset: (token: string) => app.api().post('/reset-password', { token, ...newPassword() }),
    tryLogin: async (password = ANN.password) =>
      (await app.api().post('/login', { ...ANN, password })).status,
  };
}

describe('a forced reset', () => {
  it('voids the password, ends every login, token and link, and mails a link that says why', async () => {
    const app = await start({}, { auth: { audit: true } });
    const [browser, bobs] = [await app.login({ ...ANN, remember: true }), await app.login(BOB)];
    const { accessToken } = await app.auth.guard('app').grant(ann);
    const { plainText } = await app.auth.guard('api').issue(ann, { name: 'cli' });
    const mailed = await app.askForMail();
    await app.api().post('/forgot-password', ANN);
    const earlier = await app.nextToken();

    expect(await app.force()).toBe(true);
    const tokens = Object.entries({ app: accessToken, api: plainText, legacy: 'ann-token' });
    for (const [guard, token] of tokens) expect(await app.api(bearer(token)).who(`/${guard}/me`)).toBe(401);
    expect([await who(browser), await who(bobs), await app.tryLogin()]).toEqual([401, 2, 422]);
    expect(outcome(await mailed.client.post(mailed.link))).toEqual([422, 'invalid_link']);
    expect(outcome(await app.reset(earlier))).toEqual([422, 'invalid_link']);

    const mail = await app.nextMail();
    expect(mail).toMatchObject({ to: ANN.email, subject: 'Please choose a new password' });
    expect(mail.text).toContain('Your old password no longer works.');
    expect((await app.reset(linkOf(mail).split('/').pop()!)).status).toBe(200);
    expect(await app.tryLogin(STRONG)).toBe(200);
    const entries = await app.nest.get(AuditLog).list({ user: ann });
    expect(entries.filter(({ type }) => type === 'passwordResetForced')).toHaveLength(1);
  });

  it.skipIf(BARE_DRIVER)('is not undone if the app then saves the user that it gave', async () => {
    const app = await start();
    const user = await app.users.findOneOrFail({
      where: ann,
      select: { id: true, password: true, api_token: true },
    });
    await app.force(user);
    await app.users.save(Object.assign(user, { name: 'Ann (reset)' }));
    expect([await app.tryLogin(), await app.api(bearer('ann-token')).who('/legacy/me')]).toEqual([422, 401]);
    expect((await app.reset(await app.nextToken())).status).toBe(200);
  });

  it('ends, on another instance, the logins from both sides of an upgrade of the hash', async () => {
    const app = await start();
    const stronger = await start({}, { dataSource: app.dataSource, auth: { hashing: { rounds: 5 } } });
    await app.users.update(1, { password: hashOf(ANN.password) });
    const browsers = [await app.login(), await stronger.login()];
    expect(await Promise.all(browsers.map(who))).toEqual([1, 1]);
    await app.force();
    expect([...(await Promise.all(browsers.map(who))), await stronger.tryLogin()]).toEqual([401, 401, 422]);
  });

  it('is not held back by the limits on mails, and only its last link works', async () => {
    const app = await start({ throttle: { mails: { limit: 1 } } });
    await app.api().post('/forgot-password', ANN);
    const tokens = [await app.nextToken()];
    for (let times = 0; times < 6; times++) {
      expect(await app.force()).toBe(true);
      tokens.push(await app.nextToken());
    }
    const statuses = [];
    for (const token of tokens) statuses.push((await app.reset(token)).status);
    expect(statuses).toEqual([422, 422, 422, 422, 422, 422, 200]);
  });

  it('leaves the second factor and the passkeys, and a passkey then confirms the user', async () => {
    const app = await start();
    const key = await app.keyOf(ANN);
    await app.giveSecondFactor();
    const waiting = app.api();
    await waiting.post('/login', ANN);
    await app.force();
    const code = totp(TOTP_SECRET);
    expect(outcome(await waiting.post('/two-factor-challenge', { code }))).toEqual([
      422,
      'challenge_expired',
    ]);
    const client = app.api();
    await usePasskey(client, key);
    expect([await who(client), (await client.get('/sensitive')).status]).toEqual([1, 200]);
    await app.reset(await app.nextToken());
    expect((await app.api().post('/login', { ...ANN, password: STRONG })).body).toEqual({ two_factor: true });
  });

  it('works for a user without a password', async () => {
    const app = await start();
    await app.users.update(1, { password: null });
    const { client, link } = await app.askForMail();
    await client.post(link);
    expect([await who(client), await app.force(), await who(client)]).toEqual([1, true, 401]);
    await app.reset(await app.nextToken());
    expect(await app.tryLogin(STRONG)).toBe(200);
  });

  it.each(['', 'ann'])('changes nothing for a user whose address is "%s"', async (email) => {
    const app = await start();
    const browser = await app.login();
    await app.users.update(1, { email });
    await expect(app.force()).rejects.toThrow('has no e-mail address');
    await expect(app.force({ id: 99 })).rejects.toThrow('cannot find this user');
    await app.users.update(1, { email: ANN.email });
    expect([await who(browser), await app.tryLogin(), app.mails]).toEqual([1, 200, []]);
  });

  it('says so when the mail server refuses the mail for good', async () => {
    const refusal = Object.assign(new Error('No such mailbox'), { responseCode: 550, command: 'RCPT TO' });
    const transport = { sendMail: () => Promise.reject(refusal) };
    const app = await start({ mail: { transport, from: 'app@app.example' } });
    expect([await app.force(), await app.tryLogin()]).toEqual([false, 422]);
  });

  it('is refused to an impersonator', async () => {
    const app = await start();
    const support = own(await app.login(BOB));
    await actAs(support, 1);
    expect(outcome(await run(support, () => app.force()))).toEqual([403, 'impersonating']);
    expect(await app.tryLogin()).toBe(200);
  });

  it('leaves a suspension in force, and its link works once that is lifted', async () => {
    const app = await start({ suspension: true });
    await app.nest.get(Suspensions).suspend(ann);
    await app.force();
    const token = await app.nextToken();
    expect(outcome(await app.reset(token))).toEqual([403, 'account_suspended']);
    await app.nest.get(Suspensions).lift(ann);
    expect([await app.tryLogin(), (await app.reset(token)).status, await app.tryLogin(STRONG)]).toEqual([
      422, 200, 200,
    ]);
  });
});
