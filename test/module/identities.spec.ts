import { Injectable } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import { AccountsModule, type Mail, type NewUser } from '../../src/accounts/index.js';
import { jwtGuard } from '../../src/index.js';
import { Social } from '../../src/social/index.js';
import { keepingState, sdkToken, startIdentities } from '../e2e/accounts/identities.js';
import { outcome } from '../e2e/accounts/passwordless.js';
import { APP_URL, linkOf, startAccounts, who } from '../e2e/accounts/support.js';
import { PROVIDERS, startApp } from '../support/app.js';
import { PAGE } from '../support/browser.js';
import { STAND_INS, startOidc } from '../support/social/providers.js';
import { visitProvider } from '../support/social/visit.js';
import { User } from '../support/users.js';

describe.each(Object.keys(STAND_INS) as (keyof typeof STAND_INS)[])(
  'Accounts with the stand-in for %s',
  (name) => {
    it('signs up, logs in again, and takes a native token once', async () => {
      const idp = await STAND_INS[name]();
      const provider = idp.provider(name === 'oauth2' ? { isOwnToken: () => true } : {});
      const app = await startIdentities(
        { social: { providers: { [name]: provider } } },
        { auth: { csrf: { token: true } } },
      );
      const [first, second] = [app.pages(), app.pages()];
      const { headers } = await app.visit(first, `/auth/${name}/redirect`);
      const vouches = !['microsoft', 'line', 'facebook'].includes(name);
      expect(headers.location).toBe(vouches ? '/' : '/register/identity');
      if (!vouches) {
        const tab = await app.open(new URL(linkOf(await app.nextMail())).pathname, first);
        await tab.submit(tab.forms[0]!);
      }
      await app.visit(second, `/auth/${name}/redirect`);
      expect([await who(first), await who(second)]).toEqual([3, 3]);

      const client = app.nativeApp();
      const hasIdToken = !['oauth2', 'github', 'facebook'].includes(name);
      const token = hasIdToken ? await sdkToken(client, idp, {}, name) : idp.accessToken();
      const copy = client.copy();
      const send = (one: typeof client) => one.post(`/auth/${name}/token`, { token });
      if (hasIdToken) expect(outcome(await send(app.nativeApp()))).toEqual([400, 'identity_expired']);
      await send(client);
      expect([await client.who('/jwt/me'), outcome(await send(copy))]).toEqual([
        3,
        [400, 'identity_expired'],
      ]);
    });
  },
);

it.each([
  [{ social: true }, /"providers" needs a provider/],
  [{ social: { linkByEmail: true }, emailVerification: false }, /linkByEmail" needs "emailVerification"/],
  [{ social: { linkByEmail: ['gogle'] } }, /must be true, false, or a list of: idp/],
  [{ social: { linkByMail: true } }, /"social.linkByMail" is no option/],
])('does not start with %j', async ({ social, ...rest }, message) => {
  const providers = { idp: (await startOidc()).provider() };
  const options = { ...rest, social: social === true || { providers, ...(social as object) } };
  await expect(startAccounts(options)).rejects.toThrow(message);
});

it("takes its providers from a factory, needs no mail, and gives Social to the app's own classes", async () => {
  @Injectable()
  class Own {
    constructor(readonly social: Social) {}
  }
  const idp = await startOidc();
  idp.account.email_verified = false;
  const create = ({ email, passwordHash }: NewUser): unknown =>
    app.dataSource.getRepository(User).insert({ email, password: passwordHash });
  const accounts = AccountsModule.forRootAsync({
    social: true,
    registration: { create },
    useFactory: () => ({ appUrl: APP_URL, social: { providers: { idp: idp.provider() } } }),
  });
  const app = await startAccounts(
    { emailVerification: false },
    { module: { imports: [accounts], providers: [Own] } },
  );
  const browser = app.pages();
  await visitProvider(browser, '/auth/idp/redirect');
  expect(await who(browser)).toBe(3);
  expect(await app.nest.get(Own).social.callbackUrl('idp')).toBe(`${APP_URL}/auth/idp/callback`);
});

it('links a new user who awaits approval, and lets them in after it', async () => {
  const create = ({ email, passwordHash }: NewUser): unknown =>
    app.users.insert({ email, password: passwordHash, active: 0 });
  const providers = { users: PROVIDERS.entity({ scope: { active: 1 } }) };
  const app = await startIdentities({ registration: { create } }, { auth: { providers } });
  const browser = app.api();
  expect([(await app.visit(browser)).status, await who(browser)]).toEqual([201, 401]);
  expect(outcome(await app.visit(browser))).toEqual([403, 'identity_not_linked']);
  await app.users.update(3, { active: 1 });
  await app.visit(browser);
  expect(await who(browser)).toBe(3);
});

it("finishes a native app's sign-up by the mailed token, in an app that has no session guard", async () => {
  const idp = await startOidc();
  const mails: Mail[] = [];
  const create = ({ email, passwordHash }: NewUser): unknown =>
    app.dataSource.getRepository(User).insert({ email, password: passwordHash });
  const accounts = AccountsModule.forRoot({
    appUrl: APP_URL,
    mail: { transport: { sendMail: (mail) => mails.push(mail) }, from: 'app@app.example' },
    registration: { create },
    tokens: { guard: 'jwt' },
    links: { identitySignUp: ({ token }) => `${APP_URL}/open/${token}` },
    social: { providers: { idp: idp.provider() } },
  });
  const guards = { jwt: jwtGuard({ provider: 'users' }) };
  const app = await startApp({ routes: false, auth: { guards }, module: { imports: [accounts] } });
  const client = keepingState(app.browser());
  const token = await sdkToken(client, idp, { email_verified: false });
  expect(await client.post('/auth/idp/token', { token })).toMatchObject({
    status: 202,
    body: { sign_up: 'link' },
  });
  await vi.waitUntil(() => mails.length > 0, { timeout: 20_000 });
  await client.post('/register/identity', { token: linkOf(mails[0]!).split('/').pop() });
  expect((await client.get('/user/identities')).body).toMatchObject([{ subject: 'ann-1' }]);
  expect((await app.browser(PAGE).get('/auth/idp/redirect')).status).toBe(404);
});
