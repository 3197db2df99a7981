import { TableUserProvider } from '../../sql/users/table-user.provider.js';
import type { Users } from '../../providers/users.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import { Pruner } from '../pruner.js';
import { Records } from '../records.js';
import type { Database } from '../../sql/database.js';
import { tenantRecords } from '../tenant.store.js';
import { FOREVER } from '../../support/duration.js';
import { unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { digest } from '../../support/secrets.js';
import { currentTenant, currentTenantId } from '../../support/tenant.js';
import type { Home, Homes, LastingOptions } from './open-stores.js';
import type { RecordStore } from './lasting-store.js';

interface Opened {
  homes: () => Promise<Homes>;
  owner?: () => Promise<string>;
  pruner?: Pruner;
}

const NOWHERE: RecordStore = {
  get: async () => null,
  list: async () => [],
  create: refuse,
  put: refuse,
  replace: refuse,
  delete: async () => false,
};

export function hasTablePerTenant({ provider }: Users): boolean {
  return provider instanceof TableUserProvider && provider.hasTablePerTenant;
}

/** The current tenant's records of a kind. Only the original tenant has copies for the first release, which knows no other. */
export function tenantStoreFor(home: Home | undefined, kind: string): RecordStore {
  if (!home || currentTenantId() === null) return NOWHERE;
  return currentTenant()!.tag ? tenantRecords(home.withoutCopies) : home.storeFor(kind);
}

/** The lasting stores beside users who have a database for each tenant. One is held no longer than its DataSource. */
export class TenantHomes {
  readonly #opened = new WeakMap<object, Opened>();

  constructor(
    private readonly options: LastingOptions,
    private readonly open: (providers: Users[]) => Promise<Homes>,
  ) {}

  /** For the current tenant. `undefined` if it has no database. */
  async of(users: Users): Promise<Homes | undefined> {
    const db = await databaseOf(users);
    if (!db) return undefined;
    let opened = this.#opened.get(db.dataSource);
    if (!opened) {
      const homes = lazy(async () => this.open(await this.#providersOn(db)));
      this.#opened.set(db.dataSource, (opened = { homes }));
    }
    const homes = await opened.homes();
    const { lasting } = homes.all[0]!;
    if (lasting === this.options.store || lasting === this.options.named) return homes;
    if ((users.provider as TableUserProvider<object>).hasDatabaseToItself) {
      const owner = await (opened.owner ??= lazy(() => ownerOf(db, lasting)))();
      if (owner !== currentTenantId()) throw shared(users, owner);
    }
    (opened.pruner ??= new Pruner(lasting)).ifDue();
    return homes;
  }

  async #providersOn({ dataSource }: Database): Promise<Users[]> {
    const all = this.options.providers().filter(hasTablePerTenant);
    const databases = await Promise.all(all.map(databaseOf));
    return all.filter((_, index) => databases[index]?.dataSource === dataSource);
  }
}

function databaseOf({ provider }: Users): Promise<Database | undefined> {
  return (provider as TableUserProvider<object>).findDatabase();
}

/**
 * The first tenant that used this database. Under another id that leads to it, such as "ACME" for "acme",
 * its users would be found without their second factors. A copy of it under another name starts afresh.
 */
async function ownerOf({ dataSource }: Database, lasting: AuthStore): Promise<string> {
  const { schema, extra } = dataSource.options as { schema?: string; extra?: { options?: string } };
  const id = `tenant-${digest(JSON.stringify([dataSource.driver.database, schema, extra?.options]))}`;
  const records = new Records<{ tenant: string }>(lasting, 'lasting');
  const value = { tenant: currentTenantId()! };
  if (!(await records.get(id)))
    await records.create({ id, owner: null, value, expiresAt: Date.now() + FOREVER });
  return (await records.get(id))!.value.tenant;
}

function shared({ name }: Users, owner: string): Error {
  return unavailable(
    "Opening a tenant's lasting records",
    `the provider "${name}" gave ${JSON.stringify(currentTenantId())} the database of ${JSON.stringify(owner)}. ` +
      'Give each tenant one id, or set "tenantColumn".',
  );
}

async function refuse(): Promise<never> {
  throw new Error(
    'There is no tenant here, or it has no database. In a job, use auth.runInTenant(id, work).',
  );
}
