import { beforeAll, describe, expect, it } from 'vitest';
import { AuditLog, memoryStore, type AuditEntry } from '../../src/index.js';
import { run } from '../support/app.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { at } from '../support/tenants.js';
import type { Site } from './layer.js';
import { addUser, layer, newAddress, rowOf, startOn, unique, who, type LayerApp } from './support.js';

const NEW = 'a-new-secret';
let site: Site;
let app: LayerApp;

beforeAll(async () => {
  site = await layer.open();
  app = await startOn(site, { audit: true });
});

describe('a session', () => {
  it('outlives a restart, as does remember-me', async () => {
    const ann = await addUser(site);
    const first = await startOn(site);
    const [plain, remembered] = [
      await first.login(ann.credentials),
      await first.login({ ...ann.credentials, remember: true }),
    ];
    await first.close();
    plain.url = remembered.url = (await startOn(site)).url;
    expect([await who(plain), await who(remembered.dropSession())]).toEqual([ann.email, ann.email]);
    expect(await who(plain.dropSession())).toBe(401);
  });

  it('ends at a logout, also for copies of its cookies, and other devices stay', async () => {
    const ann = await addUser(site);
    const body = { ...ann.credentials, remember: true };
    const [here, phone] = [await app.login(body), await app.login(body)];
    const [copy, remembered] = [here.copy(), here.copy().dropSession()];
    await here.post('/logout');
    expect([await who(copy), await who(remembered), await who(phone)]).toEqual([401, 401, ann.email]);
  });

  it('ends when another device changes the password', async () => {
    const ann = await addUser(site);
    const [here, phone] = [
      await app.login(ann.credentials),
      await app.login({ ...ann.credentials, remember: true }),
    ];
    await run(here, async (auth) => auth.changePassword(await auth.user(), NEW));
    expect([await who(here), await who(phone.copy()), await who(phone.dropSession())]).toEqual([
      ann.email,
      401,
      401,
    ]);
    expect([
      await app.attempt(ann.credentials),
      await app.attempt({ email: ann.email, password: NEW }),
    ]).toEqual([401, 302]);
  });

  it("ends when the app's own code changes the hash or removes the user", async () => {
    const [ann, bob] = [await addUser(site), await addUser(site)];
    const browsers = [await app.login(ann.credentials), await app.login(bob.credentials)];
    const both = () => Promise.all(browsers.map((browser) => who(browser)));
    expect(await both()).toEqual([ann.email, bob.email]);
    await site.update(ann.id, { password: null });
    await site.remove(bob.id);
    expect(await both()).toEqual([401, 401]);
  });
});

describe('a pair', () => {
  const grant = async (credentials: object) =>
    (await run(app.browser(), (auth) => auth.guard('jwt').attemptGrant(credentials))).result;
  const refresh = async ({ refreshToken }: { refreshToken: string }) =>
    (await run(app.browser(), (auth) => auth.guard('jwt').refresh(refreshToken))).result;

  it('is refreshed, and ends when a replaced refresh token comes back', async () => {
    const ann = await addUser(site);
    const first = await grant(ann.credentials);
    const second = await refresh(first);
    expect(await app.holderOf(second.accessToken, 'jwt')).toBe(ann.email);
    travel(2 * MINUTE);
    expect([await refresh(first), await app.holderOf(second.accessToken, 'jwt')]).toEqual([null, 401]);
  });

  it('is revoked by a logout, and the others by a logout everywhere', async () => {
    const ann = await addUser(site);
    const [one, other] = [await grant(ann.credentials), await grant(ann.credentials)];
    await run(app.browser(bearer(one.accessToken)), (auth) => auth.guard('jwt').logout());
    expect([await app.holderOf(one.accessToken, 'jwt'), await refresh(one)]).toEqual([401, null]);
    expect(await app.holderOf(other.accessToken, 'jwt')).toBe(ann.email);
    await app.auth.logoutEverywhere(ann.user);
    expect([await app.holderOf(other.accessToken, 'jwt'), await refresh(other)]).toEqual([401, null]);
  });
});

describe('a token', () => {
  it('that we issued works until its owner revokes it', async () => {
    const [ann, bob] = [await addUser(site), await addUser(site)];
    const api = app.auth.guard('api');
    const { id, plainText } = await api.issue(ann.user, { name: 'cli' });
    await api.revoke(bob.user, id);
    expect(await app.holderOf(plainText, 'api')).toBe(ann.email);
    await api.revoke(ann.user, id);
    expect(await app.holderOf(plainText, 'api')).toBe(401);
  });

  it("in the user's column works exactly as stored, until it is revoked", async () => {
    const apiToken = unique();
    const ann = await addUser(site, { apiToken });
    expect(await app.holderOf(apiToken, 'legacy')).toBe(ann.email);
    for (const wrong of [apiToken.toUpperCase(), apiToken.slice(0, -1), 'null', '0'])
      expect(await app.holderOf(wrong, 'legacy'), wrong).toBe(401);
    await app.auth.revokeTokens(ann.user);
    expect(await app.holderOf(apiToken, 'legacy')).toBe(401);
    expect((await rowOf(site, ann.id))!.apiToken).not.toBe(apiToken);
  });

  it('lies beside the users when the store is elsewhere', async () => {
    const own = await layer.open();
    const ann = await addUser(own);
    const first = await startOn(own, { store: memoryStore() });
    const browser = await first.login(ann.credentials);
    const { plainText } = await first.auth.guard('api').issue(ann.user, { name: 'cli' });
    await first.close();
    const second = await startOn(own, { store: memoryStore() });
    browser.url = second.url;
    expect([await who(browser), await second.holderOf(plainText, 'api')]).toEqual([401, ann.email]);
  });
});

describe('the audit log', () => {
  it("lists a user's own entries, to another instance too", async () => {
    const [ann, bob] = [await addUser(site), await addUser(site)];
    await app.attempt({ ...ann.credentials, password: 'wrong' });
    await (await app.login(ann.credentials)).post('/logout');
    await app.login(bob.credentials);
    const entries = await app.nest.get(AuditLog).list({ user: ann.user });
    expect(entries.map(({ type, user }) => [type, String(user)])).toEqual(
      ['logout', 'login', 'failed'].map((type) => [type, String(ann.id)]),
    );
    const other = await startOn(site, { audit: true });
    expect(await other.nest.get(AuditLog).list({ user: String(ann.id) })).toEqual(entries);
  });

  it("keeps what one user did to another when that other is forgotten, without the other's details", async () => {
    const [ann, bob] = [await addUser(site), await addUser(site)];
    const log = app.nest.get(AuditLog);
    await run(await app.login(bob.credentials), () =>
      log.record({ type: 'warned' as never, user: ann.user, data: { email: ann.email } }),
    );
    const [{ data, ...entry }] = (await log.list({ user: ann.user })) as [AuditEntry];
    expect([data, String(entry.actor), entry.byOther]).toEqual([{ email: ann.email }, String(bob.id), true]);
    await app.auth.forgetUser(ann.user);
    expect(await log.list({ user: ann.user })).toEqual([]);
    expect(await log.list({ user: bob.user })).toEqual([
      { ...entry, user: null },
      expect.objectContaining({ type: 'login' }),
    ]);
  });
});

describe('the client', () => {
  it('may be given by value, and the store option may name its database', async () => {
    const ann = await addUser(site);
    const browser = await app.login(ann.credentials);
    for (const store of [undefined, site.storeOption()]) {
      const providers = { users: site.providerByValue() };
      // Nothing provides the client's token here.
      browser.url = (await startOn({ ...site, imports: [] }, { providers, store })).url;
      expect(await who(browser)).toBe(ann.email);
    }
  });

  it('under a token that nothing provides stops start-up, which names the option', async () => {
    const providers = { users: site.provider() };
    await expect(startOn({ ...site, imports: [] }, { providers, store: memoryStore() })).rejects.toThrow(
      /"providers\.users/,
    );
    await expect(startOn({ ...site, imports: [] }, { providers })).rejects.toThrow(
      /"(providers\.users|store)/,
    );
  });
});

describe.each(['a column', 'a database each'])('with tenants by %s', (tenancy) => {
  let sites: Record<string, Site>;
  let tenants: LayerApp;

  beforeAll(async () => {
    const central = await layer.open();
    const byColumn = tenancy === 'a column';
    sites = byColumn
      ? { acme: central, bolt: central }
      : { acme: await layer.open(), bolt: await layer.open() };
    tenants = await startOn(central, {
      tenant: (request) => request.header('x-tenant'),
      ...(byColumn
        ? { providers: { users: central.provider({ tenantColumn: 'tenant' }) } }
        : {
            providers: { users: central.providerPerTenant((id) => sites[id]) },
            store: central.storeOption(),
          }),
    });
  });

  /** One address and one password, in both tenants. */
  async function twins() {
    const email = newAddress();
    const add = (tenant: string) => addUser(sites[tenant]!, { email, tenant, name: tenant });
    return [await add('acme'), await add('bolt')] as const;
  }

  it('each has its own user of an address, and its own logins', async () => {
    const [{ credentials }] = await twins();
    const browser = await tenants.login(credentials, at('acme'));
    expect(await who(browser, 'web', at('bolt'))).toBe(401);
    await browser.post('/login', credentials, at('bolt'));
    const names = ['acme', 'bolt', 'bolt', 'acme'];
    const replies = await Promise.all(names.map((name) => browser.get('/me', at(name))));
    expect(replies.map(({ body }) => body.name)).toEqual(names);
    for (const headers of [at('ACME'), at('nowhere'), {}])
      expect(await tenants.attempt(credentials, headers)).toBe(401);
  });

  it('a token or a new password of one does nothing in the other', async () => {
    const [ann, twin] = await twins();
    const acme = tenants.auth.forTenant('acme');
    const { plainText } = await acme.guard('api').issue(ann.user, { name: 'cli' });
    const holderAt = (tenant: string) => tenants.holderOf(plainText, 'api', at(tenant));
    expect([await holderAt('bolt'), await holderAt('acme')]).toEqual([401, ann.email]);
    await acme.changePassword(ann.user, NEW);
    expect([
      await tenants.attempt(ann.credentials, at('acme')),
      await tenants.attempt(twin.credentials, at('bolt')),
    ]).toEqual([401, 302]);
  });

  it("a call refuses another tenant's user", async () => {
    const [{ credentials }] = await twins();
    const { result: user } = await run(await tenants.login(credentials, at('acme')), (auth) => auth.user());
    await expect(tenants.auth.forTenant('bolt').changePassword(user, NEW)).rejects.toThrow(/tenant/);
    for (const tenant of ['acme', 'bolt']) expect(await tenants.attempt(credentials, at(tenant))).toBe(302);
  });
});
