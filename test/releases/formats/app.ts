import { readFileSync } from 'node:fs';
import type { Mail, NewUser } from '../../../src/accounts/index.js';
import type { AuthModuleOptions } from '../../../src/index.js';
import { provideDataSource, serve } from '../../support/app.js';
import { SECRET } from '../../support/environment.js';
import { startGoogle } from '../../support/social/providers.js';
import { CLIENT } from '../../support/social/stand-in.js';
import { LARAVEL_KEY, thisRelease, type Release } from '../instance.js';
import { NO_TENANT, ORIGINAL_TENANT, type Deployment } from './deployment.js';
import { ownFeatureOf } from './own-records.js';
import { routesFor } from './routes.js';
import { Robots } from './tables.js';

export const FORTIFY = JSON.parse(readFileSync('test/laravel/recordings/two-factor.json', 'utf8'))[0];

export const originOf = (tenant: string) => `https://${tenant === NO_TENANT ? '' : `${tenant}.`}app.example`;

export interface Variation {
  /** The name of the users' provider. Default `'users'`. */
  provider?: string;
  auth?: Partial<AuthModuleOptions>;
  /** For tenants with a database each: whose database a tenant gets. Default: its own. */
  databaseOf?: Deployment['databaseOf'];
}

function authOptions(release: Release, deployment: Deployment, variation: Variation): AuthModuleOptions {
  const { provider = 'users', databaseOf = deployment.databaseOf } = variation;
  const hasTenants = !deployment.tenants.includes(NO_TENANT);
  const forAllTenants = hasTenants ? { tenantColumn: false as const } : {};
  return {
    guards: {
      web: release.sessionGuard({
        provider,
        loginUrl: '/login',
        laravel: { appKey: LARAVEL_KEY },
        passport: true,
        impersonation: { allow: () => true },
      }),
      api: release.accessTokenGuard({ provider }),
      jwt: release.jwtGuard({ provider }),
      staff: release.accessTokenGuard({ provider: 'staff' }),
      robots: release.accessTokenGuard({ provider: 'robots' }),
    },
    providers: {
      [provider]: release.databaseProvider({
        table: 'users',
        columns: { id: 'id' },
        ...(deployment.layout === 'tenant-column' && { tenantColumn: 'tenant_id' }),
        ...(deployment.layout === 'tenant-databases' && { dataSource: databaseOf }),
      }),
      staff: release.databaseProvider({ table: 'staff', ...forAllTenants }),
      robots: release.entityProvider({ entity: Robots, ...forAllTenants }),
    },
    ...(hasTenants && { tenant: (request) => request.header('x-tenant'), originalTenant: ORIGINAL_TENANT }),
    store: deployment.storeFor(release),
    secret: SECRET,
    hashing: { rounds: 4, upgradeForeign: true },
    audit: true,
    ...variation.auth,
  };
}

/** An app with every feature on. The same options make the recording and open it, so keep each one that it has. */
export async function startRecordedApp(release: Release, deployment: Deployment, variation: Variation = {}) {
  // Unlike a plain OpenID provider's, this stand-in's issuer does not depend on its port.
  const idp = await startGoogle();
  const mails: Mail[] = [];
  const sending: Promise<void>[] = [];
  const { faults } = deployment;

  async function addUser(tenant: string, columns: object): Promise<number> {
    const users = deployment.databaseOf(tenant).getRepository('users');
    const id = (await users.countBy({ tenant_id: tenant })) + 1;
    await users.insert({ tenant_id: tenant, id, ...columns });
    return id;
  }

  async function create({ email, passwordHash, tenant }: NewUser) {
    await addUser(tenant ?? NO_TENANT, { email, password: passwordHash });
    if (faults.signUp.has(email)) throw new Error('The connection was lost.');
  }

  /** It ends as a crash would: the row is gone, and we have not heard of it. */
  async function remove({ id, tenant_id }: { id: number; tenant_id: string }) {
    await deployment.databaseOf(tenant_id).getRepository('users').delete({ tenant_id, id });
    throw new Error('The connection was lost.');
  }

  function sendMail(mail: Mail) {
    if (faults.mail.has(mail.to)) throw new Error('Connection refused');
    mails.push(mail);
  }

  const { nest, url, close } = await serve({
    imports: [
      provideDataSource(deployment.main),
      release.AuthModule.forRoot(authOptions(release, deployment, variation)),
      release.AccountsModule.forRoot({
        appUrl: deployment.tenants.includes(NO_TENANT) ? originOf(NO_TENANT) : originOf,
        appName: 'Example',
        mail: { transport: { sendMail }, from: 'app@app.example', waitUntil: (one) => sending.push(one) },
        registration: { create },
        passwordReset: true,
        emailVerification: true,
        twoFactor: { fortify: { appKey: FORTIFY.appKey } },
        profile: { fields: [{ name: 'name', label: 'Name' }] },
        deletion: { delete: remove },
        apiTokens: { guard: 'api' },
        tokens: { guard: 'jwt' },
        ...(release === thisRelease && { deviceLogin: true, suspension: true }),
        activity: true,
        securityAlerts: true,
        passkeys: true,
        magicLink: true,
        ...ownFeatureOf(release),
        social: { providers: { google: release.google({ ...CLIENT, standIn: idp.url }) } },
      }),
    ],
    controllers: [routesFor(release)],
  });
  /** Waits for the first try of every mail so far. */
  const mailsTried = () => Promise.all(sending);
  const store = nest.get(release.AuthStore);
  return { release, deployment, nest, store, url, close, idp, mails, mailsTried, addUser };
}

export type RecordedApp = Awaited<ReturnType<typeof startRecordedApp>>;
