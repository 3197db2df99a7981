import { setTimeout as sleep } from 'node:timers/promises';
import {
  Catch,
  Controller,
  Get,
  ServiceUnavailableException,
  UseFilters,
  UseGuards,
  type ArgumentsHost,
} from '@nestjs/common';
import { HealthCheck, HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { describe, expect, it, vi } from 'vitest';
import {
  AuditLog,
  AuthEvents,
  AuthException,
  AuthHealth,
  AuthService,
  entityProvider,
  issuerGuard,
  memoryStore,
  SessionAuthGuard,
  type AuditStore,
} from '../../src/index.js';
import { unavailable } from '../../src/support/errors.js';
import { startAccounts } from '../e2e/accounts/support.js';
import { startApp, type AppOptions, type TestApp } from '../support/app.js';
import { PAGE } from '../support/browser.js';
import { sql } from '../support/database.js';
import { logs } from '../support/lifecycle.js';
import { STAND_INS } from '../support/social/providers.js';
import { startSocialApp } from '../support/social/social-app.js';
import { connectSocket } from '../support/socket.js';
import { ANN, User } from '../support/users.js';
import { cookieOf, guards, tokenOf } from './support.js';
import { startTransports } from './transports.js';

@Catch(AuthException)
class OwnFilter {
  catch(_: unknown, host: ArgumentsHost) {
    host.switchToHttp().getResponse().status(503).send('Back soon');
  }
}

@Controller()
class Status {
  constructor(
    private readonly terminus: HealthCheckService,
    private readonly health: AuthHealth,
    private readonly auth: AuthService,
  ) {}

  @Get('health') @HealthCheck() check() {
    return this.terminus.check([() => this.health.check({ timeout: '300ms' })]);
  }

  @Get('own-503') own() {
    throw new ServiceUnavailableException();
  }

  @Get('forgiving') async forgiving() {
    return { user: await this.auth.user().catch(() => null) };
  }

  @Get('filtered') @UseGuards(SessionAuthGuard) @UseFilters(OwnFilter) filtered() {}
}

const start = (auth: AppOptions['auth'] = {}, adapter?: AppOptions['adapter']) =>
  startApp({
    auth,
    adapter,
    module: { imports: [TerminusModule.forRoot({ logger: false })], controllers: [Status] },
  });
const rename = (app: TestApp, from: string, to = 'gone') =>
  sql(app.dataSource, `ALTER TABLE ${from} RENAME TO ${to}`);
const [UP, DOWN] = [{ status: 'up' }, { status: 'down' }];

describe('AuthHealth under terminus', () => {
  const health = async (app: TestApp) => {
    const { status, body } = await app.browser().get('/health');
    return [status, body.details];
  };

  it('names only the stores in use, logs an outage once, and sees the recovery', async () => {
    const app = await start();
    expect(await health(app)).toEqual([200, { authStore: UP }]);
    await rename(app, 'auth_records');
    for (let count = 0; count < 2; count++) expect(await health(app)).toEqual([503, { authStore: DOWN }]);
    expect(logs.lines).toEqual([expect.stringMatching(/"authStore" down.*auth_records/)]);
    await rename(app, 'gone', 'auth_records');
    expect(await health(app)).toEqual([200, { authStore: UP }]);
    expect(app.events).toEqual([]);
  });

  it.each([
    ['auth_records', 'authLastingStore'],
    ['auth_audit', 'authAuditStore'],
  ])('tells the loss of %s from that of the store', async (table, name) => {
    const app = await start({ guards, store: memoryStore(), audit: true });
    const all = { authStore: UP, authLastingStore: UP, authAuditStore: UP };
    expect(await health(app)).toEqual([200, all]);
    await rename(app, table);
    await sql(app.dataSource, `CREATE TABLE ${table} (damaged INTEGER)`);
    expect(await health(app)).toEqual([503, { ...all, [name]: DOWN }]);
  });

  it('gives up on stores that hang, also for a request that names no tenant', async () => {
    const [store, lastingStore] = [memoryStore(), memoryStore()];
    const audit: AuditStore = {
      add: async () => true,
      list: async () => [],
      forget: async () => {},
      prune: async () => 0,
    };
    const app = await start({ guards, store, lastingStore, audit: { store: audit }, tenant: () => null });
    expect((await health(app))[0]).toBe(200);
    store.get = lastingStore.get = audit.list = () => new Promise<never>(() => {});
    expect(await health(app)).toEqual([
      503,
      { authStore: DOWN, authLastingStore: DOWN, authAuditStore: DOWN },
    ]);
  });
});

describe('the event "unavailable"', () => {
  /** It follows the answer, so a wrong one needs a moment to show. */
  const outages = async ({ events }: Pick<TestApp, 'events'>) => {
    await sleep(50);
    return events.filter(({ type }) => type === 'unavailable');
  };
  const event = { type: 'unavailable', guard: 'web', ip: '127.0.0.1', code: 'auth_unavailable' };

  describe.each(['express', 'fastify'] as const)('on %s', (adapter) => {
    it('comes once for each 503, also where requests share a query, and never into the audit log', async () => {
      const app = await start({ audit: true }, adapter);
      const ann = await app.login();
      await rename(app, 'users');
      const replies = await Promise.all([
        ...['/me', '/me', '/me', '/filtered'].map((path) => ann.get(path)),
        app.browser().post('/login', ANN),
      ]);
      expect(replies.map(({ status }) => status)).toEqual(Array(5).fill(503));
      expect(await outages(app)).toEqual(Array(5).fill(event));
      expect((await app.nest.get(AuditLog).list()).map(({ type }) => type)).toEqual(['login']);
    });

    it("leaves out the app's own 503, and an outage that the request outlived", async () => {
      const app = await start({}, adapter);
      const ann = await app.login();
      await rename(app, 'auth_records');
      expect([(await app.browser().get('/own-503')).status, (await ann.get('/forgiving')).status]).toEqual([
        503, 200,
      ]);
      expect(await outages(app)).toEqual([]);
      expect(await ann.who()).toBe(503);
      expect(await outages(app)).toEqual([event]);
    });

    it('counts a tenant function that fails, and names the tenant where there is one', async () => {
      const tenant = ({ headers }: { headers: Record<string, unknown> }) =>
        (headers['x-tenant'] as string | undefined) ?? Promise.reject(new Error('down'));
      const providers = { users: entityProvider({ entity: User, tenantColumn: 'user_code' }) };
      const app = await start({ tenant, providers, guards: { web: guards.web } }, adapter);
      const ann = await app.login(ANN, { 'x-tenant': 'U001' });
      await rename(app, 'users');
      expect([await app.browser().who(), await ann.who()]).toEqual([503, 503]);
      expect(await outages(app)).toEqual([event, { ...event, tenant: 'U001' }]);
    });
  });

  it('counts each request that gets one remembered failure', async () => {
    const idp = await STAND_INS.oidc();
    idp.routes['GET /keys'] = () => ({ status: 500, body: {} });
    const options = { issuer: idp.url, jwksUrl: `${idp.url}/keys`, audience: 'api', user: () => null };
    const app = await start({ guards: { ...guards, idp: issuerGuard({ provider: 'users', ...options }) } });
    const parts = [{ alg: 'RS256', kid: 'a' }, { iss: idp.url, aud: 'api', exp: 2 ** 32 }, 'signature'];
    const token = parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.');
    const client = app.browser({ authorization: `Bearer ${token}` });
    expect([await client.who('/idp/me'), await client.who('/idp/me')]).toEqual([503, 503]);
    expect(await outages(app)).toHaveLength(2);
  });

  it('does not come again for a listener that meets the outage, nor in another app', async () => {
    const [app, other] = [await start(), await start()];
    const ann = await app.login();
    app.nest.get(AuthEvents).on('unavailable', () => app.auth.validate(ANN));
    await rename(app, 'users');
    expect(await ann.who()).toBe(503);
    expect([await outages(app), await outages(other)]).toEqual([[event], []]);
  });

  it('counts a full hashing queue', async () => {
    const app = await start({ hashing: { rounds: 10, maxQueue: 0 }, throttle: false });
    const replies = await Promise.all(
      Array.from({ length: 8 }, () => app.browser().post('/login', { ...ANN, password: 'x' })),
    );
    const refused = replies.filter(({ status }) => status === 503);
    expect(refused.length).toBeGreaterThan(0);
    expect(await outages(app)).toEqual(refused.map(() => ({ ...event, code: 'auth_busy' })));
  });

  it('counts a GraphQL request once, and each message to a gateway', async () => {
    const app = await startTransports({ global: ['web', 'api'] });
    const ann = await app.login();
    const sockets = [{ extraHeaders: cookieOf(ann) }, { auth: { token: await tokenOf(app, 2) } }];
    await rename(app, 'users');
    expect((await ann.post('/graphql', { query: '{ a: me b: me }' })).body.data).toBeNull();
    expect(await outages(app)).toEqual([event]);
    for (const ask of sockets.map((options) => connectSocket(app.url, options)))
      expect([await ask(), await ask()]).toEqual(['auth_unavailable', 'auth_unavailable']);
    expect(await outages(app)).toEqual(Array(5).fill(event));
  });

  it("counts Accounts' error page", async () => {
    const app = await startAccounts();
    vi.spyOn(app.store, 'increment').mockImplementation(() =>
      Promise.reject(unavailable('Counting', 'down')),
    );
    const page = await app.browser(PAGE).post('/login', new URLSearchParams(ANN));
    expect([page.status, page.headers['content-type']]).toEqual([503, expect.stringContaining('text/html')]);
    expect(await outages(app)).toEqual([event]);
  });

  it('counts an identity provider that is down', async () => {
    const idp = await STAND_INS.oidc();
    const app = await startSocialApp({ idp: idp.provider() });
    idp.routes['POST /token'] = () => ({ status: 500, body: {} });
    expect((await app.visit()).status).toBe(503);
    expect(await outages(app)).toEqual([{ ...event, code: 'provider_unavailable' }]);
  });
});
