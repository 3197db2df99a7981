import { describe, expect, it, vi } from 'vitest';
import { PasswordReset, TwoFactor, type AccountsOptions, type Mail } from '../../../src/accounts/index.js';
import { accessTokenGuard, jwtGuard, sessionGuard } from '../../../src/index.js';
import { PREFIXED } from '../../support/environment.js';
import { logs, MINUTE, travel } from '../../support/lifecycle.js';
import { SecurityKey } from '../../support/security-key.js';
import { startOidc } from '../../support/social/providers.js';
import { agree, comeBack, visitProvider } from '../../support/social/visit.js';
import { at, Member, seedTenants, TENANCIES, whose, type TenantSeed } from '../../support/tenants.js';
import { ANN } from '../../support/users.js';
import { totp } from './authenticator.js';
import { askForCodes, GRANT, heard } from './device-login.js';
import { addPasskey, codeOf, optionsAt, outcome, TOTP_SECRET, usePasskey } from './passwordless.js';
import { startSite } from './people.js';
import { CAT, linkOf, newPassword } from './support.js';
import { Tab } from './visitor.js';

const siteOf = (tenant: string) => `https://${tenant}.app.example`;
const pathOf = (mail: Mail) => new URL(linkOf(mail)).pathname;

async function start({ central, sources, provider }: TenantSeed, accounts: AccountsOptions = {}) {
  const site = await startSite(
    {
      appUrl: (tenant) => (sources.has(tenant) ? siteOf(tenant) : null),
      registration: {
        create: ({ email, passwordHash, tenant }) =>
          sources
            .get(tenant!)!
            .getRepository(Member)
            .insert({ tenant, id: 3, email, password: passwordHash, name: tenant }),
      },
      passkeys: true,
      magicLink: true,
      tokens: { guard: 'jwt' },
      ...accounts,
    },
    {
      dataSource: central,
      auth: {
        tenant: (request) => request.header('x-tenant'),
        providers: { users: provider },
        guards: {
          web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
          jwt: jwtGuard({ provider: 'users' }),
          api: accessTokenGuard({ provider: 'users' }),
        },
      },
    },
  );
  const client = (tenant: string) => site.api(at(tenant));
  const logIn = async (tenant: string) => {
    const ann = client(tenant);
    await ann.post('/login', ANN);
    return ann;
  };
  return { ...site, client, logIn };
}

it("keeps a device's codes to the tenant that gave them", async () => {
  const { client, logIn } = await start(await seedTenants('a column'), { deviceLogin: true });
  const device = await askForCodes(client('acme'));
  expect(device.reply.body.verification_uri).toMatch(/^https:\/\/acme\.app\.example(\/\w+)*\/device$/);
  const [atAcme, atBolt] = [await logIn('acme'), await logIn('bolt')];
  for (const ann of [atAcme, atBolt]) await ann.post('/user/confirm-password', ANN);
  expect([(await device.approveAs(atBolt)).status, (await device.approveAs(atAcme)).status]).toEqual([
    422, 204,
  ]);
  const elsewhere = await client('bolt').post('/token', {
    grant_type: GRANT,
    device_code: device.device_code,
  });
  expect([heard(elsewhere), await device.hears()]).toEqual(['invalid_grant', 'a pair']);
});

it.skipIf(PREFIXED)('walks a browser through two tenants that are told apart by their path', async () => {
  const { central, provider } = await seedTenants('a column');
  const app = await startSite(
    { appUrl: (tenant) => `https://app.example/${tenant}`, registration: false },
    {
      adapter: 'express',
      dataSource: central,
      auth: {
        tenant: ({ url }) => /^\/(acme|bolt)\//.exec(url)?.[1],
        providers: { users: provider },
        guards: {
          web: sessionGuard({ provider: 'users', loginUrl: '/{tenant}/login', homeUrl: '/{tenant}/' }),
        },
      },
      before: (nest) =>
        nest.use((request: { url: string }, _: unknown, next: () => void) => {
          request.url = request.url.replace(/^\/(acme|bolt)/, '');
          next();
        }),
    },
  );
  const tab = new Tab(app.pages());
  for (const tenant of ['acme', 'bolt']) {
    expect((await tab.open(`/${tenant}/user/password`)).path).toBe(`/${tenant}/login`);
    expect((await tab.submit('Log in', ANN)).path).toBe(`/${tenant}/user/password`);
  }
  expect((await tab.submit('Log out')).path).toBe('/bolt/login');
  expect((await tab.open('/acme/')).text).toContain('Home');
});

describe.each(TENANCIES)('accounts with tenants by %s', (tenancy) => {
  const fresh = async (accounts?: AccountsOptions) => start(await seedTenants(tenancy), accounts);

  it("mails a reset link to the tenant's own address, whatever the Host, and it works only there", async () => {
    const app = await fresh();
    await app.client('acme').post('/forgot-password', ANN, { host: 'bolt.app.example' });
    const mail = await app.nextMail();
    expect(new URL(linkOf(mail)).origin).toBe(siteOf('acme'));
    await app.auth.runInTenant('bolt', () => app.nest.get(PasswordReset).request(ANN.email));
    expect(new URL(linkOf(await app.nextMail())).origin).toBe(siteOf('bolt'));

    const form = { token: pathOf(mail).split('/').pop(), email: ANN.email, ...newPassword() };
    expect((await app.client('bolt').post('/reset-password', form)).status).toBe(422);
    expect((await app.client('acme').post('/reset-password', form)).status).toBe(200);
    expect(await whose(await app.logIn('bolt'), 'bolt', '/web/me')).toBe('bolt');
  });

  it('signs one address up in each tenant, verifies each apart, and signs nobody up without a tenant', async () => {
    const app = await fresh();
    const [home, away] = [app.client('acme'), app.client('bolt')];
    for (const client of [home, away]) expect((await client.post('/register', CAT)).status).toBe(201);
    expect((await app.api().post('/register', CAT)).status).toBe(404);
    const link = pathOf(
      [await app.nextMail(), await app.nextMail()].find((one) => linkOf(one).includes('acme'))!,
    );
    for (const client of [home, away]) await client.post('/login', CAT);
    expect((await away.post(link, CAT)).status).toBe(422);
    expect((await home.post(link, CAT)).status).toBeLessThan(300);
    expect([(await home.get('/verified')).status, (await away.get('/verified')).status]).toEqual([200, 403]);
    expect(app.events.filter(({ type }) => type === 'registered').map(({ tenant }) => tenant)).toEqual([
      'acme',
      'bolt',
    ]);
  });

  it("asks for a second factor only where it is on, and a token client's challenge ends only there", async () => {
    const app = await fresh();
    const turnOn = (tenant: string) =>
      app.auth.runInTenant(tenant, () => app.nest.get(TwoFactor).import({ id: 1 }, TOTP_SECRET));
    await turnOn('acme');
    expect((await app.client('acme').post('/login', ANN)).body).toEqual({ two_factor: true });
    expect((await app.client('bolt').post('/login', ANN)).body).toEqual({ two_factor: false });

    await turnOn('bolt');
    const paused = await app.client('acme').post('/token', ANN, { 'x-auth-client': 'token' });
    const headers = { 'x-auth-client': 'token', 'x-auth-state': String(paused.headers['x-auth-state']) };
    const answer = async (tenant: string) =>
      (await app.client(tenant).post('/two-factor-challenge', { code: totp(TOTP_SECRET) }, headers)).status;
    expect(await answer('bolt')).toBeGreaterThanOrEqual(400);
    expect(await answer('acme')).toBe(200);
  });

  it('lets no other spelling of a tenant get round a second factor', async () => {
    const app = await fresh();
    await app.auth.runInTenant('acme', () => app.nest.get(TwoFactor).import({ id: 1 }, TOTP_SECRET));
    const status = (await app.client('ACME').post('/login', ANN)).status;
    expect(status).toBe(tenancy === 'a column' ? 422 : 503);
    if (status === 503) expect(logs.lines.join()).toContain('gave "ACME" the database of "acme"');
  });

  it("binds a passkey to its tenant's site and user", async () => {
    const app = await fresh({ emailVerification: false });
    const [ann, key] = [await app.logIn('acme'), new SecurityKey(siteOf('acme'))];
    await ann.post('/user/confirm-password', ANN);
    expect((await addPasskey(ann, key)).status).toBe(200);
    expect((await optionsAt(app.client('bolt'), '/passkeys/login')).rpId).toBe('bolt.app.example');
    expect((await app.client('nowhere').get('/passkeys/login/options')).status).toBe(404);
    expect((await usePasskey(app.client('acme'), key)).status).toBe(200);
    expect((await (await app.logIn('bolt')).get('/user/passkeys')).body).toEqual([]);
  });

  it('refuses a passkey in another tenant on the same host', async () => {
    const app = await fresh({ appUrl: 'https://app.example', emailVerification: false });
    const [ann, key] = [await app.logIn('acme'), new SecurityKey()];
    await ann.post('/user/confirm-password', ANN);
    await addPasskey(ann, key);
    expect(outcome(await usePasskey(app.client('bolt'), key))).toEqual([422, 'invalid_passkey']);
    expect((await usePasskey(app.client('acme'), key)).status).toBe(200);
  });

  it('takes a mailed login and a confirmed password only where they were given', async () => {
    const app = await fresh({ emailVerification: false });
    const ann = app.client('acme');
    await ann.post('/login/link', ANN);
    const mail = await app.nextMail();
    await ann.post('/login/link', ANN, at('bolt'));
    expect((await ann.post(pathOf(mail), {}, at('bolt'))).status).toBe(422);
    expect((await ann.post('/login/code', { code: codeOf(mail) })).status).toBe(200);

    await ann.post('/user/confirm-password', ANN);
    await ann.post('/login', ANN, at('bolt'));
    expect([(await ann.get('/sensitive')).status, (await ann.get('/sensitive', at('bolt'))).status]).toEqual([
      200, 423,
    ]);
  });

  it("links an identity to one tenant's user, with a callback at that tenant's address", async () => {
    const idp = await startOidc();
    idp.account = { sub: 'ann-1', email: ANN.email, email_verified: true };
    const app = await fresh({ emailVerification: false, social: { providers: { idp: idp.provider() } } });
    const ann = await app.logIn('acme');
    await ann.post('/user/confirm-password', ANN);
    const back = await agree((await ann.post('/user/identities', { provider: 'idp' })).body.redirect);
    expect(new URL(back.url).origin).toBe(siteOf('acme'));
    expect((await comeBack(ann, back, ann.headers)).status).toBe(201);

    const seen = async (tenant: string) => {
      const browser = app.client(tenant);
      await visitProvider(browser, '/auth/idp/redirect', browser.headers);
      return whose(browser, tenant, '/web/me');
    };
    expect([await seen('bolt'), await seen('acme')]).toEqual([401, 'acme']);
  });

  it("changes an address, makes an API token and deletes an account for one tenant's user only", async () => {
    const remove = ({ id }: object & { id?: number }) =>
      seed.sources.get(app.auth.tenant()!)!.getRepository(Member).delete({ tenant: app.auth.tenant()!, id });
    const seed = await seedTenants(tenancy);
    const app = await start(seed, {
      emailVerification: false,
      profile: { fields: [] },
      apiTokens: { guard: 'api' },
      deletion: { delete: remove },
    });
    const [home, away] = [await app.logIn('acme'), await app.logIn('bolt')];
    for (const ann of [home, away]) await ann.post('/user/confirm-password', ANN);
    await home.send('PUT', '/user/profile-information', { body: { email: 'ann@new.test' } });
    const link = pathOf(await app.nextMail());
    expect([(await away.post(link)).status, (await home.post(link)).status]).toEqual([422, 204]);
    expect([(await home.get('/web/me')).body.email, (await away.get('/web/me')).body.email]).toEqual([
      'ann@new.test',
      ANN.email,
    ]);

    expect((await home.post('/user/api-tokens', { name: 'cli' })).status).toBe(201);
    expect((await away.get('/user/api-tokens')).text).not.toContain('cli');
    expect((await away.send('DELETE', '/user')).status).toBe(204);
    expect((await home.get('/user/api-tokens')).text).toContain('cli');
    expect([await whose(home, 'acme', '/web/me'), await whose(away, 'bolt', '/web/me')]).toEqual([
      'acme',
      401,
    ]);
  });

  it('repeats a double click within its tenant, with a session cookie that works', async () => {
    const app = await fresh();
    const tab = await new Tab(app.pages(at('acme'))).open('/login');
    const form = tab.form('Log in');
    await tab.send(form, ANN);
    tab.browser.take(await tab.send(form, ANN));
    expect(app.types().filter((type) => type === 'validated')).toHaveLength(1);
    const json = { accept: 'application/json', 'sec-fetch-dest': 'empty' };
    expect(await whose(tab.browser, 'acme', '/web/me', json)).toBe('acme');
    expect(await whose(tab.browser, 'bolt', '/web/me', json)).toBe(401);
  });

  it("sends each tenant's waiting mail after a restart, with a link that works there", async () => {
    const seed = await seedTenants(tenancy);
    const sendMail = () => Promise.reject(new Error('Connection refused'));
    const first = await start(seed, { mail: { transport: { sendMail }, from: 'app@app.example' } });
    for (const tenant of ['acme', 'bolt']) await first.client(tenant).post('/forgot-password', ANN);
    const failed = () =>
      new Set(first.events.filter(({ type }) => type === 'mailFailed').map(({ tenant }) => tenant));
    await vi.waitFor(() => expect(failed()).toEqual(new Set(['acme', 'bolt'])), 20_000);
    await first.close();
    travel(MINUTE);

    const app = await start(seed);
    const mails = [await app.nextMail(), await app.nextMail()];
    for (const tenant of ['acme', 'bolt']) {
      const mail = mails.find((one) => linkOf(one).startsWith(siteOf(tenant)))!;
      expect((await app.client(tenant).get(pathOf(mail))).status).toBe(200);
    }
  });
});
