import { describe, expect, it, vi } from 'vitest';
import {
  AuditLog,
  AuthEvents,
  basicGuard,
  requestGuard,
  sessionGuard,
  type AuditRecord,
  type AuditStore,
} from '../../src/index.js';
import { actingAs } from '../../src/testing/index.js';
import { PROVIDERS, run, startApp, USUAL_PROVIDER, type AppOptions } from '../support/app.js';
import { databaseProvider, inTransaction } from '../support/data-layer.js';
import { recordQueries, sql } from '../support/database.js';
import { actAs, supportGuards } from '../support/impersonation.js';
import { logs } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { acts, behind, guardedRunOf, withActor } from '../support/staff.js';
import { at, startTenants, TENANCIES } from '../support/tenants.js';
import { ANN, BOB, ROOT } from '../support/users.js';

const [ann, bob] = [{ id: 1 }, { id: 2 }];
const ADMIN = { ...ROOT, guard: 'admin' };
/** An app declares its types by augmentation, which in a spec would reach all the others. */
const REFUNDED = 'invoice.refunded' as never;

async function start({ auth, ...options }: AppOptions = {}) {
  const guards = {
    ...supportGuards(),
    basic: basicGuard({ provider: 'users' }),
    twin: sessionGuard({ provider: 'twins' }),
    key: requestGuard((request) =>
      request.header('x-key') ? { id: Number(request.header('x-key')) } : null,
    ),
  };
  const providers = {
    users: PROVIDERS[USUAL_PROVIDER](),
    twins: databaseProvider({ table: 'users' }),
    admins: databaseProvider({ table: 'admins' }),
  };
  const app = await startApp({
    ...options,
    auth: { guards, providers, audit: true, ...auth },
    module: { controllers: Object.keys(guards).map(guardedRunOf) },
  });
  const log = app.nest.get(AuditLog);
  const root = async () => behind('admin', await app.login(ADMIN, { 'user-agent': 'Root' }));
  return {
    ...app,
    log,
    root,
    web: app.auth.guard('web'),
    api: app.auth.guard('api'),
    all: () => log.list({ limit: 1000 }).then(acts),
  };
}

describe('the actor of an event', () => {
  it("is the admin who acts on a user, although both have the same id, and the admin's list has it", async () => {
    const app = await start();
    await run(await app.root(), async () => {
      await app.api.revoke(ann, (await app.api.issue(ann, { name: 'cli' })).id);
      await app.web.changePassword(ann, 'another-secret');
      await app.web.logoutEverywhere(ann);
    });
    const expected = ['apiTokenCreated', 'apiTokenRevoked', 'passwordChanged', 'otherDeviceLogout'].map(
      (type) => `${type} 1 by admin:1`,
    );
    expect(acts(await app.log.list({ user: ann }))).toEqual(expected);
    expect(acts(await app.log.list({ user: 1, guard: 'admin' }))).toEqual(expected);
    expect(acts(await app.log.list({ user: 1, guard: 'admin', asActor: false }))).toEqual([]);
    expect(app.events.at(-1)).toMatchObject({
      type: 'otherDeviceLogout',
      user: ann,
      actor: { email: ROOT.email },
      actorGuard: 'admin',
      byOther: true,
    });
  });

  it('is found on every kind of guard, and is nobody where users act on themselves', async () => {
    const app = await start();
    const basic = `Basic ${Buffer.from(`${BOB.email}:${BOB.password}`).toString('base64')}`;
    const clients = [
      ['web', await app.login(BOB)],
      ['twin', await app.login({ ...BOB, guard: 'twin' })],
      ['app', app.browser(bearer((await app.auth.guard('app').grant(bob)).accessToken))],
      ['api', app.browser(bearer((await app.auth.issue(bob, { name: 'cli' })).plainText))],
      ['basic', app.browser({ authorization: basic })],
      ['key', app.browser({ 'x-key': '2' })],
      ['shop', app.browser(actingAs(app.nest, 2, { guard: 'shop' }))],
    ] as const;
    const emit = (user: object) =>
      app.nest.get(AuthEvents).emit({ type: 'profileUpdated', guard: 'web', user });
    for (const [guard, client] of clients) {
      await run(behind(guard, client), () => emit(ann).then(() => emit({ id: '2' })));
      expect((await app.all()).slice(-2)).toEqual([`profileUpdated 1 by ${guard}:2`, 'profileUpdated 2']);
    }
  });

  it('is found on a route without a route guard, and a guest or a job is none', async () => {
    const app = await start();
    const issue = () => app.api.issue(ann, { name: 'cli' });
    await run(await app.login(BOB), issue);
    await run(await app.login(ADMIN), (auth) => auth.guard('admin').userOrFail().then(issue));
    await run(app.browser(), issue);
    await issue();
    expect(await app.all()).toEqual(
      ['1 by web:2', '1 by admin:1', '1', '1'].map((who) => `apiTokenCreated ${who}`),
    );
  });

  it('is the user of the guard that admitted the request, in a browser with two logins', async () => {
    const app = await start();
    const browser = await app.login(ADMIN);
    await browser.post('/login', ANN);
    const issue = async () => {
      await Promise.all([app.web.user(), app.auth.guard('admin').user()]);
      await app.api.issue(ann, { name: 'cli' });
    };
    for (const client of [behind('web', browser), browser, behind('admin', browser)])
      await run(client, issue);
    await run(browser, async () => {
      await app.auth.guard('admin').user();
      await app.web.logoutEverywhere(ann);
      await app.web.revokeTokens(ann);
    });
    expect(await app.all()).toEqual([
      'apiTokenCreated 1',
      'apiTokenCreated 1',
      'apiTokenCreated 1 by admin:1',
      'logout 1',
      'apiTokenRevoked 1',
    ]);
  });

  it('is not whoever was logged in where somebody else tries their password', async () => {
    const app = await start();
    const { status } = await run(behind('web', await app.login(BOB)), async (auth) => {
      await auth.guard('shop').attempt({ ...ANN, password: 'wrong' });
      await auth.guard('app').attemptGrant(ANN);
      await auth.guard('api').issue(ann, { name: 'cli' });
      await auth.guard('web').attempt(ANN);
    });
    expect([status, await app.all()]).toEqual([200, ['failed 1', 'apiTokenCreated 1']]);
    expect((await app.log.list()).filter(({ actorGuard }) => actorGuard)).toEqual([]);
    expect(withActor(app.events)).toEqual([]);
  });

  it("is nobody in work that outlives its request, and that request's address is left out", async () => {
    const app = await start();
    let begin!: () => void;
    let job!: Promise<void>;
    await run(await app.root(), () => {
      job = new Promise<void>((resolve) => (begin = resolve)).then(() => app.web.logoutEverywhere(ann));
    });
    begin();
    await job;
    expect(await app.log.list({ user: ann })).toMatchObject([
      { actorGuard: null, ip: null, userAgent: null },
    ]);
  });

  it('stays the admin who hangs up before the work is done', async () => {
    const app = await start();
    await run(await app.root(), async (_, request) => {
      const { socket } = request.raw ?? request;
      await new Promise((resolve) => socket.once('close', resolve).destroy());
      await app.web.logoutEverywhere(ann);
    }).catch(() => undefined);
    await vi.waitFor(async () => expect(await app.all()).toEqual(['otherDeviceLogout 1 by admin:1']), 20_000);
  });

  it('stays the impersonator, who has impersonated only their target', async () => {
    const app = await start();
    const browser = await app.login(BOB);
    await actAs(browser, 1);
    await run(behind('web', browser), async () => {
      for (const user of [1, 3]) await app.log.record({ type: REFUNDED, user });
    });
    expect(await app.all()).toEqual([
      'impersonationStarted 1 as web:2',
      'invoice.refunded 1 as web:2',
      'invoice.refunded 3 by web:2',
    ]);
  });

  it('costs a request that a guard has admitted no read', async () => {
    const app = await start({ auth: { audit: false } });
    const root = await app.root();
    const emit = () => app.nest.get(AuthEvents).emit({ type: 'profileUpdated', guard: 'web', user: ann });
    const { result } = await run(root, async () => {
      const queries = recordQueries(app.dataSource);
      await emit();
      return [...queries];
    });
    expect([result, withActor(app.events)]).toEqual([[], ['profileUpdated']]);
  });

  it('is nobody if their guard gives no id, since they may be that very user', async () => {
    const proxy = requestGuard(() => ({ userId: ann.id }));
    const app = await startApp({ auth: { guards: { proxy, ...supportGuards() }, audit: true } });
    await run(app.browser(), (auth) => auth.guard('api').issue(ann, { name: 'cli' }));
    expect(acts(await app.nest.get(AuditLog).list())).toEqual(['apiTokenCreated 1']);
  });

  it('is nobody if their guard fails, and the request goes on', async () => {
    const failing = requestGuard(() => Promise.reject(new Error('down')));
    const app = await startApp({ auth: { guards: { failing, ...supportGuards() }, audit: true } });
    const { status } = await run(app.browser(), (auth) => auth.guard('api').issue(ann, { name: 'cli' }));
    expect([status, acts(await app.nest.get(AuditLog).list())]).toEqual([200, ['apiTokenCreated 1']]);
  });

  it.each(TENANCIES)("is not taken for a namesake in another tenant's log, with %s", async (tenancy) => {
    const app = await startTenants(tenancy, { auth: { audit: true } });
    const list = (tenant: string) =>
      app.auth.runInTenant(tenant, () => app.nest.get(AuditLog).list({ user: 1 }));
    await run(await app.login(ANN, at('acme')), async (auth) => {
      await auth.userOrFail();
      await auth.forTenant('bolt').logoutEverywhere(ann);
    });
    expect(app.events.at(-1)).toMatchObject({ tenant: 'bolt', actor: { name: 'acme' }, actorTenant: 'acme' });
    expect(acts(await list('bolt'))).toEqual(['otherDeviceLogout 1 by web:null']);
    expect(acts(await list('acme'))).toEqual(['otherDeviceLogout null by web:1']);
    expect((await list('acme'))[0]!.data).toEqual({ tenant: 'bolt' });
  });
});

describe("the app's own entries", () => {
  it("get the request's address, browser and actor, and need no request", async () => {
    const app = await start();
    await run(await app.root(), async (auth) => {
      await app.log.record({ type: REFUNDED, user: ann, data: { invoice: 7 } });
      await app.log.record({ type: REFUNDED });
      await app.log.record({ type: REFUNDED, user: await auth.userOrFail() });
    });
    await app.log.record({ type: REFUNDED, user: 2 });
    const [job, own, , first] = await app.log.list();
    expect(await app.all()).toEqual(
      ['1 by admin:1', 'null by admin:1', '1', '2'].map((who) => `invoice.refunded ${who}`),
    );
    expect(first).toMatchObject({ guard: 'web', ip: '127.0.0.1', userAgent: 'Root', data: { invoice: 7 } });
    expect([own!.guard, job!.ip]).toEqual(['admin', null]);
    expect(app.events.map(({ type }) => type)).not.toContain(REFUNDED);
  });

  it('are refused with the reason if they make no sense, or if there is no log', async () => {
    const app = await start();
    for (const [entry, message] of [
      ...[undefined, 7, '', 'two words', 'a\n', 'x'.repeat(65)].map(
        (type) => [{ type }, '"type" must be'] as const,
      ),
      [undefined, '"type" must be'],
      [{ type: 'login', user: ann }, 'one of our own types'],
      [{ type: REFUNDED, actor: bob }, 'has no "actor"'],
      [{ type: REFUNDED, user: null }, 'no user'],
      [{ type: REFUNDED, user: {} }, 'no user'],
      [{ type: REFUNDED, guard: 'wbe' }, 'no guard "wbe"'],
      [{ type: REFUNDED, user: ann, guard: 'key' }, 'has no provider'],
      [{ type: REFUNDED, data: { lines: [1] } }, '"lines" in "data"'],
    ] as const)
      await expect(app.log.record(entry as never)).rejects.toThrow(message);
    expect(await app.all()).toEqual([]);
    const off = await start({ auth: { audit: false } });
    await expect(off.log.record({ type: REFUNDED })).rejects.toThrow('no log to write to');
  });

  it('belong to the current tenant, and are refused where there is none', async () => {
    const { nest, auth } = await startTenants('a column', { auth: { audit: true } });
    const log = nest.get(AuditLog);
    await auth.runInTenant('acme', () => log.record({ type: REFUNDED, user: 1 }));
    await expect(log.record({ type: REFUNDED })).rejects.toThrow('no tenant here');
    const list = (tenant: string) => auth.runInTenant(tenant, () => log.list().then(acts));
    expect([await list('acme'), await list('bolt')]).toEqual([['invoice.refunded 1'], []]);
  });

  it('fail no request in an outage, which the log reports', async () => {
    const store = new ListStore();
    const app = await start({ auth: { audit: { store } } });
    const root = await app.root();
    store.failsAt = store.calls;
    expect((await run(root, () => app.log.record({ type: REFUNDED, user: ann }))).status).toBe(200);
    expect(logs.lines.join()).toContain('Writing to the audit log failed');
  });
});

describe('what staff did', () => {
  async function actOnAnn(app: Awaited<ReturnType<typeof start>>) {
    await (await app.login(ANN, { 'user-agent': 'her-phone' })).post('/logout');
    await actAs(await app.login(BOB), 1);
    await run(await app.root(), async () => {
      await app.web.logoutEverywhere(ann);
      await app.log.record({ type: REFUNDED, user: bob, data: { to: BOB.email } });
      await app.log.record({ type: REFUNDED, user: ann, data: { to: ANN.email } });
      const event = { type: REFUNDED, guard: 'web', user: ann, action: ANN.email, device: 'her-phone' };
      await app.nest.get(AuthEvents).emit(event);
    });
    return (await app.log.list()).filter(({ actorGuard }) => actorGuard);
  }
  const KEPT = [
    'impersonationStarted null as web:2',
    'otherDeviceLogout null by admin:1',
    'invoice.refunded 2 by admin:1',
    'invoice.refunded null by admin:1',
    'invoice.refunded null by admin:1',
  ];

  it("outlives the user with its time, and without the user's details", async () => {
    const app = await start();
    const before = await actOnAnn(app);
    const owners = () => sql(app.dataSource, 'SELECT DISTINCT owner FROM auth_audit WHERE owner IS NOT NULL');
    expect(await owners()).toHaveLength(3);
    await app.auth.forgetUser(ann);

    expect([await app.log.list({ user: ann }), await app.all()]).toEqual([[], KEPT]);
    const after = (await app.log.list()).filter(({ actorGuard }) => actorGuard);
    expect(after.map((entry) => entry.at)).toEqual(before.map((entry) => entry.at));
    expect(after[3]).toMatchObject({ action: 'logoutEverywhere', ip: '127.0.0.1', userAgent: 'Root' });
    expect(acts(await app.log.list({ user: 1, guard: 'admin' }))).toEqual(KEPT.slice(1));
    const rows = JSON.stringify(await sql(app.dataSource, 'SELECT * FROM auth_audit'));
    for (const detail of [ANN.email, 'her-phone', '.kept']) expect(rows).not.toContain(detail);
    expect(await owners()).toHaveLength(2);
  });

  it('is still told from an impersonation once the actors have been forgotten', async () => {
    const app = await start();
    await actOnAnn(app);
    await app.auth.forgetUser(bob);
    await app.auth.guard('admin').forgetUser({ id: 1 });
    const entries = await app.log.list({ user: ann });
    expect(acts(entries).slice(1, 3)).toEqual([
      'impersonationStarted 1 as web:null',
      'otherDeviceLogout 1 by admin:null',
    ]);
    expect(entries[0]).toMatchObject({ ip: null, userAgent: null });
  });

  it("loses the user's details also where the app's transaction does it and then forgets them", async () => {
    const app = await start();
    await run(await app.root(), () =>
      inTransaction(app.dataSource, async (transaction) => {
        const web = app.auth.within(transaction).guard('web');
        await Promise.all([1, 2, 3].map(() => web.logoutEverywhere(ann)));
        await web.forgetUser(ann);
      }),
    );
    expect(await app.all()).toEqual(Array(3).fill('otherDeviceLogout null by admin:1'));
  });

  it('is all kept where it is more than one read gives', async () => {
    const app = await start();
    await run(await app.root(), () =>
      Promise.all(Array.from({ length: 205 }, () => app.log.record({ type: REFUNDED, user: ann }))),
    );
    await vi.waitFor(async () => expect(await app.all()).toHaveLength(205), 60_000);
    await app.auth.forgetUser(ann);
    expect(await app.all()).toEqual(Array(205).fill('invoice.refunded null by admin:1'));
  });

  it("is neither lost nor doubled in an app's own store, whichever call of forgetUser's fails", async () => {
    const store = new ListStore();
    const app = await start({ auth: { audit: { store } } });
    await actOnAnn(app);
    const records = [...store.records];
    let step = 0;
    for (; ; step++) {
      Object.assign(store, { records: [...records], failsAt: store.calls + step });
      const isDone = await app.auth.forgetUser(ann).then(
        () => true,
        () => false,
      );
      store.failsAt = -1;
      if (!isDone) await app.auth.forgetUser(ann);
      expect([await app.all(), store.records.filter(({ tenant }) => tenant)]).toEqual([KEPT, []]);
      if (isDone) break;
    }
    expect(step).toBeGreaterThan(10);
  });

  it("names no actor who was forgotten between a failed call of forgetUser's and the next", async () => {
    const store = new ListStore();
    const app = await start({ auth: { audit: { store } } });
    await run(await app.root(), () => app.web.logoutEverywhere(ann));
    vi.spyOn(store, 'forget').mockRejectedValueOnce(new Error('The connection was lost.'));
    await expect(app.auth.forgetUser(ann)).rejects.toThrow();
    await app.auth.guard('admin').forgetUser({ id: 1 });
    await app.auth.forgetUser(ann);
    expect(JSON.stringify(store.records)).not.toContain('Root');
  });

  it('is kept where another instance takes its time meanwhile, and a damaged entry stops nothing', async () => {
    const store = new ListStore();
    const app = await start({ auth: { audit: { store } } });
    await run(await app.root(), () => app.web.logoutEverywhere(ann));
    const [login, act] = store.records as [AuditRecord, AuditRecord];
    store.records.push({ ...act, at: login.at - 1, data: 'damaged' });
    vi.spyOn(store, 'forget').mockImplementationOnce(async (tenant, user) => {
      await ListStore.prototype.forget.call(store, tenant, user);
      await store.add({ ...login, at: act.at });
    });
    await app.auth.forgetUser(ann);
    expect([await app.all(), store.records.length]).toEqual([['otherDeviceLogout null by admin:1'], 3]);
  });
});

/** An app's own store, with the four methods that the contract demands. Its call number `failsAt` does its work, and then throws. */
class ListStore implements AuditStore {
  records: AuditRecord[] = [];
  calls = 0;
  failsAt = -1;

  async add(record: AuditRecord) {
    const isFree = !this.records.some(({ tenant, at }) => tenant === record.tenant && at === record.at);
    if (isFree) this.records.push(record);
    return this.#answer(isFree);
  }

  async list({ tenant, owner, actor, after, before = Infinity, limit }: Parameters<AuditStore['list']>[0]) {
    const found = this.records
      .filter((one) => one.tenant === tenant && one.at > after && one.at < before)
      .filter((one) => (!owner || one.owner === owner) && (!actor || one.actor === actor));
    return this.#answer(found.sort((a, b) => b.at - a.at).slice(0, limit));
  }

  async forget(tenant: string, user: string) {
    this.records = this.records
      .filter((one) => one.tenant !== tenant || one.owner !== user)
      .map((one) =>
        one.tenant === tenant && one.actor === user ? { ...one, actor: null, source: null } : one,
      );
    this.#answer(undefined);
  }

  async prune() {
    return 0;
  }

  #answer<T>(result: T): T {
    if (this.calls++ === this.failsAt) throw new Error('The connection was lost.');
    return result;
  }
}
