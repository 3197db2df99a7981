import type { AppDatabase } from '../../contracts/app-database.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import type { Users } from '../../providers/users.js';
import { unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { digest } from '../../support/secrets.js';
import { currentTenantId } from '../../support/tenant.js';
import { Pruner } from '../pruner.js';
import { forever, Records } from '../records.js';
import type { LastingOptions } from './lasting-options.js';
import type { LastingStores } from './lasting-store.js';

interface Opened {
  stores: () => Promise<LastingStores>;
  owner?: () => Promise<string>;
  pruner?: Pruner;
}

/** The lasting stores beside users who have a database for each tenant. We hold one no longer than the app holds its database. */
export class TenantDatabases {
  readonly #opened = new WeakMap<object, Opened>();

  constructor(
    private readonly options: LastingOptions,
    private readonly open: (providers: Users[]) => Promise<LastingStores>,
  ) {}

  /** For the current tenant. `undefined` if it has no database. */
  async storesOf(users: Users): Promise<LastingStores | undefined> {
    const database = await databaseOf(users);
    if (!database) return undefined;
    let opened = this.#opened.get(database.key);
    if (!opened) {
      const stores = lazy(async () => this.open(await this.#providersOn(database)));
      this.#opened.set(database.key, (opened = { stores }));
    }
    const stores = await opened.stores();
    const { store } = stores.all[0]!;
    if (store === this.options.store || store === this.options.named) return stores;
    if (users.extras!.hasDatabaseToItself) {
      const owner = await (opened.owner ??= lazy(() => ownerOf(database, store)))();
      if (owner !== currentTenantId()) throw shared(users, owner);
    }
    (opened.pruner ??= new Pruner(store)).ifDue();
    return stores;
  }

  async #providersOn({ key }: AppDatabase): Promise<Users[]> {
    const all = this.options.providers().filter((users) => users.hasDatabasePerTenant);
    const databases = await Promise.all(all.map(databaseOf));
    return all.filter((_, index) => databases[index]?.key === key);
  }
}

const databaseOf = async ({ extras }: Users) => (await extras!.findTable())?.database;

/**
 * The first tenant that used this database. Under another id that leads to it, such as "ACME" for "acme",
 * its users would be found without their second factors. A copy of the database under another name starts afresh.
 */
async function ownerOf(database: AppDatabase, lasting: AuthStore): Promise<string> {
  const id = `tenant-${digest((await database.identify()).address)}`;
  const records = new Records<{ tenant: string }>(lasting, 'lasting');
  if (!(await records.get(id))) await records.create(forever(id, { tenant: currentTenantId()! }));
  return (await records.get(id))!.value.tenant;
}

function shared({ name }: Users, owner: string): Error {
  return unavailable(
    "Opening a tenant's lasting records",
    `the provider "${name}" gave ${JSON.stringify(currentTenantId())} the database of ${JSON.stringify(owner)}. ` +
      'Give each tenant one id, or set "tenantColumn".',
  );
}
