import { describe, expect, it } from 'vitest';
import { AuditLog, sessionGuard } from '../../src/index.js';
import { run, startApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { actAs, startSupport, supportGuards } from '../support/impersonation.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { sessionOf } from '../support/routes.js';
import { saboteur } from '../support/saboteur.js';
import { at, startTenants, whose } from '../support/tenants.js';
import { ANN, BOB, ROOT } from '../support/users.js';

const ann = { id: 1 };

describe('impersonation', () => {
  it('makes the actor the target under a new session id, names them in events, and leads back', async () => {
    const app = await startSupport();
    const bob = await app.login(BOB);
    await run(bob, (_, request) => (sessionOf(request).cart = 'bob'));
    const before = bob.copy();
    app.events.length = 0;
    expect((await actAs(bob, 1)).result).toEqual([1, 2]);
    expect([await bob.who(), await before.who()]).toEqual([1, 401]);
    const seen = await run(bob, async (auth, request) => [
      (await auth.impersonator())?.id,
      sessionOf(request).cart,
    ]);
    expect(seen.result).toEqual([2, undefined]);
    // This request never asks for its user.
    await run(bob, (auth) => auth.validate(ANN));

    const during = bob.copy();
    const stopped = await run(bob, async (auth) => [
      await auth.stopImpersonating(),
      await auth.id(),
      await auth.impersonator(),
    ]);
    expect(stopped.result).toEqual([true, 2, null]);
    const events = app.events.slice(app.events.findIndex(({ type }) => type === 'impersonationStarted'));
    expect(new Set(events.map(({ type }) => type))).toEqual(
      new Set(['impersonationStarted', 'authenticated', 'validated', 'impersonationStopped']),
    );
    for (const event of events)
      expect(event).toMatchObject({ user: ann, actor: { id: 2 }, actorGuard: 'web' });
    expect([await bob.who(), await during.who()]).toEqual([2, 401]);
    expect((await run(bob, (auth) => auth.stopImpersonating())).result).toBe(false);
  });

  it('refuses a guest, a user without the right, oneself, and a second level', async () => {
    const app = await startSupport();
    const [own, bob] = [await app.login(ANN), await app.login(BOB)];
    expect((await actAs(app.browser(), 1)).status).toBe(401);
    expect((await actAs(own, 2)).body).toMatchObject({ statusCode: 403, code: 'impersonation_denied' });
    expect((await actAs(bob, 2)).status).toBe(403);
    await sql(app.dataSource, 'UPDATE users SET role = 2');
    await actAs(bob, 1);
    expect((await actAs(bob, 2)).body).toMatchObject({ statusCode: 403, code: 'impersonating' });
    expect([await own.who(), await bob.who()]).toEqual([1, 1]);
  });

  type App = Awaited<ReturnType<typeof startSupport>>;
  it.each<[string, (app: App) => unknown, number]>([
    ['the actor loses the right', (app) => sql(app.dataSource, 'UPDATE users SET role = 1'), 2],
    ['the actor is logged out', (app) => app.auth.logoutEverywhere({ id: 2 }), 401],
    [
      'the actor gets a new password',
      (app) => sql(app.dataSource, "UPDATE users SET password = 'x' WHERE id = 2"),
      401,
    ],
    ['the target logs out everywhere', (app) => app.auth.logoutEverywhere(ann), 2],
    ['the target gets a new password', (app) => app.auth.changePassword(ann, 'another-secret'), 2],
    ['the target is deleted', (app) => sql(app.dataSource, 'DELETE FROM users WHERE id = 1'), 2],
    ['its lifetime is over', () => travel(31 * MINUTE), 2],
  ])('ends for good when %s', async (_, happen, then) => {
    const app = await startSupport();
    const bob = await app.login(BOB);
    await actAs(bob, 1);
    await happen(app);
    expect(await bob.who()).toBe(then);
    await sql(app.dataSource, 'UPDATE users SET role = 2');
    expect(await bob.who()).toBe(then);
    expect(app.events.filter(({ type }) => type === 'impersonationStopped')).toMatchObject([
      { actor: { id: 2 }, actorGuard: 'web' },
    ]);
  });

  it("does not send a form that was meant for the target to the actor's account", async () => {
    const app = await startSupport();
    const bob = await app.login(BOB);
    await actAs(bob, 1);
    travel(31 * MINUTE);
    expect([(await bob.post('/orders')).status, await bob.who()]).toEqual([401, 2]);
  });

  it('is never remembered, and a logout ends both logins', async () => {
    const app = await startSupport();
    const bob = await app.login({ ...BOB, remember: true });
    await actAs(bob, 1);
    expect(await bob.dropSession().who()).toBe(2);
    // As with any closed browser, the record would stay until it expires.
    await app.auth.logoutEverywhere(ann);
    await actAs(bob, 1);
    const copy = bob.copy();
    await bob.post('/logout');
    expect(app.events.at(-1)).toMatchObject({ type: 'logout', user: { id: 2 } });
    expect([await bob.who(), await copy.who(), await app.auth.logins(ann)]).toEqual([401, 401, []]);
  });

  it("shows in the target's device list, where they can end it", async () => {
    const app = await startSupport();
    const [own, bob] = [await app.login(ANN), await app.login(BOB)];
    await actAs(bob, 1);
    const others = (await run(own, (auth) => auth.logins())).result.filter(({ current }) => !current);
    expect(others).toMatchObject([{ impersonated: true }]);
    await run(own, (auth) => auth.revokeLogin(others[0]!.id));
    expect(await bob.who()).toBe(2);
  });

  it('changes no credential, and logs each try under the actor', async () => {
    const app = await startSupport();
    const token = await app.auth.issue(ann, { name: 'Own' });
    const [own, bob] = [await app.login(ANN), await app.login(BOB)];
    await actAs(bob, 1);
    const tries: [string, (auth: typeof app.auth) => Promise<unknown>][] = [
      ['changePassword', (auth) => auth.changePassword(ann, 'taken-over')],
      ['issue', (auth) => auth.guard('api').issue(ann, { name: 'Mine' })],
      ['revoke', (auth) => auth.revoke(ann, token.id)],
      ['revokeTokens', (auth) => auth.revokeTokens(ann)],
      ['grant', (auth) => auth.grant(ann)],
      ['grant', (auth) => auth.attemptGrant(ANN)],
      ['login', (auth) => auth.login(ann, true)],
      ['login', (auth) => auth.guard('shop').loginUsingId(1)],
      ['confirmPassword', (auth) => auth.confirmPassword(ANN.password)],
      ['logoutEverywhere', (auth) => auth.logoutEverywhere()],
      ['logoutOtherDevices', (auth) => auth.logoutOtherDevices(ANN.password)],
      [
        'revokeLogin',
        async (auth) => auth.revokeLogin((await auth.logins()).find((one) => !one.current)!.id),
      ],
      ['forgetUser', (auth) => auth.forgetUser(ann)],
      ['issue', (auth) => auth.onceUsingId(1).then(() => auth.issue(ann, { name: 'Mine' }))],
      ['payout', (auth) => auth.assertNotImpersonating('payout')],
    ];
    for (const [, script] of tries)
      expect((await run(bob, script)).body).toMatchObject({ statusCode: 403, code: 'impersonating' });

    const entries = await app.nest.get(AuditLog).list({ user: 2 });
    expect(entries.filter(({ type }) => type === 'impersonationRefused').reverse()).toMatchObject(
      tries.map(([action]) => ({ action, user: 1, actor: 2, actorGuard: 'web' })),
    );
    expect([await own.who(), await bob.who(), await app.auth.validate(ANN)]).toEqual([1, 1, true]);
    expect(await app.auth.tokens(ann)).toMatchObject([{ id: token.id }]);
  });

  it('takes its actors from a guard of their own, and ends with their login there', async () => {
    const app = await startSupport({ actorGuard: 'admin', allow: (actor) => actor.email === ROOT.email });
    expect((await actAs(await app.login(BOB), 1)).status).toBe(401);
    const root = await app.login({ ...ROOT, guard: 'admin' });
    await actAs(root, 1);
    expect([(await root.get('/me')).body.email, (await root.get('/admin/me')).body.email]).toEqual([
      ANN.email,
      ROOT.email,
    ]);
    await root.post('/logout', { guard: 'admin' });
    expect([await root.who(), await app.auth.logins(ann)]).toEqual([401, []]);
  });

  it('starts, stops and logs out with CSRF tokens', async () => {
    const app = await startApp({ auth: { guards: supportGuards(), csrf: { token: true } } });
    const bob = app.browser();
    const withToken = async () => {
      const { result } = await run(bob, (auth) => auth.csrfToken(), { method: 'GET' });
      bob.headers['x-csrf-token'] = result;
      return bob;
    };
    await (await withToken()).post('/login', BOB);
    expect((await actAs(await withToken(), 1)).result).toEqual([1, 2]);
    expect((await run(await withToken(), (auth) => auth.stopImpersonating())).result).toBe(true);
    await actAs(await withToken(), 1);
    expect([(await (await withToken()).post('/logout')).status, await bob.who()]).toEqual([200, 401]);
  });

  it.each([
    ['starts', (bob: Browser) => actAs(bob, 1), 1, [2]],
    ['goes on', (bob: Browser) => bob.get('/me'), 1, [1]],
    // Its record may have gone before the failure.
    ['stops', (bob: Browser) => run(bob, (auth) => auth.stopImpersonating()), 2, [1, 2]],
  ])(
    '%s or gives a 5xx, and logs nobody out, whichever call goes wrong',
    async (step, act, after, afterFailure) => {
      const app = await startSupport();
      const during = saboteur(app);
      for (const fault of ['fails', 'lost', 'late'] as const) {
        for (let nth = 1, struck = 'none yet'; struck; nth++) {
          const bob = await app.login(BOB);
          if (step !== 'starts') await actAs(bob, 1);
          const result = await during(fault, nth, () => act(bob));
          struck = result.struck;
          const what = `call ${nth}, ${struck}: ${fault}`;
          const { status } = result.reply;
          expect(status < 400 || (status >= 500 && struck !== ''), what).toBe(true);
          expect(status < 400 ? [after] : afterFailure, what).toContain(await bob.who());
          for (const id of [1, 2]) await app.auth.logoutEverywhere({ id });
        }
      }
    },
  );

  it('stays in its tenant', async () => {
    const guards = { web: sessionGuard({ provider: 'users', impersonation: { allow: () => true } }) };
    const app = await startTenants('a column', { auth: { guards } });
    const bob = await app.login(BOB, at('acme'));
    const foreign = await app.member('bolt');
    expect((await run(bob, (auth) => auth.impersonate(foreign))).status).toBe(500);
    await actAs(bob, 1);
    expect([await whose(bob, 'bolt'), await whose(bob, 'acme'), await bob.who()]).toEqual([401, 'acme', 1]);
  });

  it('names a mistake in its options at start-up', async () => {
    const start = (impersonation: any) =>
      startApp({ auth: { guards: { web: sessionGuard({ provider: 'users', impersonation }) } } });
    await expect(start(true)).rejects.toThrow('"guards.web.impersonation.allow" must be a function');
    await expect(start({ allow: () => true, actorGuard: 'staff' })).rejects.toThrow('Use one of: web.');
  });
});
