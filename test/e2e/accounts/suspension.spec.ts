import { describe, expect, it } from 'vitest';
import { Suspensions, type AccountsOptions } from '../../../src/accounts/index.js';
import { Suspensions as OfCore } from '../../../src/index.js';
import { startApp, type AppOptions } from '../../support/app.js';
import { travel } from '../../support/lifecycle.js';
import { ANN, BOB } from '../../support/users.js';
import { totp } from './authenticator.js';
import { askForCodes } from './device-login.js';
import { startIdentities } from './identities.js';
import { outcome, startPasswordless, TOTP_SECRET, usePasskey } from './passwordless.js';
import { newPassword, STRONG, submit, visible, who } from './support.js';

const ann = { id: 1 };
const SUSPENDED = [403, 'account_suspended'];

async function start(accounts: AccountsOptions = {}, options: AppOptions = {}) {
  const app = await startPasswordless({ suspension: true, ...accounts }, options);
  return {
    ...app,
    suspensions: app.nest.get(Suspensions),
    reset: (token: string) => app.api().post('/reset-password', { token, ...newPassword() }),
    async resetToken() {
      await app.api().post('/forgot-password', ANN);
      return app.nextToken();
    },
  };
}

describe('a suspended user', () => {
  it.each([
    ['AccountsModule', { suspension: true }, {}],
    ['AuthModule', { suspension: undefined }, { suspension: true }],
  ])('reads why on the login page, but not the reason, with the option on %s', async (_, accounts, auth) => {
    const app = await start(accounts, { auth });
    expect(Suspensions).toBe(OfCore);
    await app.suspensions.suspend(ann, { reason: 'Chargebacks' });
    expect(outcome(await app.api().post('/login', ANN))).toEqual(SUSPENDED);
    for (const [language, words] of [
      ['en', 'This account is suspended.'],
      ['ja', 'このアカウントは利用停止中です。'],
    ]) {
      const { status, text } = await submit(app.pages({ 'accept-language': language }), '/login', ANN);
      expect([status, text.includes(words!), text.includes('type="password"')]).toEqual([403, true, true]);
      expect(text).not.toContain('Chargebacks');
    }
  });

  it('looks to a guest like any other', async () => {
    const app = await start();
    await app.suspensions.suspend(ann);
    const seenOf = async ({ email }: typeof ANN) => {
      const replies = [];
      for (const path of ['/login', '/token', '/forgot-password', '/login/link', '/register'])
        replies.push(await app.api().post(path, { email, ...newPassword() }));
      return replies.map(visible).map(({ status, text }) => [status, text]);
    };
    expect(await seenOf(ANN)).toEqual(await seenOf(BOB));
  });

  it('keeps their password, second factor and passkey', async () => {
    const app = await start();
    const key = await app.keyOf(ANN);
    await app.giveSecondFactor();
    await app.suspensions.suspend(ann);
    expect(outcome(await app.api().post('/login', ANN))).toEqual(SUSPENDED);
    await app.suspensions.lift(ann);
    const [typed, touched] = [app.api(), app.api()];
    expect((await typed.post('/login', ANN)).body).toEqual({ two_factor: true });
    await typed.post('/two-factor-challenge', { code: totp(TOTP_SECRET) });
    await usePasskey(touched, key);
    expect([await who(typed), await who(touched)]).toEqual([1, 1]);
  });

  it.each(['this app', 'a back office without Accounts'])(
    'loses their links, codes, challenges and approvals for good, if %s suspends them',
    async (where) => {
      const app = await start({ deviceLogin: true });
      const office = await startApp({ dataSource: app.dataSource, auth: { suspension: true } });
      const device = await askForCodes(app.api());
      expect((await device.approveAs(await app.confirmed())).status).toBeLessThan(300);
      const token = await app.resetToken();
      const { client, link, code } = await app.askForMail();
      await app.giveSecondFactor();
      const waiting = app.api();
      expect((await waiting.post('/login', ANN)).body).toEqual({ two_factor: true });
      travel(10);

      const suspensions = (where === 'this app' ? app : office).nest.get(Suspensions);
      await suspensions.suspend(ann);
      await suspensions.lift(ann);
      const replies = [
        await app.reset(token),
        await client.post(link),
        await client.post('/login/code', { code }),
        await waiting.post('/two-factor-challenge', { code: totp(TOTP_SECRET) }),
      ];
      expect(replies.map(({ body }) => body.code)).toEqual([
        'invalid_link',
        'invalid_link',
        'invalid_code',
        'challenge_expired',
      ]);
      expect(await device.hears()).toBe('access_denied');
    },
  );

  it('gets a reset link, which changes nothing until the suspension is over', async () => {
    const app = await start();
    await app.suspensions.suspend(ann);
    const token = await app.resetToken();
    expect(outcome(await app.reset(token))).toEqual(SUSPENDED);
    await app.suspensions.lift(ann);
    await app.login();
    expect((await app.reset(token)).status).toBe(200);
    await app.login({ ...ANN, password: STRONG });
  });

  it('gets no identity linked by their address', async () => {
    const app = await startIdentities({ suspension: true, social: { linkByEmail: true } });
    const { client, link } = await app.askForMail();
    await client.post(link);
    app.idp.account = { sub: 'ann-1', email: ANN.email, email_verified: true };
    await app.nest.get(Suspensions).suspend(ann);
    expect(outcome(await app.visit())).toEqual(SUSPENDED);
    const page = await app.visit(app.pages());
    expect([page.status, page.text.includes('This account is suspended.')]).toEqual([403, true]);
    expect(app.types()).not.toContain('identityLinked');
  });

  it('later finds the suspension in their activity, without its reason', async () => {
    const app = await start({ activity: true }, { auth: { audit: true } });
    await app.suspensions.suspend(ann, { reason: 'Chargebacks' });
    await app.suspensions.lift(ann);
    const { text, reply } = await (await app.logIn()).open('/user/activity');
    expect(text).toMatch(/Suspension lifted.*Account suspended/s);
    expect(reply.text + (await (await app.login()).get('/user/activity')).text).not.toContain('Chargebacks');
  });
});
