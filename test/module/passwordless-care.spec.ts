import { describe, expect, it } from 'vitest';
import { Identities, type AccountsOptions } from '../../src/accounts/index.js';
import { memoryStore } from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { startIdentities } from '../e2e/accounts/identities.js';
import { addPasskey, codeOf, otherThan, outcome, usePasskey } from '../e2e/accounts/passwordless.js';
import { TWO_FACTOR } from '../e2e/accounts/people.js';
import { APP_URL, linkOf, newPassword, STRONG, who } from '../e2e/accounts/support.js';
import type { Browser } from '../support/browser.js';
import { DAY, MINUTE, travel } from '../support/lifecycle.js';
import { saboteur } from '../support/saboteur.js';
import { SecurityKey } from '../support/security-key.js';
import { startOAuth2 } from '../support/social/providers.js';
import { CLIENT } from '../support/social/stand-in.js';
import { ANN, BOB } from '../support/users.js';

type App = Awaited<ReturnType<typeof startIdentities>>;

const NO_MAIL = { mail: undefined, magicLink: false, passwordReset: false, emailVerification: false };

/** One store holds the lasting records too, so that their calls meet each fault as well. */
function startFaulty(accounts: Parameters<typeof startIdentities>[0]) {
  const store = memoryStore();
  return startIdentities(accounts, { auth: { store, lastingStore: store } });
}

async function enrol(client: Browser) {
  const { secretKey } = (await client.post(TWO_FACTOR)).body;
  return (await client.post('/user/confirmed-two-factor-authentication', { code: totp(secretKey) })).status;
}

describe('a password reset', () => {
  async function reset(app: App, { email } = ANN) {
    await app.api().post('/forgot-password', { email });
    const token = await app.nextToken();
    const earlier = app.mails.length;
    await app.api().post('/reset-password', { token, ...newPassword() });
    return () => app.mails.slice(earlier).filter(({ to }) => to === email);
  }

  it('tells the owner of the passkeys and identities that still log in', async () => {
    const app = await startIdentities();
    await app.keyOf();
    await app.link();
    const bobs = await reset(app, BOB);
    await app.nextMail();
    const anns = await reset(app);
    await expect.poll(() => anns().length, { timeout: 10_000 }).toBe(3);
    const about = (word: RegExp) => anns().find(({ subject }) => word.test(subject))!;
    expect(linkOf(about(/passkeys/))).toBe(`${APP_URL}/user/passkeys`);
    expect(linkOf(about(/linked/))).toBe(`${APP_URL}/user/identities`);
    expect([about(/linked/).text, bobs().length]).toEqual([expect.stringContaining('Acme'), 1]);
  });

  it('is not passed off as enough in the mail about a new passkey or identity', async () => {
    const app = await startIdentities();
    await app.keyOf();
    await app.link();
    expect(app.mails.map(({ text }) => text.includes('A new password alone'))).toEqual([true, true]);
  });

  it('allows at most twice the guesses in the window that follows it', async () => {
    const app = await startIdentities();
    await reset(app);
    const ann = await app.login({ ...ANN, password: STRONG });
    await ann.post('/logout');
    const statuses = [];
    for (let guess = 0; guess < 11; guess++) statuses.push((await ann.post('/login', ANN)).status);
    expect([statuses[4], statuses[10]]).toEqual([422, 429]);
  });
});

it('reports a wrong mailed code under the account that it was tried on', async () => {
  const app = await startIdentities();
  const { client, code } = await app.askForMail();
  await client.post('/login/code', { code: otherThan(code) });
  await client.post('/login/code', { code });
  await client.post('/user/confirm-code/send');
  await client.post('/user/confirm-code', { code: otherThan(codeOf(await app.nextMail())) });
  expect(app.events.filter(({ type }) => type === 'failed').map(({ user }) => user?.id)).toEqual([1, 1]);
});

it("takes a native app's access token once, also if it has the form of a JWT", async () => {
  const chat = await startOAuth2();
  const app = await startIdentities({
    social: { providers: { chat: chat.provider({ isOwnToken: () => true }) } },
  });
  const token = 'header.claims.signature';
  chat.tokens.set(token, { clientId: CLIENT.clientId, account: chat.account });
  const send = async (client = app.nativeApp()) => {
    await client.get('/auth/chat/nonce');
    return outcome(await client.post('/auth/chat/token', { token }));
  };
  expect([await send(), await send()]).toEqual([
    [201, undefined],
    [400, 'identity_expired'],
  ]);
});

it('keeps a user with a passkey to the set-up of a required factor, since their password is still one', async () => {
  let isRequired = false;
  const app = await startIdentities({ twoFactor: { required: () => isRequired } });
  const [key, ann] = [await app.keyOf(), app.api()];
  isRequired = true;
  await usePasskey(ann, key);
  expect(outcome(await ann.get('/web/me'))).toEqual([403, 'two_factor_setup_required']);
  await usePasskey(ann, key, '/passkeys/confirm');
  expect([await enrol(ann), await who(ann)]).toEqual([200, 1]);
});

describe.each<[string, AccountsOptions]>([
  ['with mail', { magicLink: false }],
  ['without mail', NO_MAIL],
])('in an app %s', (_, mail) => {
  const ONLY_WAYS = {
    async 'a passkey'(app: App, client: Browser) {
      const key = new SecurityKey();
      await addPasskey(await app.confirmed(), key);
      await app.users.update(1, { password: null });
      await usePasskey(client, key);
      return () => usePasskey(client, key, '/passkeys/confirm');
    },
    async 'an identity'(app: App, client: Browser) {
      await app.visit(client);
      return () => {
        app.idp.claims = { auth_time: Math.floor(Date.now() / 1000) };
        return app.visit(client, '/auth/idp/confirm');
      };
    },
  };

  it.each(Object.entries(ONLY_WAYS))(
    'a user who has only %s passes every confirmed route',
    async (_, logIn) => {
      const deleted: unknown[] = [];
      const deletion = { delete: ({ id }: { id?: unknown }) => void deleted.push(id) };
      const app = await startIdentities({ ...mail, deletion });
      const client = app.api();
      const confirm = await logIn(app, client);
      const id = await who(client);
      const steps = [
        () => client.get('/sensitive'),
        () => client.get('/user/passkeys/options'),
        () => client.post('/user/identities', { provider: 'idp' }),
        () => client.post(TWO_FACTOR),
        () => client.send('DELETE', '/user/devices'),
        () => client.send('PUT', '/user/password', { body: newPassword() }),
        () => client.send('DELETE', '/user'),
      ];
      for (const step of steps) {
        travel(16 * MINUTE);
        expect((await step()).status, String(step)).toBe(423);
        await confirm();
        expect((await step()).status, String(step)).toBeLessThan(300);
      }
      expect(deleted).toEqual([id]);
    },
  );
});

describe.each(['fails', 'cut'] as const)('an outage (any one call: %s)', (fault) => {
  it('leaves no account that its identity cannot reach, when it strikes a sign-up', async () => {
    const app = await startFaulty(NO_MAIL);
    const during = saboteur(app);
    for (let nth = 1, struck = 'none yet'; struck; nth++) {
      const email = `cat${nth}@example.test`;
      app.idp.account = { sub: email, email, email_verified: true };
      const client = app.api();
      const result = await during(fault, nth, () => app.visit(client));
      struck = result.struck;
      // The locks on the address and the identity may have stayed behind.
      travel(60 * MINUTE);
      if (result.reply.status >= 400) {
        expect(result.reply.status, `call ${nth}, ${struck}`).toBeGreaterThanOrEqual(500);
        await app.visit(client);
      }
      const users = await app.users.findBy({ email });
      expect([await who(client)], `call ${nth}, ${struck}`).toEqual(users.map(({ id }) => id));
      const { body } = await client.get('/user/identities');
      const unlinking = await app.nest
        .get(Identities)
        .unlink(users[0]!, body[0].id)
        .catch((error) => error.code);
      expect(unlinking, `call ${nth}, ${struck}`).toBe('last_way_in');
    }
  });

  it('adds a passkey whole or not at all, and never takes the last one', async () => {
    const app = await startFaulty(NO_MAIL);
    const during = saboteur(app);
    let key = new SecurityKey();
    await addPasskey(await app.confirmed(), key);
    await app.users.update(1, { password: null });
    for (let nth = 1, struck = 'none yet'; struck; nth++) {
      travel(DAY);
      const [ann, next] = [app.api(), new SecurityKey()];
      expect((await usePasskey(ann, key)).status).toBe(200);
      const [{ id }] = (await ann.get('/user/passkeys')).body;
      const remove = () => ann.send('DELETE', `/user/passkeys/${id}`);
      expect([422, 500, 503]).toContain((await during(fault, nth, remove)).reply.status);
      const credential = next.create((await ann.get('/user/passkeys/options')).body.options);
      const added = await during(fault, nth, () => ann.post('/user/passkeys', { name: 'Next', credential }));
      struck = added.struck;
      expect([200, 500, 503]).toContain(added.reply.status);
      const isListed = (await ann.get('/user/passkeys')).body.length === 2;
      expect((await usePasskey(app.api(), next)).status).toBe(isListed ? 200 : 422);
      if (added.reply.status === 200) expect(isListed).toBe(true);
      travel(2 * MINUTE);
      if (isListed && (await remove()).status === 200) key = next;
    }
  });
});
