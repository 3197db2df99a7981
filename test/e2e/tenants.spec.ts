import { describe, expect, it } from 'vitest';
import { Keyring, Records } from '../../src/index.js';
import { databaseProvider } from '../support/data-layer.js';
import { run } from '../support/app.js';
import { Browser } from '../support/browser.js';
import { logs, MINUTE, travel } from '../support/lifecycle.js';
import { sessionOf } from '../support/routes.js';
import { at, seedTenants, startTenants, TENANCIES, whose } from '../support/tenants.js';
import { ANN } from '../support/users.js';

const REMEMBERED = { ...ANN, remember: true };
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });

/** A browser with the cookies of `from`, under the names that the cookies of `like` have. */
function renamed(from: Browser, like: Browser): Browser {
  const copy = new Browser(from.url);
  for (const start of ['connect.sid', 'remember_web']) {
    const find = ({ cookies }: Browser) => [...cookies].find(([name]) => name.startsWith(start))!;
    copy.cookies.set(find(like)[0], find(from)[1]);
  }
  return copy;
}

describe.each(TENANCIES)('tenants by %s', (tenancy) => {
  it("makes a guest of another tenant's cookies, and leaves them working at home", async () => {
    const app = await startTenants(tenancy);
    const ann = await app.login(REMEMBERED, at('acme'));
    const before = new Map(ann.cookies);
    expect(await whose(ann, 'bolt')).toBe(401);
    await ann.post('/logout', {}, at('bolt'));
    expect(ann.cookies).toEqual(before);
    expect(await whose(ann, 'acme')).toBe('acme');

    const forged = renamed(ann, await app.login(REMEMBERED, at('bolt')));
    expect(await whose(forged, 'bolt')).toBe(401);
    expect(await whose(ann.dropSession(), 'bolt')).toBe(401);
    travel(10 * MINUTE);
    expect(await whose(ann, 'acme')).toBe('acme');
    expect(app.events.map(({ type }) => type)).not.toContain('rememberTheft');
  });

  it('lets one browser log in at two tenants, each with a session of its own', async () => {
    const app = await startTenants(tenancy);
    const ann = await app.login(REMEMBERED, at('acme'));
    await run(ann, (_, request) => (sessionOf(request).cart = 'anvil'));
    await ann.post('/login', REMEMBERED, at('bolt'));
    const cart = async (tenant: string) =>
      (await run(ann, (_, request) => sessionOf(request).cart, { headers: at(tenant) })).result;
    expect([await cart('acme'), await cart('bolt')]).toEqual(['anvil', undefined]);
    expect([await whose(ann, 'acme'), await whose(ann, 'bolt')]).toEqual(['acme', 'bolt']);
    await ann.post('/logout', {}, at('bolt'));
    expect([await whose(ann, 'acme'), await whose(ann, 'bolt')]).toEqual(['acme', 401]);
  });

  it('admits an access token, a JWT and a refresh token only where they were issued', async () => {
    const app = await startTenants(tenancy);
    const [acme, bolt] = [app.auth.forTenant('acme'), app.auth.forTenant('bolt')];
    const ann = await app.member('acme');
    const { plainText } = await acme.guard('api').issue(ann, { name: 'cli' });
    const pair = await acme.guard('app').grant(ann);
    expect(await bolt.guard('app').refresh(pair.refreshToken)).toBeNull();
    expect(await bolt.guard('app').revokeGrant(pair.refreshToken)).toBe(false);
    expect(await bolt.guard('api').tokens(await app.member('bolt'))).toEqual([]);
    for (const [path, token] of [
      ['/api/me', plainText],
      ['/app/me', pair.accessToken],
    ] as const) {
      const ask = (tenant: string) => whose(app.browser(), tenant, path, bearer(token));
      expect([await ask('acme'), await ask('bolt'), await ask('nowhere'), await ask('acme')]).toEqual([
        'acme',
        401,
        401,
        'acme',
      ]);
    }
    const { result } = await run(app.browser({ ...at('acme'), ...bearer(pair.accessToken) }), (auth) =>
      auth.guard('app').claims(),
    );
    expect(result?.tenant).toBe('acme');
    expect(await acme.guard('app').refresh(pair.refreshToken)).not.toBeNull();
  });

  it("changes, logs out and forgets one tenant's user, and not their namesake", async () => {
    const app = await startTenants(tenancy);
    const [home, away] = [await app.login(REMEMBERED, at('acme')), await app.login(ANN, at('bolt'))];
    const token = await app.auth
      .forTenant('acme')
      .guard('api')
      .issue(await app.member('acme'), { name: 'cli' });
    const [bolt, namesake] = [app.auth.forTenant('bolt'), await app.member('bolt')];
    await bolt.changePassword(namesake, 'another-secret');
    await bolt.logoutEverywhere(namesake);
    await bolt.forgetUser(namesake);
    expect([await whose(home.dropSession(), 'acme'), await whose(away, 'bolt')]).toEqual(['acme', 401]);
    expect(await whose(app.browser(), 'acme', '/api/me', bearer(token.plainText))).toBe('acme');
    expect([await app.auth.forTenant('acme').validate(ANN), await bolt.validate(ANN)]).toEqual([true, false]);
  });

  it('counts guesses for each tenant, and names the tenant in events', async () => {
    const app = await startTenants(tenancy);
    const attempt = async (tenant: string, password: string) =>
      (await app.browser(at(tenant)).post('/login', { ...ANN, password })).status;
    for (let guess = 0; guess < 5; guess++) await attempt('acme', 'wrong');
    expect([await attempt('acme', ANN.password), await attempt('bolt', ANN.password)]).toEqual([429, 302]);
    const tenantsOf = (type: string) =>
      app.events.filter((one) => one.type === type).map((one) => one.tenant);
    expect([tenantsOf('lockout'), tenantsOf('login')]).toEqual([['acme'], ['bolt']]);
  });

  it('gives each of many requests at once the user of its own tenant', async () => {
    const app = await startTenants(tenancy);
    const ann = await app.login(ANN, at('acme'));
    await ann.post('/login', ANN, at('bolt'));
    const tenants = Array.from({ length: 40 }, (_, index) => (index % 2 ? 'acme' : 'bolt'));
    expect(await Promise.all(tenants.map((tenant) => whose(ann, tenant)))).toEqual(tenants);
    const provider = app.nest.get('gatehouse:provider:users');
    const found = tenants.map((tenant) => app.auth.runInTenant(tenant, () => provider.retrieveById(1)));
    expect((await Promise.all(found)).map(({ name }) => name)).toEqual(tenants);
  });

  it('finds nobody without a tenant, and tells a job to name one', async () => {
    const app = await startTenants(tenancy);
    const ann = await app.login(REMEMBERED, at('acme'));
    ann.headers = {};
    expect([
      await ann.who(),
      (await ann.post('/login', ANN)).status,
      (await ann.get('/open')).status,
    ]).toEqual([401, 401, 200]);
    expect(await app.auth.validate(ANN)).toBe(false);
    await expect(app.auth.logoutEverywhere(await app.member('acme'))).rejects.toThrow('auth.forTenant(id)');
    expect(() => app.auth.forTenant('')).toThrow("A tenant's id");
    expect(await whose(ann, 'acme')).toBe('acme');
  });

  it("refuses another tenant's user object, whose id is somebody else's here", async () => {
    const app = await startTenants(tenancy);
    const ann = await app.login(ANN, at('acme'));
    const { result: user } = await run(ann, (auth) => auth.userOrFail());
    const { status } = await run(ann, (auth) => auth.login(user), { headers: at('bolt') });
    expect([status, await whose(ann, 'bolt')]).toEqual([500, 401]);
    expect(logs.lines.join()).toContain('belongs to another tenant');
  });

  it("keeps a request's own login out of the work that it does for another tenant", async () => {
    const app = await startTenants(tenancy);
    const [home, away] = [await app.login(ANN, at('acme')), await app.login(ANN, at('bolt'))];
    const namesake = await app.member('bolt');
    const { result } = await run(home, async (auth) => {
      await auth.user();
      await auth.forTenant('bolt').changePassword(namesake, 'another-secret');
      return [auth.tenant(), auth.forTenant('bolt').tenant(), await auth.forTenant('acme').check()];
    });
    expect(result).toEqual(['acme', 'bolt', true]);
    expect([await whose(home, 'acme'), await whose(away, 'bolt')]).toEqual(['acme', 401]);
  });

  it("gives an app's own records, counters and keys to their tenant", async () => {
    const { store, auth, nest } = await startTenants(tenancy);
    const [notes, keys] = [new Records<{ text: string }>(store, 'n'.repeat(32)), nest.get(Keyring)];
    const entry = {
      id: 'i'.repeat(128),
      owner: 'o'.repeat(128),
      value: { text: 'hi' },
      expiresAt: Date.now() + MINUTE,
    };
    const [sealed, signature] = await auth.runInTenant('acme', async () => {
      await notes.put(entry);
      await store.increment('visits', MINUTE);
      return [keys.encrypt('p', 'text'), keys.sign('p', 'text')];
    });
    const look = (tenant: string | null) =>
      auth.runInTenant(tenant, async () => [
        await notes.get(entry.id),
        await notes.list(entry.owner),
        (await store.increment('visits', MINUTE)).count,
        keys.decrypt('p', sealed),
        keys.verify('p', 'text', signature),
      ]);
    expect(await look('bolt')).toEqual([null, [], 1, null, false]);
    expect(await look(null)).toEqual([null, [], 1, null, false]);
    expect(await look('acme')).toEqual([entry, [entry], 2, 'text', true]);
  });

  it('leaves the cookies and tokens from before tenants to the original tenant', async () => {
    const seed = await seedTenants(tenancy);
    const table = { table: 'members', columns: { id: 'id' }, dataSource: seed.sources.get('acme')! };
    const provider = databaseProvider({ ...table, scope: { tenant_id: 'acme' } });
    const before = await startTenants({ ...seed, provider }, { auth: { tenant: undefined } });
    const ann = await before.login(REMEMBERED);
    const { plainText } = await before.auth.guard('api').issue(await before.member('acme'), { name: 'cli' });

    const app = await startTenants(seed, { auth: { originalTenant: 'acme' } });
    ann.url = app.url;
    const seen = async (tenant: string) => [
      await whose(ann, tenant),
      await whose(ann.copy().dropSession(), tenant),
      await whose(app.browser(), tenant, '/api/me', bearer(plainText)),
    ];
    expect(await seen('bolt')).toEqual([401, 401, 401]);
    await ann.post('/login', REMEMBERED, at('bolt'));
    expect(await seen('acme')).toEqual(['acme', 'acme', 'acme']);
  });
});
