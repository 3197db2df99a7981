import { describe, expect, it, vi } from 'vitest';
import {
  AuditLog,
  auditMigration,
  AuthEvents,
  authMigration,
  memoryStore,
  type AuditEntry,
} from '../../src/index.js';
import { inTransaction, sqlStore } from '../support/data-layer.js';
import { run, startApp, type AppOptions } from '../support/app.js';
import { recordQueries, sql } from '../support/database.js';
import { actAs, supportGuards } from '../support/impersonation.js';
import { DAY, HOUR, logs, MINUTE, travel } from '../support/lifecycle.js';
import { at, startTenants, TENANCIES } from '../support/tenants.js';
import { ANN, BOB, ROOT, seededDataSource } from '../support/users.js';

const ann = { id: 1 };
const typesOf = (entries: AuditEntry[]) => entries.map(({ type }) => type).reverse();

async function start({ auth, ...options }: AppOptions = {}) {
  const app = await startApp({ ...options, auth: { guards: supportGuards(), audit: true, ...auth } });
  const log = app.nest.get(AuditLog);
  /** All that is stored, once the writes under way are done. */
  const rows = () => log.list().then(() => sql(app.dataSource, 'SELECT * FROM auth_audit'));
  const emit = (type: AuditEntry['type'], user?: object) =>
    app.nest.get(AuthEvents).emit({ type, guard: 'web', user });
  return { ...app, log, rows, emit };
}

describe('the audit log', () => {
  it('records logins, failures, lockouts and changes to a way in, by user and as a whole', async () => {
    const app = await start();
    const browser = await app.login(ANN, { 'user-agent': "Ann's 'phone'" });
    await run(browser, async (auth) => {
      await auth.confirmPassword('wrong');
      await auth.revoke(ann, (await auth.issue(ann, { name: 'cli' })).id);
      await auth.changePassword(ann, 'another-secret');
      await auth.logout();
    });
    await app.login({ ...ROOT, guard: 'admin' });
    for (let n = 0; n < 6; n++) await app.browser().post('/login', { ...BOB, password: 'wrong' });

    const own = await app.log.list({ user: ann });
    expect(typesOf(own)).toEqual([
      'login',
      'failed',
      'apiTokenCreated',
      'apiTokenRevoked',
      'passwordChanged',
      'logout',
    ]);
    const nobody = { actor: null, actorGuard: null, action: null };
    expect(own[0]).toEqual({
      type: 'logout',
      at: expect.any(Date),
      guard: 'web',
      user: 1,
      ip: '127.0.0.1',
      userAgent: "Ann's 'phone'",
      ...nobody,
    });
    expect(typesOf(await app.log.list({ user: '2' }))).toEqual([...Array(5).fill('failed'), 'lockout']);
    expect(await app.log.list({ user: 1, guard: 'admin' })).toMatchObject([
      { type: 'login', guard: 'admin' },
    ]);
    expect(await app.log.list()).toHaveLength(13);
    await expect(app.log.list({ user: null as never })).rejects.toThrow('no user');
  });

  it("keeps an event's data as it was when emitted, and refuses what is nested or too large", async () => {
    const app = await start();
    const events = app.nest.get(AuthEvents);
    const emit = (data: unknown) =>
      events.emit({ type: 'profileUpdated', guard: 'web', user: ann, data: data as never });
    const heard: unknown[] = [];
    events.on('profileUpdated', ({ data }) => heard.push(data));
    const data = { team: 7, role: `'"\\ \0 ? $1 ひみつ🔑`, paid: false, until: null };
    const longest = { text: 'あ'.repeat(1013) };
    await emit({ ...data, unset: undefined });
    await emit(longest);

    for (const [bad, message] of [
      [{ text: 'x'.repeat(1014) }, '1025 characters'],
      [{ team: { id: 7 } }, '"team" in "data" must be'],
      [{ at: new Date() }, '"at" in "data" must be'],
      [{ count: NaN }, '"count" in "data" must be'],
      [{ id: 7n }, '"id" in "data" must be'],
      ...[null, 'text', [1], new Map()].map((one) => [one, 'must be a plain object'] as const),
    ] as const)
      await expect(emit(bad)).rejects.toThrow(message);
    expect(heard).toStrictEqual([data, longest]);
    expect((await app.log.list()).map((entry) => entry.data)).toStrictEqual([longest, data]);
  });

  it('keeps nothing that was typed, and no secret', async () => {
    const app = await start();
    await app.browser().post('/login', { email: 'typed-my-password-here', password: 'also-secret' });
    const browser = await app.login({ ...ANN, remember: true });
    const { plainText } = await app.auth.issue(ann, { name: 'cli' });
    const stored = JSON.stringify(await app.rows());
    expect((await app.log.list()).at(-1)).toMatchObject({ type: 'failed', user: null });
    for (const secret of ['typed-my', 'secret', '$2b$', '@', plainText, ...browser.cookies.values()])
      expect(stored).not.toContain(secret);
  });

  it('pages without gaps or repeats, although two instances write in the same millisecond', async () => {
    const one = await start();
    const other = await start({ dataSource: one.dataSource });
    vi.useFakeTimers({ toFake: ['Date'] });
    await Promise.all(
      Array.from({ length: 30 }, (_, n) => (n % 2 ? one : other).emit('login', { id: 1 + (n % 3) })),
    );
    for (const [user, total] of [
      [undefined, 30],
      [1, 10],
    ] as const) {
      const all = await one.log.list({ user });
      expect(all).toHaveLength(total);
      for (const cursor of [(last: AuditEntry) => last, ({ at }: AuditEntry) => at.toISOString()]) {
        const seen: AuditEntry[] = [];
        for (
          let page;
          (page = await one.log.list({ user, limit: 7, before: seen[0] && cursor(seen.at(-1)!) })).length;
        )
          seen.push(...page);
        expect(seen).toEqual(all);
      }
    }
    for (const query of [{ limit: 0 }, { limit: '1; --' }, { before: 'yesterday' }, { before: ['1'] }])
      await expect(one.log.list(query as never)).rejects.toMatchObject({ code: 'invalid_audit_query' });
  });

  it('takes only so many guesses, which push nothing out and silence no other account', async () => {
    const app = await start({ auth: { store: memoryStore() } });
    await app.emit('passwordChanged', ann);
    for (let hour = 0; hour < 7; hour++) {
      for (let n = 0; n < 25; n++) await Promise.all([app.emit('failed', ann), app.emit('failed')]);
      expect(await app.rows()).toHaveLength(1 + 2 * Math.min(20 * (hour + 1), 100));
      travel(HOUR + MINUTE);
    }
    for (const [type, id] of [
      ['failed', 2],
      ['lockout', 1],
      ['login', 1],
    ] as const)
      await app.emit(type, { id });
    const all = await app.log.list({ limit: 1000 });
    expect([typesOf(all.slice(0, 3)), all.at(-1)!.type]).toEqual([
      ['failed', 'lockout', 'login'],
      'passwordChanged',
    ]);
  });

  it('prunes what is older than its retention', async () => {
    vi.useFakeTimers({ toFake: ['Date', 'setInterval', 'clearInterval'], shouldAdvanceTime: true });
    const app = await start({ auth: { audit: { retention: '7d' } } });
    await app.emit('login', ann);
    travel(6 * DAY);
    await app.emit('logout', ann);
    travel(2 * DAY);
    expect(typesOf(await app.log.list())).toEqual(['logout']);
    vi.advanceTimersByTime(MINUTE);
    await vi.waitUntil(async () => (await app.rows()).length === 1, { timeout: 20_000 });
  });

  it("forgets a user's entries, and who an impersonator was", async () => {
    const app = await start();
    await app.login({ ...ROOT, guard: 'admin' });
    await actAs(await app.login(BOB, { 'user-agent': 'Bob' }), 1);
    await app.auth.forgetUser({ id: 2 });
    expect(await app.log.list({ user: 2 })).toEqual([]);
    expect(await app.log.list({ user: 1 })).toMatchObject([
      { type: 'impersonationStarted', actor: null, actorGuard: 'web', ip: null, userAgent: null },
    ]);
    await app.auth.forgetUser(ann);
    expect(await app.log.list()).toMatchObject([{ guard: 'admin', user: 1 }]);
  });

  it.each(TENANCIES)('belongs to its tenant, with %s', async (tenancy) => {
    const { nest, auth, login } = await startTenants(tenancy, { auth: { audit: true } });
    const list = (tenant: string | null, user?: number) =>
      auth.runInTenant(tenant, () => nest.get(AuditLog).list({ user }).then(typesOf));
    await (await login(ANN, at('acme'))).post('/logout');
    await login(ANN, at('bolt'));
    expect([await list('acme', 1), await list('bolt'), await list(null)]).toEqual([
      ['login', 'logout'],
      ['login'],
      [],
    ]);
    await auth.forTenant('bolt').forgetUser(ann);
    expect([await list('acme'), await list('bolt')]).toEqual([['login', 'logout'], []]);
  });

  it('costs an ordinary request nothing, and has no table while it is off', async () => {
    const [on, off] = [await start(), await startApp()];
    const counts = [];
    for (const app of [on, off]) {
      const browser = await app.login();
      const queries = recordQueries(app.dataSource);
      expect(await browser.who()).toBe(1);
      counts.push(queries.length);
    }
    expect(counts[0]).toBe(counts[1]);
    await expect(sql(off.dataSource, 'SELECT * FROM auth_audit')).rejects.toThrow();
    await expect(off.nest.get(AuditLog).list()).rejects.toThrow('"audit" is not set');
  });

  it('lets users log in while it cannot be written, and says so', async () => {
    const app = await start();
    await sql(app.dataSource, 'ALTER TABLE auth_audit RENAME COLUMN source TO other');
    expect([await (await app.login()).who(), await (await app.login(BOB)).who()]).toEqual([1, 2]);
    expect(logs.lines).toEqual([expect.stringMatching(/^Writing to the audit log failed.*source/)]);
    await expect(app.log.list()).rejects.toMatchObject({ code: 'auth_unavailable' });
  });

  it("makes its table again after an app's tests have dropped it", async () => {
    const app = await start();
    await sql(app.dataSource, 'DROP TABLE auth_audit');
    await app.login();
    expect(typesOf(await app.log.list())).toEqual(['login']);
  });

  it("does not hold up the app's transaction", async () => {
    const app = await start();
    await inTransaction(app.dataSource, (manager) =>
      app.auth.within(manager).changePassword(ann, 'another-secret'),
    );
    expect([typesOf(await app.log.list()), logs.lines]).toEqual([['passwordChanged'], []]);
  });

  it('has a migration, for an app that creates its tables itself', async () => {
    const dataSource = await seededDataSource();
    const migrate = async (Migration: ReturnType<typeof auditMigration>) => {
      const runner = dataSource.createQueryRunner();
      await new Migration().up(runner).finally(() => runner.release());
    };
    const again = () => start({ dataSource, auth: { store: sqlStore({ migrate: false }) } });
    await migrate(authMigration());
    await expect(again()).rejects.toThrow('Add auditMigration()');
    await migrate(auditMigration());
    const app = await again();
    await app.login();
    expect(typesOf(await app.log.list())).toEqual(['login']);
  });
});
