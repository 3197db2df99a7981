import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { AccountsModule } from '../../src/accounts/index.js';
import { TypeormDriver } from '../../src/adapters/typeorm/typeorm.driver.js';
import {
  accessTokenGuard,
  AuditLog,
  AuthStore,
  databaseProvider,
  memoryStore,
  sessionGuard,
  sqlStore,
  type AuthModuleOptions,
  type SqlDriver,
} from '../../src/index.js';
import { auditStoreContract, providerContract } from '../../src/testing/index.js';
import { APP_URL, newPassword } from '../e2e/accounts/support.js';
import { startApp, type AppOptions } from '../support/app.js';
import { createDataSource, recordQueries, sql } from '../support/database.js';
import { DAY, logs, travel } from '../support/lifecycle.js';
import { Draft, ListAuditStore, ListProvider } from '../support/own-contracts.js';
import { bearer } from '../support/pairs.js';
import { at } from '../support/tenants.js';
import { ANN, BOB, hashOf, seededDataSource } from '../support/users.js';

const guards = { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };
const people = (more = {}) =>
  [ANN, BOB].map(({ email, password }) => ({ email, password: hashOf(password), ...more }));

/** An app without a DataSource. */
const start = (auth: Partial<AuthModuleOptions>, options: AppOptions = {}) =>
  startApp({ dataSource: null, ...options, auth: { guards, ...auth } });

const onList = (users: ListProvider, auth: Partial<AuthModuleOptions> = {}, options?: AppOptions) =>
  start({ providers: { users: { useValue: users } }, store: memoryStore(), ...auth }, options);

/** A driver with the members of the contract and nothing else. */
async function plainDriver(dataSource: Awaited<ReturnType<typeof createDataSource>>): Promise<SqlDriver> {
  const inner = TypeormDriver.of(dataSource, 'test');
  return { dialect: inner.dialect, query: (statement, attempt) => inner.query(statement, attempt) };
}

describe("a provider of the app's own", () => {
  let current: ListProvider;
  providerContract(
    it,
    (users) => (current = new ListProvider(users.map((user) => ({ ...user, tenant: 'acme' })))),
    {
      tenant: 'acme',
      rolledBack: (work) => work(new Draft()),
      insert: async (user) => current.insert(user),
    },
  );

  it('loads the users of requests that arrive together in one call, and gives each an object of its own', async () => {
    const users = new ListProvider(people());
    const guard = (await onList(users)).nest.get('gatehouse:guard:web');
    const [many, one] = [vi.spyOn(users, 'retrieveByIds'), vi.spyOn(users, 'retrieveById')];
    const found = await Promise.all(['n1', 'n2', 'n9', 'n1'].map((key) => guard.deserializeUser(key)));
    expect([found.map((user) => user?.id), new Set(found).size]).toEqual([[1, 2, undefined, 1], 4]);
    expect([many.mock.calls, one.mock.calls]).toEqual([[[[1, 2, 9]], [[1]]], []]);
  });

  it("is asked for a returning request's user while the session is still being read", async () => {
    const users = new ListProvider(people());
    const app = await onList(users);
    const browser = await app.login();
    await browser.who('/web/me');
    const [many, get] = [vi.spyOn(users, 'retrieveByIds'), app.store.get.bind(app.store)];
    vi.spyOn(app.store, 'get').mockImplementation(async (kind, id) => {
      if (kind === 'session') await vi.waitUntil(() => many.mock.calls.length > 0, 5000);
      return get(kind, id);
    });
    expect([await browser.who('/web/me'), many.mock.calls.length]).toEqual([1, 1]);
  });

  it("admits nobody whom it says to be another tenant's", async () => {
    const app = await onList(new ListProvider(people({ tenant: 'acme' })), {
      tenant: (request) => request.header('x-tenant'),
    });
    const logIn = async (tenant: string) => (await app.browser(at(tenant)).post('/login', ANN)).status;
    expect([await logIn('acme'), await logIn('bolt')]).toEqual([302, 401]);
    await expect(app.auth.forTenant('bolt').forgetUser({ id: 1, tenant: 'acme' })).rejects.toThrow(
      'another tenant',
    );
  });

  it("changes a password in the app's transaction, whose rollback logs nobody out", async () => {
    const users = new ListProvider(people());
    const app = await onList(users);
    const [browser, draft] = [await app.login(), new Draft()];
    await app.auth.within(draft).changePassword({ id: 1 }, 'another-secret');
    expect(await browser.who('/web/me')).toBe(1);
    users.rows[0]!.password = draft.get(1)!;
    expect(await browser.who('/web/me')).toBe(401);
  });

  it('teaches the hasher at start-up how long a failed login must take', async () => {
    const slow = `pbkdf2_sha256$30000000$salt$${'A'.repeat(43)}=`;
    await onList(new ListProvider([{ email: ANN.email, password: slow }]));
    expect(logs.lines).toEqual([expect.stringContaining('too slow')]);
  });

  it('lets sign-up answer a duplicate address as it answers a new one, whatever the error looks like', async () => {
    const users = new ListProvider(people());
    // As under a scope that hides her, so that only the index notices.
    vi.spyOn(users, 'retrieveByCredentials').mockReturnValue(null);
    const accounts = AccountsModule.forRoot({
      appUrl: APP_URL,
      mail: { transport: { sendMail() {} }, from: 'app@app.example' },
      emailVerification: true,
      registration: { create: ({ email, passwordHash }) => users.insert({ email, password: passwordHash }) },
    });
    const app = await onList(users, {}, { routes: false, module: { imports: [accounts] } });
    const signUp = async (email: string) => {
      const { status, text } = await app
        .browser({ accept: 'application/json' })
        .post('/register', { email, name: 'A', ...newPassword() });
      return { status, text };
    };
    const fresh = await signUp('cat@example.test');
    expect([fresh.status, await signUp(ANN.email), users.rows.length]).toEqual([201, fresh, 3]);
  });

  it('works as an automatic mock, which has every member', async () => {
    const users = new ListProvider(people());
    const own: any = { getUserId: (user: any) => user.id };
    for (const name of [
      'retrieveById',
      'retrieveByCredentials',
      'validateCredentials',
      'getPasswordHash',
    ] as const)
      own[name] = users[name].bind(users);
    const mock = new Proxy(own, {
      get: (_, name) =>
        name in own || typeof name === 'symbol' || ['then', 'userSource'].includes(name)
          ? own[name]
          : () => undefined,
    });
    expect(await (await (await onList(mock)).login()).who('/web/me')).toBe(1);
  });

  it('that knows no transactions makes auth.within() throw for all but an EntityManager', async () => {
    const users = Object.assign(new ListProvider(people()), { isInTransaction: undefined });
    const [{ auth }, { manager }] = [await onList(users), await createDataSource()];
    expect(() => auth.within({})).toThrow('takes the EntityManager');
    expect(await auth.within(manager).validate(ANN)).toBe(true);
  });

  it('holds up start-up for ten seconds at most with a sample that never comes', async () => {
    const users = new ListProvider(people());
    const sample = vi.spyOn(users, 'sampleHashes').mockReturnValue(new Promise(() => {}) as any);
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    const starting = onList(users);
    while (sample.mock.calls.length === 0) await sleep(10);
    vi.advanceTimersByTime(10_000);
    expect(await (await starting).auth.validate(ANN)).toBe(true);
  });

  it.each(['store', 'lastingStore'] as const)(
    'has its audit log and tokens in a %s on a driver',
    async (option) => {
      const dataSource = await createDataSource();
      const app = await onList(new ListProvider(people()), {
        audit: true,
        [option]: sqlStore({ driver: await plainDriver(dataSource) }),
      });
      await app.login();
      await app.auth.guard('api').issue({ id: 1 }, { name: 'cli' });
      expect(await app.nest.get(AuditLog).list({ user: 1 })).toMatchObject([
        { type: 'apiTokenCreated' },
        { type: 'login' },
      ]);
      expect(await sql(dataSource, "SELECT id FROM auth_records WHERE id LIKE 'token:%'")).toHaveLength(1);
    },
  );
});

describe('an app whose lasting records can only live in "store"', () => {
  /** Production refuses `memoryStore()` itself. */
  const ownStore = (): AuthStore => {
    const inner = memoryStore();
    return new Proxy({} as AuthStore, {
      get: (_, name: 'get') => inner[name]?.bind(inner),
      has: () => false,
    });
  };
  const warnings = async (auth: Partial<AuthModuleOptions>, environment = 'production') => {
    vi.stubEnv('NODE_ENV', environment);
    logs.lines.length = 0;
    await onList(new ListProvider(people()), { store: ownStore(), ...auth });
    return logs.lines.filter((line) => line.includes('can only live in "store"'));
  };

  it('is told so at start-up in production', async () => {
    expect(await warnings({})).toEqual([expect.stringMatching(/provider "users".*"lastingStore"/)]);
  });

  it('is not told in development, without such records, in SQL, or once it has named that store', async () => {
    const store = ownStore();
    const found = [
      await warnings({}, 'development'),
      await warnings({ guards: { web: guards.web } }),
      await warnings({ store: sqlStore({ driver: await plainDriver(await createDataSource()) }) }),
      await warnings({ store, lastingStore: store }),
    ];
    expect(found).toEqual([[], [], [], []]);
  });
});

describe("an audit store of the app's own", () => {
  auditStoreContract(it, () => new ListAuditStore());

  it('keeps, lists, forgets and prunes the log', async () => {
    const store = new ListAuditStore();
    const app = await onList(new ListProvider(people()), { audit: { store } });
    const log = app.nest.get(AuditLog);
    for (const user of [ANN, BOB]) await app.login(user);
    expect([await log.list({ user: 1 }), store.records.length]).toMatchObject([
      [{ type: 'login', user: 1 }],
      2,
    ]);
    await app.auth.forgetUser({ id: 1 });
    expect(await log.list()).toMatchObject([{ user: 2 }]);
    travel(91 * DAY);
    expect([await log.prune(), store.records]).toEqual([1, []]);
  });

  it.each([
    [{ store: { add() {}, list() {} } }, 'is no AuditStore. Add forget, prune.'],
    [{ store: new ListAuditStore(), table: 'log' }, '"audit.table" does nothing'],
    [true, 'or an "audit.store" of your own'],
  ])('is asked for by name: %#', async (audit: any, message) => {
    await expect(onList(new ListProvider(people()), { audit })).rejects.toThrow(message);
  });
});

describe('a driver', () => {
  const onDriver = (driver: any, more = {}, options?: AppOptions) =>
    start({ providers: { users: databaseProvider({ table: 'users', driver, ...more }) } }, options);

  it('holds our records too, in an app that names no store, and finds those that a DataSource wrote', async () => {
    const dataSource = await seededDataSource();
    const before = await startApp({ dataSource, auth: { guards } });
    const browser = await before.login();
    const { plainText } = await before.auth.guard('api').issue({ id: 2 }, { name: 'cli' });
    const app = await onDriver(await plainDriver(dataSource));
    expect([
      await Object.assign(browser, { url: app.url }).who('/web/me'),
      await app.browser(bearer(plainText)).who('/api/me'),
      logs.lines,
    ]).toEqual([1, 2, []]);
  });

  it('may be given by its class, which is not taken for a function of the tenant', async () => {
    const inner = await plainDriver(await seededDataSource());
    class AppDriver implements SqlDriver {
      dialect = inner.dialect;
      query: SqlDriver['query'] = (statement, attempt) => inner.query(statement, attempt);
    }
    const app = await onDriver(AppDriver, {}, { module: { providers: [AppDriver] } });
    expect(await (await app.login()).who('/web/me')).toBe(1);
  });

  it.each([
    [undefined, 2],
    [true, 1],
  ])('with isSharable: %s sends %i queries for two users', async (isSharable, count) => {
    const dataSource = await seededDataSource();
    const app = await onDriver({ ...(await plainDriver(dataSource)), isSharable });
    const [guard, queries] = [app.nest.get('gatehouse:guard:web'), recordQueries(dataSource)];
    await Promise.all(['n1', 'n2'].map((key) => guard.deserializeUser(key)));
    expect(queries).toHaveLength(count);
  });

  it('gets a 503 in time although it neither answers nor stops', async () => {
    const inner = await plainDriver(await seededDataSource());
    const query = vi.fn<SqlDriver['query']>((statement, attempt) => inner.query(statement, attempt));
    const app = await onDriver({ ...inner, query }, { timeout: 100 });
    query.mockImplementation((statement, attempt) => {
      if (!statement.text.includes('"users"')) return inner.query(statement, attempt);
      attempt.onGiveUp = () => new Promise(() => {});
      return new Promise(() => {});
    });
    expect((await app.browser().post('/login', ANN)).status).toBe(503);
  });

  it('that joins no transaction makes auth.within() throw', async () => {
    const app = await onDriver(await plainDriver(await seededDataSource()));
    expect(() => app.auth.within({})).toThrow('joins()');
  });

  it("changes no user of a tenant's database inside a transaction that it does not join", async () => {
    const driver = await plainDriver(await seededDataSource());
    const providers = { users: databaseProvider({ table: 'users', driver: () => driver }) };
    const app = await start({ providers, store: memoryStore(), tenant: () => 'acme' });
    await expect(
      app.auth.forTenant('acme').within({}).changePassword({ id: 1 }, 'another-secret'),
    ).rejects.toThrow('does not join');
    expect(await (await app.login()).who('/web/me')).toBe(1);
  });

  it('is reported if another leads to the same table', async () => {
    const dataSource = await seededDataSource();
    const [first, second] = [await plainDriver(dataSource), await plainDriver(dataSource)];
    const warnings = async (driver: SqlDriver) => {
      logs.lines.length = 0;
      const providers = {
        users: databaseProvider({ table: 'users', driver: first }),
        rows: databaseProvider({ table: 'users', driver }),
      };
      await start({ providers, store: memoryStore() });
      return logs.lines.filter((line) => line.includes('"users" and "rows" seem to read one table')).length;
    };
    expect([await warnings(first), await warnings(second)]).toEqual([0, 1]);
  });

  it('is refused if it is none, or stands beside a DataSource', async () => {
    const dataSource = await seededDataSource();
    const driver = await plainDriver(dataSource);
    for (const wrong of ['UNKNOWN_TOKEN', { ...driver, dialect: 'oracle' }, dataSource, null])
      await expect(onDriver(wrong)).rejects.toThrow('"providers.users.driver" must be a SqlDriver');
    await expect(onDriver(driver, { dataSource })).rejects.toThrow('has both');
  });
});
