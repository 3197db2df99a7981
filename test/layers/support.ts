import { randomBytes } from 'node:crypto';
import type { ModuleMetadata } from '@nestjs/common';
import {
  accessTokenGuard,
  jwtGuard,
  sessionGuard,
  tokenGuard,
  type AuthModuleOptions,
} from '../../src/index.js';
import { startApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { bearer } from '../support/pairs.js';
import { organizationTables, type TablesOptions } from '../support/tables.js';
import { hashOf } from '../support/users.js';
import type { Fields, Layer, Site } from './layer.js';

export const { layer } = (await import(`./${process.env.TEST_LAYER ?? 'typeorm'}.layer.ts`)) as {
  layer: Layer;
};

export const PASSWORD = 'an-old-secret';
export const HASH = hashOf(PASSWORD);
export const LONG_AGO = new Date('2020-01-02T03:04:05Z');

export const GUARDS = {
  web: sessionGuard({ provider: 'users' }),
  jwt: jwtGuard({ provider: 'users' }),
  api: accessTokenGuard({ provider: 'users' }),
  legacy: tokenGuard({ provider: 'users', column: 'apiToken' }),
};

export const unique = () => `u${randomBytes(5).toString('hex')}`;
export const newAddress = () => `${unique()}@example.test`;

/** Tests share a site and an app, so each has users of its own. */
export async function addUser(site: Site, fields: Partial<Fields> = {}) {
  const { email = newAddress() } = fields;
  const user = await site.insert({ password: HASH, updatedAt: LONG_AGO, ...fields, email });
  return { user, id: user.id, email, credentials: { email, password: PASSWORD } };
}

/** Makes `organizations` and `memberships`. MongoDB needs nothing. */
export async function addOrganizationTables(site: Site, options?: TablesOptions) {
  for (const statement of organizationTables(options)) await site.sql?.(statement);
  return site;
}

/** A copy of what is stored for this user. */
export async function rowOf(site: Site, id: unknown) {
  const row = (await site.all()).find((one) => String(one.id) === String(id));
  return row && { ...row };
}

/** The address of the user that a guard finds, or the status. Not the id, which layers spell differently in JSON. */
export async function who(browser: Browser, guard = 'web', headers?: Record<string, string>) {
  const { status, body } = await browser.get(`/${guard}/me`, headers);
  return status === 200 ? body.email : status;
}

export interface LayerAppOptions extends Partial<AuthModuleOptions> {
  /** In place of the routes of routes.ts. */
  module?: ModuleMetadata;
}

/** An app with no `store` option and no DataSource of its own. */
export async function startOn(site: Site, { module, ...auth }: LayerAppOptions = {}) {
  const app = await startApp({
    dataSource: null,
    routes: module === undefined,
    module: { ...module, imports: [...site.imports, ...(module?.imports ?? [])] },
    auth: {
      guards: GUARDS,
      providers: { users: site.provider() },
      timeout: '30s',
      throttle: { perAddress: { limit: 10_000 } },
      ...auth,
    },
  });
  return {
    ...app,
    /** The status of a login: 302 if it worked. */
    attempt: async (body: object, headers?: Record<string, string>) =>
      (await app.browser(headers).post('/login', body)).status,
    holderOf: (token: string, guard: string, headers?: Record<string, string>) =>
      who(app.browser(bearer(token)), guard, headers),
  };
}

export type LayerApp = Awaited<ReturnType<typeof startOn>>;

export async function rolledBack(site: Site, work: (transaction: any) => Promise<unknown>) {
  const undo = new Error('Roll back');
  await site.transaction!((transaction) => work(transaction).then(() => Promise.reject(undo))).catch(
    (error) => error === undo || Promise.reject(error),
  );
}
