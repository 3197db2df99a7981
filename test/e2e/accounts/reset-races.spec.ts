import { describe, expect, it, vi } from 'vitest';
import { AddressProof } from '../../../src/accounts/core/logins/address-proof.js';
import { TwoFactor, type AccountsOptions } from '../../../src/accounts/index.js';
import {
  accessTokenGuard,
  getGuardToken,
  getUserProviderToken,
  Hasher,
  jwtGuard,
  sessionGuard,
} from '../../../src/index.js';
import { run } from '../../support/app.js';
import type { Browser, Reply } from '../../support/browser.js';
import { pause } from '../../support/lifecycle.js';
import { bearer } from '../../support/pairs.js';
import { ANN } from '../../support/users.js';
import { totp } from './authenticator.js';
import { CAT, linkOf, newPassword, own, startAccounts, STRONG, who } from './support.js';

const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const THIEFS = 'fog-lantern-quince-71';
const THIEFS_ADDRESS = 'thief@example.test';
const PROFILE = '/user/profile-information';

async function start(accounts: AccountsOptions = {}) {
  const guards = {
    web: sessionGuard({ provider: 'users' }),
    api: accessTokenGuard({ provider: 'users' }),
    jwt: jwtGuard({ provider: 'users' }),
  };
  const features = { tokens: { guard: 'jwt' }, apiTokens: { guard: 'api' }, profile: {}, ...accounts };
  const app = await startAccounts(features, { auth: { guards } });
  const tokenFor = async (address: string) => {
    const find = () => app.mails.findLast(({ to, text }) => to === address && /[0-9a-f]{64}/.test(text));
    const mail = await vi.waitUntil(find, { timeout: 20_000, interval: 5 });
    app.mails.splice(app.mails.indexOf(mail), 1);
    return linkOf(mail).split('/').pop()!;
  };
  const reset = async (email = ANN.email) => {
    await app.api().post('/forgot-password', { email });
    const body = { token: await tokenFor(email), ...newPassword() };
    expect((await app.api().post('/reset-password', body)).status).toBe(200);
  };
  return {
    ...app,
    tokenFor,
    reset,
    provider: app.nest.get(getUserProviderToken('users')),
    logsIn: async (password: string, email = ANN.email) =>
      (await app.api().post('/login', { email, password })).status === 200,
    withPair: async (body: object = ANN) =>
      app.api(bearer((await app.api().post('/token', body)).body.access_token)),
    /** Holds `request` at its first call of that method while Ann resets her password. */
    async overtake(request: () => Promise<Reply>, target: any, method: string, kind?: string) {
      const gate = pause();
      const real = target[method].bind(target);
      let isHeld = false;
      target[method] = async (...args: any[]) => {
        if (!isHeld && (!kind || kind === (args[0].kind ?? args[0]))) await ((isHeld = true), gate.wait());
        return real(...args);
      };
      const reply = request();
      await gate.reached;
      await reset();
      gate.release();
      return reply;
    },
  };
}

type App = Awaited<ReturnType<typeof start>>;
const change = (client: Browser) =>
  client.send('PUT', '/user/password', { body: { current_password: ANN.password, ...newPassword(THIEFS) } });

async function confirmed(app: App, body: object = ANN) {
  const client = await app.login(body);
  await client.post('/user/confirm-password', body);
  return client;
}

describe('a request that a reset overtakes', () => {
  const CHANGES: Record<string, (app: App) => Promise<() => Promise<Reply>>> = {
    'a session': (app) => app.login().then((thief) => () => change(thief)),
    'a pair of tokens': (app) => app.withPair().then((thief) => () => change(thief)),
    'the password alone': async (app) => () =>
      run(
        own(app.api()),
        async (auth) => (await auth.validate(ANN)) && auth.changePassword({ id: 1 }, THIEFS),
      ),
    async 'an access token and the password'(app) {
      const { plainText } = await app.auth.guard('api').issue({ id: 1 }, { name: 'Script' });
      return () =>
        run(
          own(app.api(bearer(plainText))),
          async (auth) =>
            (await auth.guard('api').confirmPassword(ANN.password)) && auth.changePassword({ id: 1 }, THIEFS),
        );
    },
  };

  it.each(Object.entries(CHANGES))('sets no password with %s', async (_, prepare) => {
    const app = await start();
    const { status } = await app.overtake(await prepare(app), app.provider, 'updatePassword');
    expect([status, await app.logsIn(THIEFS), await app.logsIn(STRONG)]).toEqual([401, false, true]);
  });

  it('gets no API token', async () => {
    const app = await start();
    const thief = await app.login();
    const create = () => thief.post('/user/api-tokens', { name: 'Way back' });
    const { status } = await app.overtake(create, app.nest.get(getGuardToken('api')), 'issue');
    expect([status, await app.auth.guard('api').tokens({ id: 1 })]).toEqual([401, []]);
  });

  it('begins no change of address', async () => {
    const app = await start();
    const thief = await confirmed(app);
    const ask = () => thief.send('PUT', PROFILE, { body: { email: THIEFS_ADDRESS } });
    const { status } = await app.overtake(ask, app.store, 'increment');
    const ann = await app.login({ ...ANN, password: STRONG });
    expect([status, (await ann.get(PROFILE)).body.pendingEmail]).toEqual([401, null]);
  });

  it('finishes no change of address', async () => {
    const app = await start();
    await (await confirmed(app)).send('PUT', PROFILE, { body: { email: THIEFS_ADDRESS } });
    const token = await app.tokenFor(THIEFS_ADDRESS);
    const use = () => app.api().post(`/email/change/${token}`);
    const { status } = await app.overtake(use, app.store, 'create', 'sign_up');
    expect([status, await app.logsIn(STRONG)]).toEqual([422, true]);
  });

  it('sees no secret that the owner then sets up', async () => {
    const app = await start();
    const thief = await confirmed(app);
    const begin = () => thief.post('/user/two-factor-authentication');
    const { status, body } = await app.overtake(begin, app.nest.get(AddressProof), 'demand');
    expect([status, body.secretKey]).toEqual([401, undefined]);
  });

  it('does not turn the old password and a code into a login', async () => {
    const app = await start();
    await app.nest.get(TwoFactor).import({ id: 1 }, KEY);
    const thief = app.api();
    await thief.post('/login', ANN);
    const answer = () => thief.post('/two-factor-challenge', { code: totp(KEY) });
    const { status } = await app.overtake(answer, app.store, 'delete', 'challenge');
    expect([status, await who(thief)]).toEqual([422, 401]);
  });
});

describe('a change of password still works', () => {
  it('when a login upgrades the hash at that moment', async () => {
    const app = await start();
    const ann = await app.login();
    const real = app.provider.updatePassword.bind(app.provider);
    vi.spyOn(app.provider, 'updatePassword').mockImplementationOnce(async (...args) => {
      vi.spyOn(app.nest.get(Hasher), 'needsRehash').mockReturnValueOnce(true);
      expect(await app.logsIn(ANN.password)).toBe(true);
      return real(...args);
    });
    expect([(await change(ann)).status, await who(ann), await app.logsIn(THIEFS)]).toEqual([200, 1, true]);
  });

  it.each(['web', 'jwt'])('twice in one request on the guard %s, which then issues a token', async (name) => {
    const app = await start();
    const ann = name === 'web' ? await app.login() : await app.withPair();
    const { status } = await run(own(ann), async (auth) => {
      await auth.guard(name).confirmPassword(ANN.password);
      for (const password of [THIEFS, STRONG]) await auth.guard(name).changePassword({ id: 1 }, password);
      await auth.guard('api').issue({ id: 1 }, { name: 'Script' });
    });
    expect([status, await ann.who(`/${name}/me`), await app.logsIn(STRONG)]).toEqual([200, 1, true]);
  });
});

describe('the takeover of an unproved account', () => {
  it.each(['a reset', 'a second sign-up'])(
    "by %s ends the stranger's pair and his change of address",
    async (how) => {
      const app = await start();
      const his = { email: CAT.email, ...newPassword(THIEFS) };
      await app.api().post('/register', his);
      await app.tokenFor(CAT.email);
      const { body: pair } = await app.api().post('/token', his);
      const phone = app.api(bearer(pair.access_token));
      await (await confirmed(app, his)).send('PUT', PROFILE, { body: { email: THIEFS_ADDRESS } });
      const link = await app.tokenFor(THIEFS_ADDRESS);
      expect(await phone.who('/jwt/me')).toBe(3);

      const cat = app.api();
      if (how === 'a reset') await app.reset(CAT.email);
      else {
        await cat.post('/register', CAT);
        await cat.post('/email/verify', { token: await app.tokenFor(CAT.email) });
      }
      expect([
        await phone.who('/jwt/me'),
        (await app.api().post('/token/refresh', pair)).status,
        (await app.api().post(`/email/change/${link}`)).status,
        await app.logsIn(STRONG, CAT.email),
      ]).toEqual([401, 401, 422, true]);
    },
  );

  it('is not barred by a second factor after the app has closed sign-up', async () => {
    const before = await start();
    const his = { email: CAT.email, ...newPassword(THIEFS) };
    await before.api().post('/register', his);
    const app = await startAccounts({ registration: undefined }, { dataSource: before.dataSource });
    const stranger = await confirmed(app as App, his);
    expect((await stranger.post('/user/two-factor-authentication')).body.code).toBe('email_not_verified');
  });
});
