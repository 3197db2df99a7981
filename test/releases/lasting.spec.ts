import { createClient } from 'redis';
import type { DataSource } from 'typeorm';
import { describe, expect, it, vi } from 'vitest';
import {
  accessTokenGuard,
  authMigration,
  AuthStore,
  databaseProvider,
  memoryStore,
  sessionGuard,
  sqlStore,
  UserRecords,
  type AuthModuleOptions,
  type UserProvider,
} from '../../src/index.js';
import { newPassword, STRONG } from '../e2e/accounts/support.js';
import { startApp } from '../support/app.js';
import { recordQueries, sql } from '../support/database.js';
import { STORE } from '../support/environment.js';
import { cleanUp, DAY, logs, travel } from '../support/lifecycle.js';
import { CLIENTS } from '../support/redis-relay.js';
import { startRedis } from '../support/servers.js';
import { ANN, BOB, seededDataSource, User } from '../support/users.js';
import { firstRelease, hasFirstRelease } from './first-release.js';
import { KEY, startInstance, thisRelease, type Instance } from './instance.js';
import { hasSecondRelease, secondRelease } from './second-release.js';
import { createSite } from './site.js';

const ann = { id: 1, email: ANN.email };
const bob = { id: 2, email: BOB.email };
const CAROL = { email: 'carol@example.test', password: STRONG };

/** Gives a function that says what a later instance has of the user's factor, verified mark and token. */
async function protect(app: Instance, user = ann) {
  await app.twoFactor().import(user, KEY);
  await app.verification().markVerified(user);
  const token = await app.issue(user.id);
  return async (later: Instance) => [
    await later.twoFactor().isEnabled(user),
    await later.verification().isVerified(user),
    await later.whoHas(token),
  ];
}
const [KEPT, GONE] = [
  [true, true, 1],
  [false, false, 401],
];

const start = (dataSource: DataSource | null, auth: Partial<AuthModuleOptions> = {}, provider?: string) =>
  startInstance(thisRelease, { dataSource, provider, auth: () => auth });

/** A store with the methods of the contract and nothing else. */
function ownStore(inner = memoryStore()) {
  const methods = ['get', 'list', 'create', 'put', 'replace', 'delete', 'increment', 'decrement'] as const;
  return Object.fromEntries(methods.map((name) => [name, inner[name].bind(inner)])) as unknown as AuthStore;
}

const ownProvider: UserProvider = {
  retrieveById: (id) => (id === 1 ? ann : null),
  retrieveByCredentials: () => ann,
  validateCredentials: (_, { password }) => password === ANN.password,
  updatePassword() {},
};

const hasTables = (dataSource: DataSource) =>
  sql(dataSource, 'SELECT id FROM auth_records').then(
    () => true,
    () => false,
  );

describe('second factors, verified marks and tokens', () => {
  it('outlast a rename of the provider, another store, and an emptied store', async () => {
    const site = await createSite({ apart: true });
    const app = await site.start(thisRelease);
    const stateOn = await protect(app);
    await site.empty();
    const renamed = await site.start(thisRelease, 'members');
    const moved = await start(site.dataSource, { store: sqlStore({ prefix: 'other_' }) }, 'people');
    for (const later of [app, renamed, moved])
      expect([await later.owesCode(), ...(await stateOn(later))]).toEqual([true, ...KEPT]);
    expect(logs.lines).toEqual([]);
  });

  it('follow a table that is renamed', async () => {
    const dataSource = await seededDataSource();
    const stateOn = await protect(await start(dataSource));
    await sql(dataSource, 'ALTER TABLE users RENAME TO people');
    const providers = { users: databaseProvider({ table: 'people' }) };
    expect(await stateOn(await start(dataSource, { providers }))).toEqual(KEPT);
  });

  it('do not pass to another table that takes over the name, unless the app says so', async () => {
    const dataSource = await seededDataSource();
    const stateOn = await protect(await start(dataSource));
    const providers = { users: databaseProvider({ table: 'admins' }) };
    for (const _ of ['first start', 'restart']) {
      logs.lines.length = 0;
      expect(await stateOn(await start(dataSource, { providers }))).toEqual(GONE);
      expect(logs.lines.join()).toContain("renamedProviders: { 'users'");
    }
    logs.lines.length = 0;
    await start(dataSource, { providers, renamedProviders: { users: false } });
    expect(await stateOn(await start(dataSource))).toEqual(KEPT);
    expect(
      await stateOn(await start(dataSource, { providers, renamedProviders: { users: 'users' } })),
    ).toEqual(KEPT);
    expect(logs.lines).toEqual([]);
  });

  it.each([
    ['beside each table', false],
    ['in one lasting store', true],
  ])('of two DataSources with tables of one name stay apart, %s', async (_, shared) => {
    const [first, second] = [await seededDataSource(), await seededDataSource()];
    const lastingStore = shared ? memoryStore() : undefined;
    const open = (ours: string, theirs: string, provider: string) => {
      const providers = {
        [ours]: databaseProvider({ table: 'users', dataSource: first }),
        [theirs]: databaseProvider({ table: 'users', dataSource: second }),
      };
      return start(first, { providers, lastingStore }, provider);
    };
    const stateOn = await protect(await open('staff', 'customers', 'customers'));
    expect(await stateOn(await open('staff', 'customers', 'staff'))).toEqual(GONE);
    expect(await stateOn(await open('staff', 'buyers', 'buyers'))).toEqual(KEPT);
    expect(await hasTables(second)).toBe(!shared);
  });

  it('move to a lastingStore that is named later', async () => {
    const dataSource = await seededDataSource();
    const stateOn = await protect(await start(dataSource));
    const lastingStore = memoryStore();
    await start(dataSource, { lastingStore }, 'members');
    await sql(dataSource, 'DELETE FROM auth_records');
    expect(await stateOn(await start(dataSource, { lastingStore }, 'members'))).toEqual(KEPT);
  });

  it("stay in the store without a DataSource, where a renamed provider of the app's own is reported", async () => {
    const store = ownStore();
    const open = (name: string, more = {}) =>
      start(null, { store, providers: { [name]: { useValue: ownProvider } }, ...more }, name);
    const stateOn = await protect(await open('users'));
    expect([await stateOn(await open('users')), logs.lines]).toEqual([KEPT, []]);
    await open('members');
    expect(logs.lines.join()).toMatch(/"users" has gone.*renamedProviders/);
    expect(await stateOn(await open('members', { renamedProviders: { members: 'users' } }))).toEqual(KEPT);
  });

  it('stay in the store, with a warning, until an app that may not create tables has run the migration', async () => {
    const dataSource = await seededDataSource();
    const store = memoryStore();
    const create = dataSource.createQueryRunner.bind(dataSource);
    const denied = vi.spyOn(dataSource, 'createQueryRunner').mockImplementation((mode) => {
      const runner = create(mode);
      const query = runner.query.bind(runner) as any;
      const refusing = (text: string, ...rest: unknown[]) =>
        text.startsWith('CREATE') && denied.getMockImplementation()
          ? Promise.reject(new Error('permission denied'))
          : query(text, ...rest);
      return Object.assign(runner, { query: refusing });
    }) as ReturnType<typeof vi.fn>;
    const stateOn = await protect(await start(dataSource, { store }));
    expect(logs.lines.join()).toMatch(/stay in "store".*authMigration\(\)/);

    denied.mockRestore();
    const runner = dataSource.createQueryRunner();
    await new (authMigration())().up(runner).finally(() => runner.release());
    logs.lines.length = 0;
    await start(dataSource, { store }, 'members');
    expect([await stateOn(await start(dataSource, {}, 'members')), logs.lines]).toEqual([KEPT, []]);
  });

  it('get no table from an app that has said migrate: false, or has no feature that needs one', async () => {
    const [dataSource, elsewhere] = [await seededDataSource(), await seededDataSource()];
    await sqlStore({ dataSource: elsewhere }).open().start!();
    await start(dataSource, { store: sqlStore({ dataSource: elsewhere, migrate: false }) });
    expect(logs.lines.join()).toContain('authMigration()');
    const plain = await startApp({ dataSource, auth: { store: memoryStore() } });
    await plain.auth.forgetUser(ann);
    expect(await hasTables(dataSource)).toBe(false);
  });

  it('are there while the store is away, also after a restart', async () => {
    const [dataSource, store] = [await seededDataSource(), ownStore()];
    const stateOn = await protect(await start(dataSource, { store }));
    vi.spyOn(store, 'get').mockRejectedValue(new Error('down'));
    expect(await stateOn(await start(dataSource, { store }))).toEqual(KEPT);
  });

  it('are never taken for missing while a store that cannot be listed is away', async () => {
    const [dataSource, store] = [await seededDataSource(), ownStore()];
    await start(dataSource, { store });
    travel(30 * DAY);
    const app = await start(dataSource, { store });
    const down = vi.spyOn(store, 'get').mockRejectedValue(new Error('down'));
    await expect(app.twoFactor().isEnabled(ann)).rejects.toThrow('down');
    down.mockRestore();
    expect(await app.twoFactor().isEnabled(ann)).toBe(false);
  });

  it.runIf(STORE === 'redis')(
    'need no Redis for a token to be used, issued or revoked, also after a restart',
    async () => {
      const redis = await startRedis();
      const client = await CLIENTS['node-redis'](redis.url);
      const dataSource = await seededDataSource();
      const open = (release = thisRelease) =>
        startInstance(release, {
          dataSource,
          auth: () => ({ store: release.redisStore({ client, timeout: '1s' }) }),
        });
      const issuer = await open(hasSecondRelease ? secondRelease() : thisRelease);
      const tokens = [await issuer.issue(), await issuer.issue()];
      await issuer.close();
      const running = await open();
      await redis.stop();
      for (const app of [running, await open()]) {
        const [before, fresh] = [tokens.pop()!, await app.issue()];
        expect([await app.whoHas(before), await app.whoHas(fresh)]).toEqual([1, 1]);
        for (const { id } of [before, fresh]) expect(await app.auth.guard('api').revoke(ann, id)).toBe(true);
        expect([await app.whoHas(before), await app.whoHas(fresh)]).toEqual([401, 401]);
      }
    },
  );

  it('cost a token request two queries, and no read of a store that is apart', async () => {
    const site = await createSite({ apart: true });
    const app = await site.start(thisRelease);
    const token = await app.issue();
    await app.whoHas(token);
    const [queries, get] = [recordQueries(site.dataSource), vi.spyOn(app.nest.get(AuthStore), 'get')];
    await app.whoHas(token);
    expect([
      queries.filter((one) => /^(SELECT|UPDATE|INSERT)/.test(one)).length,
      get.mock.calls.length,
    ]).toEqual([2, 0]);
  });
});

describe.runIf(hasFirstRelease)('after the first release', () => {
  it("records that nobody has read move out of an app's own store at start-up, under a new provider name too", async () => {
    const [dataSource, store] = [await seededDataSource(), ownStore()];
    const stateOn = await protect(
      await startInstance(firstRelease(), { dataSource, auth: () => ({ store }) }),
    );
    await start(dataSource, { store, renamedProviders: { members: 'users' } }, 'members');
    expect(await stateOn(await start(dataSource, { store: ownStore() }))).toEqual(KEPT);
  });

  it('a miss still looks in a store that cannot be listed, long after the sweeps have ended', async () => {
    const [dataSource, store] = [await seededDataSource(), ownStore()];
    await start(dataSource, { store });
    travel(30 * DAY);
    const app = await start(dataSource, { store });
    const stateOn = await protect(
      await startInstance(firstRelease(), { dataSource, auth: () => ({ store }) }),
    );
    expect(await stateOn(app)).toEqual(KEPT);
  });

  it("a factor stays on when an app's own store drops its copy", async () => {
    const [dataSource, store] = [await seededDataSource(), ownStore()];
    await protect(await startInstance(firstRelease(), { dataSource, auth: () => ({ store }) }));
    const app = await start(dataSource, { store });
    const id = app.nest.get(thisRelease.getGuardToken('web')).accountId(ann);
    expect(await store.delete('totp', id)).toBe(true);
    expect(await (await start(dataSource, { store })).owesCode()).toBe(true);
  });

  it.runIf(STORE === 'redis')('records move out of a Redis that forbids scans', async () => {
    const redis = await startRedis();
    await redis.cli('acl', 'setuser', 'default', '-scan');
    const client = await createClient({ url: redis.url }).connect();
    cleanUp(() => client.destroy());
    const [dataSource, store] = [
      await seededDataSource(),
      thisRelease.redisStore({ client, timeout: '30s' }),
    ];
    const stateOn = await protect(
      await startInstance(firstRelease(), { dataSource, auth: () => ({ store }) }),
    );
    const app = await start(dataSource, { store });
    expect(logs.lines.join()).toContain('we look user by user');
    await redis.cli('flushall');
    expect(await stateOn(app)).toEqual(KEPT);
  });

  it.each(['users', 'accounts'])(
    'the former name "%s" is reported until the app gives it',
    async (former) => {
      const site = await createSite();
      const stateOn = await protect(await site.start(firstRelease(), former));
      const unaware = await site.start(thisRelease, 'members');
      expect(logs.lines.join()).toMatch(/fit no provider.*renamedProviders/);
      await unaware.twoFactor().import(bob, KEY);
      logs.lines.length = 0;
      const told = await site.start(thisRelease, 'members', () => ({
        renamedProviders: { members: former },
      }));
      expect([await stateOn(told), await told.owesCode(BOB), logs.lines]).toEqual([KEPT, true, []]);
    },
  );

  it('two providers on one table keep the records of both', async () => {
    const site = await createSite();
    const two = (web: string, api: string) => (release: typeof thisRelease) => ({
      providers: {
        [api]: release.databaseProvider({ table: 'users' }),
        [web]: release.databaseProvider({ table: 'users' }),
      },
      guards: {
        web: release.sessionGuard({ provider: web }),
        api: release.accessTokenGuard({ provider: api }),
      },
    });
    const old = await site.start(firstRelease(), undefined, two('people', 'clients'));
    const stateOn = await protect(old);
    const current = await site.start(thisRelease, undefined, two('people', 'clients'));
    expect(await stateOn(current)).toEqual(KEPT);
    expect(await stateOn(await site.start(thisRelease, 'members'))).toEqual(KEPT);
  });
});

describe('forgetUser', () => {
  it('removes all that we hold on that user, and nothing of another', async () => {
    const site = await createSite();
    const app = await site.start(thisRelease);
    const browser = app.client();
    await browser.post('/login', { ...ANN, remember: true });
    await app.client().post('/forgot-password', ANN);
    const token = (await app.linkTo('/reset-password/')).split(/[/?]/)[2];
    const [annOn, bobOn] = [await protect(app), await protect(app, bob)];
    await app.auth.forgetUser(ann);
    expect([await annOn(app), await bobOn(app)]).toEqual([GONE, [true, true, 2]]);
    expect(await browser.who('/web')).toBe(401);
    expect((await app.client().post('/reset-password', { token, ...newPassword() })).status).toBe(422);
  });

  it("also removes the kinds of features that are off, the app's own included", async () => {
    const site = await createSite();
    const app = await site.start(thisRelease);
    const stateOn = await protect(app);
    const notes = app.nest.get(UserRecords).lasting<object>('note', { provider: 'users' });
    await notes.put({ id: 'one', owner: await notes.ownerOf(ann), value: {}, expiresAt: Date.now() + 1e9 });
    const auth = { store: site.storeFor(thisRelease), guards: { web: sessionGuard({ provider: 'users' }) } };
    const plain = await startApp({ dataSource: site.dataSource, auth });
    const heard = vi.fn<() => void>();
    plain.nest.get(UserRecords).onForget(heard);
    await plain.auth.forgetUser(ann);
    expect([await stateOn(app), await notes.listOf(ann), heard.mock.calls]).toEqual([
      GONE,
      [],
      [[ann, 'users']],
    ]);
  });

  it('leaves the user with that id in another table alone', async () => {
    const guards = {
      api: accessTokenGuard({ provider: 'users' }),
      ops: accessTokenGuard({ provider: 'admins' }),
    };
    const { auth } = await startApp({ auth: { guards }, routes: false });
    await auth.guard('ops').issue({ id: 1 }, { name: 'cli' });
    await auth.guard('api').forgetUser({ id: 1 });
    expect(await auth.guard('ops').tokens({ id: 1 })).toHaveLength(1);
  });

  it.each([
    ['', {}],
    [", also where the provider's scope hides the new user at first", { active: 1 }],
  ])('is called by sign-up, so that a reused id inherits nothing%s', async (_, scope) => {
    const site = await createSite();
    const { dataSource } = site;
    const insert = 'INSERT INTO users (id, email, password, active) VALUES (2, ?, ?, 0)';
    const app = await startInstance(thisRelease, {
      dataSource,
      auth: () => ({
        store: site.storeFor(thisRelease),
        providers: { users: databaseProvider({ table: 'users', scope }) },
      }),
      accounts: {
        registration: { create: ({ email, passwordHash }) => sql(dataSource, insert, email, passwordHash) },
      },
    });
    const stateOn = await protect(app, bob);
    await dataSource.getRepository(User).delete(2);
    expect((await app.client().post('/register', { ...CAROL, name: 'Carol', ...newPassword() })).status).toBe(
      201,
    );
    await sql(dataSource, 'UPDATE users SET active = 1');
    expect([await stateOn(app), await app.owesCode(CAROL)]).toEqual([GONE, false]);
  });
});
