import { SignJWT } from 'jose';
import { describe, expect, it, vi } from 'vitest';
import {
  basicGuard,
  issuerGuard,
  memoryStore,
  requestGuard,
  sessionGuard,
  Suspensions,
  AuditLog,
  type AuthModuleOptions,
  type AuthRequest,
} from '../../src/index.js';
import { actingAs } from '../../src/testing/index.js';
import { run, startApp, type AppOptions } from '../support/app.js';
import type { Reply } from '../support/browser.js';
import { recordQueries, sql } from '../support/database.js';
import { BARE_DRIVER } from '../support/environment.js';
import { actAs, supportGuards } from '../support/impersonation.js';
import { interrupter } from '../support/interrupter.js';
import { logs, MINUTE, travel } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { at, seedTenants, startTenants, TENANCIES, whose } from '../support/tenants.js';
import { ANN, BOB, ROOT, User } from '../support/users.js';

const [ann, bob] = [{ id: 1 }, { id: 2 }];
const ISSUER_SECRET = 'a secret of thirty-two bytes or more';
const SUSPENDED = [403, 'account_suspended'];
const outcome = ({ status, body }: Reply) => [status, body?.code];
const basic = ({ email, password }: typeof ANN) => ({
  authorization: `Basic ${btoa(`${email}:${password}`)}`,
});
const fromHeader = (request: AuthRequest) => JSON.parse(request.header('x-user') ?? 'null');
const as = (user: object) => ({ 'x-user': JSON.stringify(user) });

async function issuerToken() {
  const jwt = new SignJWT({ sub: 'U001' }).setProtectedHeader({ alg: 'HS256' }).setIssuedAt();
  return bearer(await jwt.setExpirationTime('1h').sign(Buffer.from(ISSUER_SECRET)));
}

async function start(auth: Partial<AuthModuleOptions> = {}, options: AppOptions = {}) {
  const guards = {
    ...supportGuards(),
    basic: basicGuard({ provider: 'users' }),
    idp: issuerGuard({ provider: 'users', secret: ISSUER_SECRET, user: ({ sub }) => ({ user_code: sub }) }),
    header: requestGuard(fromHeader),
    own: { useValue: { user: fromHeader } },
  };
  const app = await startApp({ ...options, auth: { guards, suspension: true, ...auth } });
  const ask = (guard: string, headers: Record<string, string>) => app.browser(headers).get(`/${guard}/me`);
  return {
    ...app,
    ask,
    suspensions: app.nest.get(Suspensions),
    tryLogin: (body: object = ANN) => app.browser().post('/login', body),
    /** Gives Ann a login or a token on each guard. The result says whom each of them admits now. */
    equip: async () => {
      const [web, shop] = [await app.login(), await app.login({ ...ANN, guard: 'shop' })];
      const remembered = await app.login({ ...ANN, remember: true });
      remembered.cookies.delete('connect.sid');
      const pair = await app.auth.guard('app').grant(ann);
      const { plainText } = await app.auth.guard('api').issue(ann, { name: 'cli' });
      await sql(app.dataSource, "UPDATE users SET api_token = 'ann-token' WHERE id = 1");
      const support = await app.login(BOB);
      await actAs(support, 1);
      return async () => [
        await web.who('/web/me'),
        await shop.who('/shop/me'),
        await remembered.who('/web/me'),
        await app.browser(bearer(pair.accessToken)).who('/app/me'),
        (await app.auth.guard('app').refresh(pair.refreshToken)) ? 1 : 401,
        await app.browser(bearer(plainText)).who('/api/me'),
        await app.browser(bearer('ann-token')).who('/legacy/me'),
        await support.who('/web/me'),
      ];
    },
  };
}

/** The last is Bob, who is himself again. */
const NOBODY = [401, 401, 401, 401, 401, 401, 401, 2];

describe('a suspension', () => {
  it('ends every login and token on every instance, for good, and nobody else’s', async () => {
    const app = await start();
    const other = await start({}, { dataSource: app.dataSource });
    expect(await (await app.equip())()).toEqual([1, 1, 1, 1, 1, 1, 1, 1]);
    const whoAll = await app.equip();
    const [bobs, roots] = [await app.login(BOB), await app.login({ ...ROOT, guard: 'admin' })];
    await other.suspensions.suspend(ann);
    expect(await other.suspensions.lift(ann)).toBe(true);
    expect(await whoAll()).toEqual(NOBODY);
    expect([await bobs.who('/web/me'), await roots.who('/admin/me')]).toEqual([2, 1]);
    expect(await (await app.login()).who('/web/me')).toBe(1);
  });

  it('answers the right password with a 403, and a wrong one as it does anybody’s', async () => {
    const { suspensions, tryLogin, ask } = await start();
    await suspensions.suspend(ann, { reason: 'Chargebacks' });
    const refused = await tryLogin();
    expect(refused.body).toEqual({
      statusCode: 403,
      code: 'account_suspended',
      message: 'This account is suspended.',
    });
    expect(outcome(await ask('basic', basic(ANN)))).toEqual(SUSPENDED);
    const wrong = async (person: typeof ANN) => {
      const guess = { ...person, password: 'a guess' };
      return [(await tryLogin(guess)).text, (await ask('basic', basic(guess))).text];
    };
    expect(await wrong(ANN)).toEqual(await wrong(BOB));
  });

  it.each<[string, (auth: any) => Promise<unknown>]>([
    ['login', (auth) => auth.login(ann)],
    ['loginUsingId', (auth) => auth.loginUsingId(1)],
    ['once', (auth) => auth.once(ANN)],
    ['onceUsingId', (auth) => auth.onceUsingId(1)],
    ['attemptGrant', (auth) => auth.attemptGrant(ANN)],
    ['grant', (auth) => auth.grant(ann)],
    ['issue', (auth) => auth.issue(ann, { name: 'cli' })],
  ])('refuses %s(), which leaves nothing behind', async (_, call) => {
    const app = await start();
    await app.suspensions.suspend(ann);
    expect(outcome(await run(app.browser(), call))).toEqual(SUSPENDED);
    expect([await app.auth.logins(ann), await app.auth.tokens(ann)]).toEqual([[], []]);
  });

  it('keeps the user out of the guards that have no record to end', async () => {
    const app = await start();
    const { suspensions, ask } = app;
    await suspensions.suspend(ann);
    await sql(app.dataSource, "UPDATE users SET api_token = 'written-later' WHERE id = 1");
    const askAll = async () => [
      await ask('legacy', bearer('written-later')),
      await ask('idp', await issuerToken()),
      await ask('header', as({ id: 1, email: ANN.email })),
      await ask('own', as({ id: '1' })),
      ...(await Promise.all(
        ['web', 'app', 'api', 'header'].map((guard) => ask(guard, actingAs(app.nest, ann, { guard }))),
      )),
    ];
    expect((await askAll()).map(outcome)).toEqual(Array(8).fill(SUSPENDED));
    await suspensions.lift(ann);
    expect((await askAll()).map(({ status }) => status)).toEqual(Array(8).fill(200));
  });

  it.skipIf(BARE_DRIVER)(
    "keeps a column's token void if the app then saves the user that it gave",
    async () => {
      const { suspensions, ask, dataSource } = await start();
      const users = dataSource.getRepository(User);
      const user = await users.findOneByOrFail(ann);
      await suspensions.suspend(user);
      await users.save(Object.assign(user, { name: 'Ann (suspended)' }));
      await suspensions.lift(user);
      expect((await ask('legacy', bearer('ann-token'))).status).toBe(401);
    },
  );

  it("ends an issuer's earlier tokens for good", async () => {
    const { suspensions, ask } = await start();
    const earlier = await issuerToken();
    travel(2000);
    await suspensions.suspend(ann);
    expect(outcome(await ask('idp', earlier))).toEqual(SUSPENDED);
    await suspensions.lift(ann);
    expect([(await ask('idp', earlier)).status, (await ask('idp', await issuerToken())).status]).toEqual([
      401, 200,
    ]);
  });

  it('lets nobody act as the user, and ends the user’s acting as another', async () => {
    const app = await start();
    const support = await app.login(BOB);
    await app.suspensions.suspend(ann);
    expect(outcome(await actAs(support, 1))).toEqual(SUSPENDED);
    expect([await support.who('/web/me'), await app.auth.logins(ann)]).toEqual([2, []]);
    await app.suspensions.lift(ann);
    await actAs(support, 1);
    for (const call of ['suspend', 'lift'] as const)
      expect(outcome(await run(support, () => app.suspensions[call](bob)))).toEqual([403, 'impersonating']);
    await app.suspensions.suspend(bob);
    await app.suspensions.lift(bob);
    expect(await support.who('/web/me')).toBe(401);
  });

  it('is found with its terms, which a second call replaces, and ends by itself', async () => {
    const { suspensions, tryLogin, equip } = await start();
    const whoAll = await equip();
    expect([await suspensions.find(ann), await suspensions.lift(ann)]).toEqual([null, false]);
    const before = Date.now();
    await suspensions.suspend(ann);
    expect(await suspensions.find(ann)).toEqual({ reason: null, until: null, since: expect.any(Date) });
    const terms = { reason: `"A" <b>\0 理由`, until: new Date(Date.now() + 10 * MINUTE) };
    await suspensions.suspend(ann, terms);
    travel(9 * MINUTE);
    expect(await suspensions.find(ann)).toMatchObject(terms);
    expect(outcome(await tryLogin())).toEqual(SUSPENDED);
    travel(MINUTE);
    expect([await suspensions.find(ann), (await tryLogin()).status]).toEqual([null, 302]);
    expect(await whoAll()).toEqual(NOBODY);
    const since = (user: object, time: number) => suspensions.wasSuspendedSince(user, time);
    expect([await since(ann, before), await since(ann, Date.now()), await since(bob, 0)]).toEqual([
      true,
      false,
      false,
    ]);
  });

  it.each([
    [{ until: new Date(0) }, '"until" must be a Date in the future'],
    [{ until: new Date(NaN) }, '"until" must be a Date in the future'],
    [{ until: '2999-01-01' }, '"until" must be a Date in the future'],
    [{ untill: new Date(2999, 0) }, '"untill" is no option'],
    [{ reason: 7 }, '"reason" must be text'],
    [{ reason: 'x'.repeat(2001) }, '2000 characters at most'],
    [{ guard: 'header' }, 'has no provider'],
    ['spam', 'options such as { reason, until }'],
  ])('refuses the options %#, and ends nothing', async (options, message) => {
    const { suspensions, login } = await start();
    const browser = await login();
    await expect(suspensions.suspend(ann, options as object)).rejects.toThrow(message);
    expect([await browser.who('/web/me'), await suspensions.find(ann)]).toEqual([1, null]);
  });

  it('is an event and an audit entry, also with the longest reason', async () => {
    const app = await start({ audit: true });
    const until = new Date(Date.now() + MINUTE);
    await app.suspensions.suspend(ann, { reason: '"\u0001\ud800'.repeat(666), until });
    await app.suspensions.lift(ann);
    await app.suspensions.lift(ann);
    expect(app.events.map(({ type }) => type)).toEqual(['suspended', 'suspensionLifted']);
    expect(await app.nest.get(AuditLog).list({ user: ann })).toMatchObject([
      { type: 'suspensionLifted', user: 1 },
      { type: 'suspended', user: 1, data: { reason: `${'"  '.repeat(133)}"`, until: until.toISOString() } },
    ]);
  });

  it('is logged under the name of the admin, also once the user and the reason are forgotten', async () => {
    const app = await start({ audit: true });
    const admin = await app.login({ ...ROOT, guard: 'admin' });
    await run(admin, async (auth) => {
      await auth.guard('admin').userOrFail();
      await app.suspensions.suspend(bob, { reason: 'Chargebacks' });
    });
    const entry = async () => (await app.nest.get(AuditLog).list()).find(({ type }) => type === 'suspended');
    expect(await entry()).toMatchObject({ user: 2, actor: 1, actorGuard: 'admin' });
    await app.auth.forgetUser(bob);
    expect(await entry()).toMatchObject({ actor: 1 });
    expect(JSON.stringify(await entry())).not.toContain('Chargebacks');
  });

  it('goes with forgetUser, so that a new user with the id starts afresh', async () => {
    const { suspensions, auth, tryLogin } = await start();
    await suspensions.suspend(ann);
    await auth.forgetUser(ann);
    expect([await suspensions.wasSuspendedSince(ann, 0), (await tryLogin()).status]).toEqual([false, 302]);
  });
});

describe('a member and an admin with one id', () => {
  const root = { id: 1, email: ROOT.email };

  it.each([
    ['a bare id', async () => [ann, {}], 'users'],
    ['a member', async (app: any) => [await app.dataSource.getRepository(User).findOneBy(ann), {}], 'users'],
    ['an admin', async () => [root, {}], 'admins'],
    ['a bare id and the admins’ guard', async () => [ann, { guard: 'admin' }], 'admins'],
  ])('are told apart, given %s, in a request of an admin', async (_, given, provider) => {
    const app = await start();
    const [user, options] = await given(app);
    await run(await app.login({ ...ROOT, guard: 'admin' }), () => app.suspensions.suspend(user, options));
    const statuses = [
      (await app.tryLogin()).status,
      (await app.ask('header', as({ id: 1, email: ANN.email }))).status,
      (await app.tryLogin({ ...ROOT, guard: 'admin' })).status,
      (await app.ask('header', as(root))).status,
    ];
    expect(statuses).toEqual(provider === 'users' ? [403, 403, 302, 200] : [302, 200, 403, 403]);
  });

  it('are neither suspended nor admitted for an object that is like neither', async () => {
    const { suspensions, ask } = await start();
    const stale = { id: 2, email: 'former@example.test' };
    await expect(suspensions.suspend(stale)).rejects.toThrow('Name their guard');
    await expect(suspensions.suspend({})).rejects.toThrow('it has no id');
    await suspensions.suspend(stale, { guard: 'web' });
    expect(outcome(await ask('header', as(stale)))).toEqual(SUSPENDED);
  });

  it("are told apart in the audit log, also if only a guard of the app's own admits admins", async () => {
    const guards = { web: sessionGuard({ provider: 'users' }), header: requestGuard(fromHeader) };
    const app = await start({ guards, audit: true });
    await app.suspensions.suspend(root, { reason: 'Has left' });
    expect(outcome(await app.ask('header', as(root)))).toEqual(SUSPENDED);
    expect(await app.nest.get(AuditLog).list({ user: ann })).toEqual([]);
    expect(app.events).toMatchObject([{ type: 'suspended', guard: 'header', user: root }]);
  });

  it("are told apart on the app's own guards by the option", async () => {
    const { suspensions, ask } = await start({ suspension: { guards: { header: 'admins', own: false } } });
    await suspensions.suspend(ann);
    const statuses = async () => [(await ask('header', as(ann))).status, (await ask('own', as(ann))).status];
    expect(await statuses()).toEqual([200, 200]);
    await suspensions.suspend(root);
    expect(await statuses()).toEqual([403, 200]);
  });
});

it('logs once that a guard of the app’s own gives users whom no suspension can stop', async () => {
  const { ask } = await start();
  for (const name of ['a', 'b']) expect((await ask('header', as({ name }))).status).toBe(200);
  expect(logs.lines.filter((line) => line.includes('no suspension can stop them'))).toHaveLength(1);
});

describe('an instance without the option', () => {
  const web = sessionGuard({ provider: 'users' });

  it.each([
    ['other lasting records', {}],
    ['none', { guards: { web } }],
    ['none, and an emptied store', { guards: { web }, store: memoryStore() }],
  ])('still keeps a suspended user out, and says so, in an app with %s', async (_, auth) => {
    const { suspensions, dataSource } = await start();
    await suspensions.suspend(ann);
    const other = await start({ ...auth, suspension: undefined }, { dataSource });
    expect([outcome(await other.tryLogin()), (await other.tryLogin(BOB)).status]).toEqual([SUSPENDED, 302]);
    expect(logs.lines.filter((line) => line.includes('has had "suspension" on'))).toHaveLength(1);
    const waived = await start({ ...auth, suspension: false }, { dataSource });
    expect((await waived.tryLogin()).status).toBe(302);
  });

  it('asks nothing at a login in an app that never had it, and says what to set', async () => {
    const app = await start({ suspension: undefined });
    const queries = recordQueries(app.dataSource);
    const reads = vi.spyOn(app.store, 'get');
    await app.login();
    expect(JSON.stringify([queries, reads.mock.calls])).not.toContain('suspension');
    await expect(app.suspensions.suspend(ann)).rejects.toThrow('Set "suspension: true"');
    expect(await app.suspensions.wasSuspendedSince(ann, 0)).toBe(false);
  });
});

describe.each(TENANCIES)('with tenants in %s', (tenancy) => {
  it("a suspension is one tenant's, also on an instance without the option", async () => {
    const seed = await seedTenants(tenancy);
    const app = await startTenants(seed, { auth: { suspension: true } });
    const suspensions = app.nest.get(Suspensions);
    const browser = app.browser();
    for (const tenant of ['acme', 'bolt']) await browser.post('/login', ANN, at(tenant));
    await expect(suspensions.suspend(ann)).rejects.toThrow('There is no tenant here');
    await app.auth.runInTenant('acme', () => suspensions.suspend(ann));
    expect([await whose(browser, 'acme'), await whose(browser, 'bolt')]).toEqual([401, 'bolt']);

    const guards = { web: sessionGuard({ provider: 'users' }) };
    for (const one of [app, await startTenants(seed), await startTenants(seed, { auth: { guards } })]) {
      const statusAt = async (tenant: string) => (await one.browser().post('/login', ANN, at(tenant))).status;
      expect([await statusAt('acme'), await statusAt('bolt')]).toEqual([403, 302]);
    }
  });
});

describe('while suspend() runs', () => {
  it('no login or token that another instance makes at any of its steps outlives it', async () => {
    const app = await start();
    const other = await start({}, { dataSource: app.dataSource });
    const during = interrupter(app);
    let [nth, admitted] = [0, 0];
    for (let isStruck = true; isStruck;) {
      const browser = other.browser();
      let token = 'none';
      const enter = async () => {
        if ((await browser.post('/login', ANN)).status === 302) admitted++;
        token = (await other.auth.issue(ann, { name: 'cli' }).catch(() => undefined))?.plainText ?? token;
      };
      ({ isStruck } = await during(++nth, enter, () => app.suspensions.suspend(ann)));
      await app.suspensions.lift(ann);
      const who = [await browser.who('/web/me'), await other.browser(bearer(token)).who('/api/me')];
      expect(who, `call ${nth}`).toEqual([401, 401]);
    }
    expect(admitted).toBeGreaterThan(2);
  });

  it('a listener sees the user kept out, and its failure calls the suspension off', async () => {
    const { suspensions, tryLogin, events } = await start();
    const seen: unknown[] = [];
    suspensions.onSuspend(async (user, provider) => {
      seen.push(user, provider, (await tryLogin()).status);
      throw new Error('The invitations are locked.');
    });
    await expect(suspensions.suspend(ann)).rejects.toThrow('The invitations are locked.');
    expect(seen).toEqual([ann, 'users', 403]);
    expect([await suspensions.find(ann), (await tryLogin()).status]).toEqual([null, 302]);
    expect(events.map(({ type }) => type)).not.toContain('suspended');
  });

  it('a second call may run beside it', async () => {
    const { suspensions, tryLogin } = await start();
    await Promise.all([suspensions.suspend(ann), suspensions.suspend(ann)]);
    expect(outcome(await tryLogin())).toEqual(SUSPENDED);
    await suspensions.lift(ann);
    expect((await tryLogin()).status).toBe(302);
  });

  it.each<[string, (suspensions: Suspensions) => unknown]>([
    ['it has taken too long', () => travel(2 * MINUTE)],
    ['of a lift', (suspensions) => suspensions.lift(ann)],
  ])('it gives up if a login may have slipped in, because %s', async (_, happen) => {
    const { suspensions } = await start();
    suspensions.onSuspend(() => happen(suspensions));
    await expect(suspensions.suspend(ann)).rejects.toMatchObject({ code: 'auth_unavailable' });
    expect(await suspensions.find(ann)).toBeNull();
  });
});

it('costs a request with a session, a pair or an access token no statement and no read', async () => {
  async function costs(suspension: boolean) {
    const app = await start({ suspension });
    const pair = await app.auth.guard('app').grant(ann);
    const { plainText } = await app.auth.guard('api').issue(ann, { name: 'cli' });
    const clients = {
      web: await app.login(),
      app: app.browser(bearer(pair.accessToken)),
      api: app.browser(bearer(plainText)),
    };
    const [queries, reads] = [recordQueries(app.dataSource), vi.spyOn(app.store, 'get')];
    const counts = [];
    for (const [guard, client] of Object.entries(clients))
      for (let visit = 0; visit < 2; visit++) {
        queries.length = 0;
        reads.mockClear();
        expect(await client.who(`/${guard}/me`)).toBe(1);
        counts.push([queries.length, reads.mock.calls.length]);
      }
    return counts;
  }
  const without = await costs(false);
  expect(without.every(([queries]) => queries! > 0)).toBe(true);
  expect(await costs(true)).toEqual(without);
});
