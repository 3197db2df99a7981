// The rules of ways-in.spec.ts, for the one way in that makes or takes over the account which it opens.
import { ForbiddenException } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import { TwoFactor } from '../../src/accounts/index.js';
import { LoginGates, Suspensions } from '../../src/index.js';
import { Invitations, Organizations, organizations } from '../../src/organizations/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { sdkToken, startIdentities } from '../e2e/accounts/identities.js';
import { TOTP_SECRET } from '../e2e/accounts/passwordless.js';
import { CAT, linkOf, newPassword } from '../e2e/accounts/support.js';
import { organizationsDataSource, outcome } from '../e2e/organizations/support.js';
import { PROVIDERS } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { interrupter } from '../support/interrupter.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { ANN, BOB } from '../support/users.js';

const THEIRS = newPassword('moss-lantern-river-12');

async function start(kind: string, inviteOnly = false) {
  const app = await startIdentities(
    { features: [organizations({ inviteOnly })] },
    {
      dataSource: await organizationsDataSource(),
      auth: { providers: { users: PROVIDERS.entity({ scope: { active: 1 } }) }, suspension: true },
    },
  );
  const { id } = await app.nest.get(Organizations).create('Acme', { id: 1 });
  const newClient = () => (kind === 'tokens' ? app.nativeApp() : app.api());

  async function invite(email: string) {
    await app.nest.get(Invitations).send({ email, organization: id });
    const find = () => app.mails.find(({ to, text }) => to === email && text.includes('/invitations/'));
    const [link, client] = [new URL(linkOf(await vi.waitUntil(find, 20_000))).pathname, newClient()];
    return { link, client, finish: (more = {}) => client.post(link, { ...newPassword(), ...more }) };
  }

  return {
    app,
    newClient,
    invite,
    userOf: (client: Browser) => client.who(kind === 'tokens' ? '/jwt/me' : '/web/me'),
    members: async () => (await app.nest.get(Organizations).members(id)).map(({ userId }) => userId),
    /** Somebody signs up with this address, and never proves it. */
    squat: async (email = CAT.email) => {
      await app.api().post('/register', { email, ...THEIRS });
      return app.users.findOneByOrFail({ email });
    },
  };
}

describe.each(['cookies', 'tokens'])("a login with an invitation's link, for %s,", (kind) => {
  describe.each(['a newcomer', 'an unproved account'])('to %s', (whom) => {
    async function begin() {
      const started = await start(kind);
      if (whom !== 'a newcomer') await started.squat();
      return { ...started, ...(await started.invite(CAT.email)) };
    }

    it('opens the account of the invited address, whichever one comes with it, and only once', async () => {
      const { client, finish, userOf, members } = await begin();
      expect([outcome(await finish({ email: BOB.email })), await userOf(client)]).toEqual([201, 3]);
      expect([await members(), outcome(await finish())]).toEqual([[1, 3], '422 invalid_link']);
    });

    it('is stopped by a login gate', async () => {
      const { app, client, finish, userOf } = await begin();
      const seen: unknown[] = [];
      app.nest.get(LoginGates).add(({ user }) => {
        seen.push((user as { id: number }).id);
        throw new ForbiddenException();
      });
      expect([(await finish()).status, await userOf(client), seen]).toEqual([403, 401, [3]]);
    });

    it('lets in only one of two clients that send it at once, whose password then counts', async () => {
      const { app, link, newClient, userOf } = await begin();
      const tries = ['plum-kettle-orbit-1', 'plum-kettle-orbit-2'].map((password) => ({
        password,
        client: newClient(),
      }));
      await Promise.all(tries.map(({ client, password }) => client.post(link, newPassword(password))));
      const results: unknown[] = [];
      for (const { client, password } of tries)
        results.push(
          [
            await userOf(client),
            (await app.api().post('/login', { email: CAT.email, password })).status,
          ].join(),
        );
      expect(new Set(results)).toEqual(new Set(['3,200', '401,422']));
    });
  });

  it('never opens an account that somebody has proved, nor changes its password', async () => {
    const { app, invite, userOf } = await start(kind);
    const { client, finish } = await invite(BOB.email);
    expect([outcome(await finish()), await userOf(client)]).toEqual(['401 unauthenticated', 401]);
    await app.login(BOB);
  });

  it('owes the second factor of an unproved account', async () => {
    const { app, invite, squat, userOf } = await start(kind);
    await app.nest.get(TwoFactor).import(await squat(), TOTP_SECRET);
    const { client, finish } = await invite(CAT.email);
    await finish();
    expect(await userOf(client)).toBe(401);
    await client.post('/two-factor-challenge', { code: totp(TOTP_SECRET) });
    expect(await userOf(client)).toBe(3);
  });

  it('tells a suspended user so, changes nothing, and works once that is lifted', async () => {
    const { app, invite, squat, userOf, members } = await start(kind);
    const [user, suspensions] = [await squat(), app.nest.get(Suspensions)];
    await suspensions.suspend(user, { reason: 'Chargebacks' });
    const { client, finish } = await invite(CAT.email);
    const reply = await finish();
    expect([outcome(reply), await userOf(client), await members()]).toEqual([
      '403 account_suspended',
      401,
      [1],
    ]);
    expect(reply.text).not.toContain('Chargebacks');
    await suspensions.lift(user);
    travel(MINUTE);
    expect([outcome(await finish()), await userOf(client)]).toEqual([201, 3]);
  });

  it('does not outlive a suspension that another request makes at any of its steps', async () => {
    const { app, invite, squat, userOf } = await start(kind);
    const [suspensions, during] = [app.nest.get(Suspensions), interrupter(app)];
    let nth = 0;
    for (let isStruck = true; isStruck; travel(60 * MINUTE)) {
      const user = await squat(`cat${++nth}@example.test`);
      const { client, finish } = await invite(user.email);
      ({ isStruck } = await during(nth, () => suspensions.suspend(user), finish));
      await suspensions.lift(user);
      expect(await userOf(client), `call ${nth}`).toBe(isStruck ? 401 : user.id);
    }
    expect(nth).toBeGreaterThan(3);
  });

  it("is refused for a user who has left the provider's scope, and makes no new one", async () => {
    const { app, invite, squat, userOf, members } = await start(kind);
    const { id } = await squat();
    const { client, finish } = await invite(CAT.email);
    await app.users.update(id, { active: 0 });
    expect((await finish()).status).toBe(422);
    await app.users.update(id, { active: 1 });
    expect([await userOf(client), await app.users.count(), await members()]).toEqual([401, 3, [1]]);
  });
});

describe.each(['cookies', 'tokens'])('inviteOnly, against an identity provider, for %s,', (kind) => {
  type Started = Awaited<ReturnType<typeof start>>;
  const arrive = async ({ app }: Started, client: Browser) =>
    kind === 'tokens'
      ? client.post('/auth/idp/token', { token: await sdkToken(client, app.idp) })
      : app.visit(client);

  it.each([true, false])('makes no account and sends no mail (the provider vouches: %s)', async (vouches) => {
    const started = await start(kind, true);
    const { app, newClient, userOf } = started;
    app.idp.account.email_verified = vouches;
    const client = newClient();
    expect([outcome(await arrive(started, client)), await userOf(client)]).toEqual([
      '403 identity_not_linked',
      401,
    ]);
    await app.close();
    expect([await app.users.count(), app.mails]).toEqual([2, []]);
  });

  it('finishes no sign-up that began before it was turned on', async () => {
    const open = await start(kind);
    open.app.idp.account.email_verified = false;
    const client = open.newClient();
    expect((await arrive(open, client)).status).toBe(202);
    const token = await open.app.nextToken();
    const { dataSource, idp, users } = open.app;
    const closed = await startIdentities(
      { features: [organizations({ inviteOnly: true })], social: { providers: { idp: idp.provider() } } },
      { dataSource },
    );
    const finishAt = ({ url }: { url: string }) =>
      Object.assign(client, { url }).post('/register/identity', { token });
    expect([(await finishAt(closed)).body.code, await users.count()]).toEqual(['identity_expired', 2]);
    expect((await finishAt(open.app)).status).toBe(201);
  });

  it('still logs in a user who has linked an identity', async () => {
    const started = await start(kind, true);
    await started.app.link(ANN);
    const client = started.newClient();
    await arrive(started, client);
    expect(await started.userOf(client)).toBe(1);
  });
});
