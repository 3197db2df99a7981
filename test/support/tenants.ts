import { Column, Entity, PrimaryColumn, type DataSource } from 'typeorm';
import {
  accessTokenGuard,
  entityProvider,
  jwtGuard,
  sessionGuard,
  type AuthModuleOptions,
} from '../../src/index.js';
import { startApp, type AppOptions } from './app.js';
import type { Browser } from './browser.js';
import { databaseProvider } from './data-layer.js';
import { createDataSource } from './database.js';
import { BARE_DRIVER } from './environment.js';
import { ANN, BOB, hashOf } from './users.js';

@Entity('members')
export class Member {
  @PrimaryColumn({ type: 'varchar', length: 40, name: 'tenant_id' }) tenant!: string;
  @PrimaryColumn({ type: 'int' }) id!: number;
  @Column({ type: 'varchar' }) email!: string;
  @Column({ type: 'varchar', default: '' }) name!: string;
  @Column({ type: 'varchar', nullable: true, select: false }) password!: string | null;
  @Column({ type: 'varchar', length: 100, nullable: true }) remember_token!: string | null;
}

export const TENANCIES = ['a column', 'a database each'] as const;
export type Tenancy = (typeof TENANCIES)[number];

/** In acme and in bolt, Ann (1) and Bob (2) have the same ids, addresses, hashes and remember tokens. */
export async function seedTenants(tenancy: Tenancy) {
  const central = await createDataSource({ entities: [Member] });
  const sources = new Map<string, DataSource>();
  const users = [ANN, BOB].map(({ email, password }, index) => ({
    id: index + 1,
    email,
    password: hashOf(password),
    remember_token: String(index).repeat(60),
  }));
  for (const tenant of ['acme', 'bolt']) {
    const source = tenancy === 'a column' ? central : await createDataSource({ entities: [Member] });
    await source.getRepository(Member).insert(users.map((user) => ({ ...user, tenant, name: tenant })));
    sources.set(tenant, source);
  }
  const dataSource = async (tenant: string) => sources.get(tenant.toLowerCase());
  const byColumn = BARE_DRIVER
    ? databaseProvider({ table: 'members', tenantColumn: 'tenant_id' })
    : entityProvider({ entity: Member, tenantColumn: 'tenant' });
  const provider =
    tenancy === 'a column'
      ? byColumn
      : databaseProvider({ table: 'members', columns: { id: 'id' }, dataSource });
  return { central, sources, provider };
}

export type TenantSeed = Awaited<ReturnType<typeof seedTenants>>;

/** An app that takes its tenant from the header X-Tenant, so that one browser's cookies reach all tenants. */
export async function startTenants(seed: Tenancy | TenantSeed = 'a column', options: AppOptions = {}) {
  const { central, sources, provider } = typeof seed === 'string' ? await seedTenants(seed) : seed;
  const auth: Partial<AuthModuleOptions> = {
    tenant: async (request) => request.header('x-tenant'),
    providers: { users: provider },
    guards: {
      web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
      api: accessTokenGuard({ provider: 'users' }),
      app: jwtGuard({ provider: 'users' }),
    },
    ...options.auth,
  };
  const app = await startApp({ ...options, dataSource: central, auth });
  const member = (tenant: string, id = 1) =>
    sources.get(tenant)!.getRepository(Member).findOneByOrFail({ tenant, id });
  return { ...app, sources, member };
}

export const at = (tenant: string) => ({ 'x-tenant': tenant });

/** The tenant whose user a route gives, or the status if it is not 200. */
export async function whose(browser: Browser, tenant: string, path = '/me', headers = {}) {
  const { status, body } = await browser.get(path, { ...at(tenant), ...headers });
  return status === 200 ? body.name : status;
}
