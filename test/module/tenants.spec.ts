import { setImmediate } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { NotFoundException } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { AccountsModule } from '../../src/accounts/index.js';
import { databaseProvider, entityProvider, type AuthModuleOptions } from '../../src/index.js';
import { currentTenant } from '../../src/support/tenant.js';
import { actingAs, fakeAuth } from '../../src/testing/index.js';
import { run, startApp, type TestApp } from '../support/app.js';
import { createDataSource, recordQueries, sql } from '../support/database.js';
import { logs } from '../support/lifecycle.js';
import type { Script } from '../support/routes.js';
import { at, Member, seedTenants, startTenants, TENANCIES, whose } from '../support/tenants.js';
import { ANN, hashOf, seededDataSource, User } from '../support/users.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

describe('the tenant options', () => {
  it.each<[string, Partial<AuthModuleOptions>]>([
    ['"tenant" must be a function', { tenant: 'acme' as never }],
    ['"originalTenant" needs the "tenant" option', { tenant: undefined, originalTenant: 'acme' }],
    ['"originalTenant" must be', { originalTenant: '' }],
    ['"providers.users" keeps users by tenant', { tenant: undefined }],
    [
      'Set "tenantColumn" to one of',
      { providers: { users: databaseProvider({ table: 'members', tenantColumn: 'org' }) } },
    ],
  ])('stop start-up with: %s', async (message, auth) => {
    await expect(startTenants('a column', { auth })).rejects.toThrow(message);
  });

  it('refuse an appUrl for each tenant in an app that has none', async () => {
    const imports = [AccountsModule.forRoot({ appUrl: () => 'https://app.example' })];
    await expect(startApp({ routes: false, module: { imports } })).rejects.toThrow(
      'needs its "tenant" option',
    );
  });

  it('warn of a provider that finds the same users in every tenant, unless told that this is meant', async () => {
    const providers = {
      users: entityProvider({ entity: User }),
      admins: databaseProvider({ table: 'admins', tenantColumn: false }),
    };
    await startApp({ auth: { tenant: () => 'acme', providers } });
    expect(logs.lines).toEqual([expect.stringContaining('"users" finds the same users in every tenant')]);
  });
});

describe('records from before tenants', () => {
  async function withOldToken() {
    const seed = await seedTenants('a column');
    const provider = databaseProvider({ table: 'members', columns: { id: 'id' } });
    const before = await startTenants({ ...seed, provider }, { auth: { tenant: undefined } });
    await before.auth.guard('api').issue({ id: 1 }, { name: 'cli' });
    return (originalTenant?: string | false) => startTenants(seed, { auth: { originalTenant } });
  }

  it('are reported at start-up until the app says whose they are', async () => {
    const restart = await withOldToken();
    for (const named of [false, undefined] as const) {
      await restart(named);
      expect(logs.lines.join().includes('Set "originalTenant"')).toBe(named === undefined);
    }
  });

  it('cannot pass to another tenant, or be dropped by accident', async () => {
    const restart = await withOldToken();
    await restart('acme');
    for (const other of ['bolt', undefined]) await expect(restart(other)).rejects.toThrow('has been "acme"');
    await restart(false);
    await expect(restart('bolt')).rejects.toThrow('has been "acme"');
  });
});

it("lets a job's first call name a user whose id is not called id", async () => {
  const dataSource = await createDataSource();
  await sql(dataSource, 'CREATE TABLE staff (staff_no INTEGER PRIMARY KEY, password VARCHAR(99))');
  const provider = databaseProvider({ table: 'staff', dataSource: () => dataSource });
  const { auth } = await startTenants({ central: dataSource, sources: new Map(), provider });
  expect(await auth.forTenant('acme').logins({ staff_no: 1 })).toEqual([]);
});

describe.each(['express', 'fastify'] as const)('the tenant function on %s', (adapter) => {
  it('sees the host and the query, and its failure is an outage that logs nobody out', async () => {
    let failure: Error | undefined;
    const tenant: AuthModuleOptions['tenant'] = ({ hostname, query }) => {
      if (failure) throw failure;
      return (query.tenant as string | undefined) ?? hostname?.split('.')[0];
    };
    const app = await startTenants('a column', { adapter, auth: { tenant } });
    const ann = await app.login(ANN, { host: 'ACME.app.example:8080' });
    expect([
      await ann.who(),
      await ann.who('/me?tenant=bolt'),
      await ann.who('/me?tenant=acme&tenant=acme'),
    ]).toEqual([1, 401, 401]);
    failure = new Error('down');
    expect(await ann.who()).toBe(503);
    failure = new NotFoundException();
    expect(await ann.who()).toBe(404);
    failure = undefined;
    expect(await ann.who()).toBe(1);
  });
});

it('gives a row one spelling of its tenant, where the database accepts several', async () => {
  const dataSource = await createDataSource();
  await sql(
    dataSource,
    'CREATE TABLE staff (id INTEGER PRIMARY KEY, org INTEGER, email VARCHAR(99), password VARCHAR(99))',
  );
  await sql(dataSource, 'INSERT INTO staff VALUES (1, 7, ?, ?)', ANN.email, hashOf(ANN.password));
  const provider = databaseProvider({ table: 'staff', tenantColumn: 'org' });
  const { auth } = await startTenants({ central: dataSource, sources: new Map(), provider });
  const ids = [7, '7', 7n, '07', '+7', '7.0', '7 ', 'seven', 8];
  const found = await Promise.all(ids.map((id) => auth.forTenant(id).validate(ANN)));
  expect(ids.filter((_, index) => found[index])).toEqual([7, '7', 7n]);
});

it("loads an entity's relations from its own tenant's row", async () => {
  const seed = await seedTenants('a column');
  const provider = entityProvider({ entity: Member, tenantColumn: 'tenant_id', relations: {} });
  const app = await startTenants({ ...seed, provider });
  for (const tenant of ['acme', 'bolt'])
    expect(await whose(await app.login(ANN, at(tenant)), tenant)).toBe(tenant);
});

it("keeps lasting records in their tenant's database, and follows a DataSource that the app replaces", async () => {
  const app = await startTenants('a database each');
  const acme = app.auth.forTenant('acme');
  await acme.guard('api').issue({ id: 1 }, { name: 'cli' });
  const tokensIn = async (source: TestApp['dataSource']) =>
    (await sql(source, "SELECT id FROM auth_records WHERE id LIKE 'token%'")).length;
  expect([await tokensIn(app.sources.get('acme')!), await tokensIn(app.dataSource)]).toEqual([1, 0]);

  await app.sources.get('acme')!.destroy();
  await expect(acme.validate(ANN)).rejects.toMatchObject({ code: 'auth_unavailable' });
  app.sources.set('acme', (await seedTenants('a database each')).sources.get('acme')!);
  expect(await acme.validate(ANN)).toBe(true);
});

it.each(TENANCIES)('holds nothing of a tenant once its requests have ended, with %s', async (tenancy) => {
  const app = await startTenants(tenancy);
  const { plainText } = await app.auth.forTenant('acme').guard('api').issue({ id: 1 }, { name: 'cli' });
  const ann = await app.login(
    { ...ANN, remember: true },
    { ...at('acme'), authorization: `Bearer ${plainText}` },
  );
  const seen: WeakRef<object>[] = [];
  const look: Script = async (auth) => {
    seen.push(new WeakRef(currentTenant()!));
    expect([await auth.check(), await auth.guard('api').check()]).toEqual([false, false]);
  };
  for (let start = 0; start < 1000; start += 20) {
    const ids = Array.from({ length: 20 }, (_, index) => `made-up-${start + index}`);
    const replies = await Promise.all(ids.map((id) => run(ann, look, { headers: at(id) })));
    expect(replies.filter(({ status }) => status !== 200)).toEqual([]);
  }
  await setImmediate();
  collectGarbage();
  // Open connections may still refer to their last request.
  expect([seen.length, seen.filter((one) => one.deref()).length < 100]).toEqual([1000, true]);
});

it('makes as many queries with a tenant column as without tenants, and names no tenant without them', async () => {
  const queriesOf = async (app: TestApp, headers?: Record<string, string>) => {
    const queries = recordQueries(app.dataSource);
    const ann = await app.login(ANN, headers);
    const ofLogin = queries.length;
    await ann.get('/me');
    return { ofLogin, ofRequest: queries.slice(ofLogin) };
  };
  const plain = await queriesOf(await startApp({ dataSource: await seededDataSource() }));
  const scoped = await queriesOf(await startTenants('a column'), at('acme'));
  // Three is what a guarded request has cost since the first release.
  expect([plain.ofRequest.length, scoped.ofRequest.length, scoped.ofLogin]).toEqual([3, 3, plain.ofLogin]);
  expect(plain.ofRequest.join()).not.toContain('tenant');
});

describe('the test helpers', () => {
  it('act as a user in their own tenant only', async () => {
    const app = await startTenants('a column');
    const seen = async (headers: object) => [
      await whose(app.browser(), 'acme', '/me', headers),
      await whose(app.browser(), 'bolt', '/me', headers),
      await app.browser({ ...headers }).who(),
    ];
    expect(await seen(actingAs(app.nest, await app.member('acme')))).toEqual(['acme', 401, 401]);
    expect(await seen(actingAs(app.nest, 1, { tenant: 'bolt' }))).toEqual([401, 'bolt', 401]);
    expect(await seen(actingAs(app.nest, 1))).toEqual(['acme', 'bolt', 401]);
  });

  it("give fakeAuth's users to its tenant, or to every tenant if it has none", async () => {
    const user = { id: 1, ...ANN };
    const auth = await fakeAuth({ user, tenant: 'acme' });
    expect([auth.tenant(), await auth.id(), await auth.forTenant('acme').id()]).toEqual(['acme', 1, 1]);
    expect([await auth.forTenant('acme').validate(ANN), await auth.forTenant('bolt').validate(ANN)]).toEqual([
      true,
      false,
    ]);
    await auth.forTenant('bolt').logoutEverywhere(user);
    expect(await auth.logins()).toHaveLength(1);
    expect(await (await fakeAuth({ user })).forTenant('any').validate(ANN)).toBe(true);
  });
});
