import { describe, expect, it } from 'vitest';
import { AccountsModule, type Mail } from '../../../src/accounts/index.js';
import { jwtGuard, sessionGuard } from '../../../src/index.js';
import { Organizations, organizations } from '../../../src/organizations/index.js';
import { databaseProvider } from '../../support/data-layer.js';
import { sql } from '../../support/database.js';
import { organizationTables, SERIAL } from '../../support/tables.js';
import { at, seedTenants, startTenants, TENANCIES, type TenantSeed } from '../../support/tenants.js';
import { ANN, BOB } from '../../support/users.js';
import { APP_URL, linkOf } from '../accounts/support.js';
import { InvoicesController, outcome, put, remove } from './support.js';

/** Ann is user 1 in both tenants, so the tenant must be part of a membership's key. */
const WITH_COLUMN = [
  `CREATE TABLE organizations (id ${SERIAL}, name VARCHAR(100) NOT NULL, tenant_id VARCHAR(40) NOT NULL)`,
  `CREATE TABLE memberships (organization_id INTEGER NOT NULL, user_id INTEGER NOT NULL, role VARCHAR(32) NOT NULL,
    tenant_id VARCHAR(40) NOT NULL, PRIMARY KEY (organization_id, user_id))`,
];

async function start(seed: TenantSeed, statements: string[]) {
  for (const source of new Set(seed.sources.values())) for (const one of statements) await sql(source, one);
  const mails: Mail[] = [];
  const accounts = AccountsModule.forRoot({
    appUrl: APP_URL,
    mail: { transport: { sendMail: (mail) => mails.push(mail) }, from: 'app@app.example' },
    features: [organizations()],
  });
  const guards = {
    web: sessionGuard({ provider: 'users' }),
    jwt: jwtGuard({ provider: 'users' }),
    api: jwtGuard({ provider: 'users' }),
  };
  const module = { imports: [accounts], controllers: [InvoicesController] };
  const app = await startTenants(seed, { routes: false, auth: { guards }, module });
  async function login(tenant: string, credentials = ANN) {
    const browser = app.browser({ accept: 'application/json', ...at(tenant) });
    expect((await browser.post('/login', credentials)).status).toBe(200);
    return browser;
  }
  return { ...app, mails, login, organizations: app.nest.get(Organizations) };
}

describe.each(TENANCIES)('organisations of tenants with %s', (tenancy) => {
  it("are nothing to another tenant's user with the same id and address", async () => {
    const app = await start(
      await seedTenants(tenancy),
      tenancy === 'a column' ? WITH_COLUMN : organizationTables(),
    );
    const [ann, twin] = [await app.login('acme'), await app.login('bolt')];
    const { id } = (await ann.post('/organizations', { name: 'Acme' })).body;
    const url = `/organizations/${id}`;
    const invitation = (await ann.post(`${url}/invitations`, { email: BOB.email })).body.id;
    const replies = await Promise.all([
      ...['invoices', 'members', 'invitations'].map((end) => twin.get(`${url}/${end}`)),
      twin.get('/invoices', { 'x-organization': String(id) }),
      put(twin, url, { name: 'Mine' }),
      remove(twin, url),
      remove(twin, `${url}/invitations/${invitation}`),
    ]);
    expect(new Set(replies.map(outcome))).toEqual(new Set(['404 not_found']));
    expect((await twin.get('/organizations')).body).toEqual([]);
    const boltsBob = await app.member('bolt', 2);
    await expect(
      app.auth.runInTenant('bolt', () => app.organizations.add(id, boltsBob)),
    ).rejects.toMatchObject({ code: 'not_found' });
    await app.auth.forTenant('bolt').forgetUser(await app.member('bolt'));

    await expect.poll(() => app.mails.length, { timeout: 20_000 }).toBe(1);
    const link = `/invitations/${linkOf(app.mails[0]!).split('/').pop()}`;
    expect(outcome(await (await app.login('bolt', BOB)).post(link))).toBe('422 invalid_link');
    expect(outcome(await (await app.login('acme', BOB)).post(link))).toBe(200);
    expect((await ann.get(`${url}/members`)).body.map(({ role }: any) => role)).toEqual(['owner', 'member']);
  });
});

describe('tables without a tenant column', () => {
  it("stop start-up where two tenants' users may have one id", async () => {
    await expect(start(await seedTenants('a column'), organizationTables())).rejects.toThrow(/tenant_id/);
  });

  it('give an organisation to the tenant of its members, where ids are unique', async () => {
    const seed = await seedTenants('a column');
    for (const statement of [
      `CREATE TABLE people (id ${SERIAL}, tenant_id VARCHAR(40), email VARCHAR(100), password VARCHAR(100))`,
      'INSERT INTO people (tenant_id, email, password) SELECT tenant_id, email, password FROM members ORDER BY tenant_id, id',
    ])
      await sql(seed.central, statement);
    const provider = databaseProvider({ table: 'people', tenantColumn: 'tenant_id' });
    const app = await start({ ...seed, provider }, organizationTables());
    const { id } = (await (await app.login('acme')).post('/organizations', { name: 'Acme' })).body;
    const find = (tenant: string) => app.auth.runInTenant(tenant, () => app.organizations.find(id));
    expect([await find('acme'), await find('bolt')]).toEqual([{ id, name: 'Acme' }, null]);
    await expect(
      app.auth.runInTenant('bolt', () => app.organizations.add(id, { id: 3 })),
    ).rejects.toMatchObject({ code: 'not_found' });
    expect(outcome(await (await app.login('bolt')).get(`/organizations/${id}/invoices`))).toBe(
      '404 not_found',
    );
  });
});
