import { ownerId } from '../../providers/user-key.js';
import type { Users } from '../../providers/users.js';
import { AuthException, misconfigured, unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { mapFew } from '../../support/map-few.js';
import { currentTenantId, inTenant } from '../../support/tenant.js';
import { deleteAll } from '../delete-all.js';
import { Pruner } from '../pruner.js';
import type { RecordStore } from '../records.js';
import { tenantRecords } from '../tenant.store.js';
import { formerKinds, isKindNoted, noteKind } from './former-kinds.js';
import type { LastingOptions } from './lasting-options.js';
import { LastingRecords, type Filed } from './lasting-records.js';
import { SUSPENSION_KIND, type LastingStore, type LastingStores } from './lasting-store.js';
import { openStores } from './open-stores.js';
import { checkOriginalTenant } from './original-tenant.js';
import { TenantDatabases } from './tenant-databases.js';

export interface LastingKindOptions {
  /** The name of the provider whose users have these records, or a function that gives it once the app starts. */
  provider: string | (() => string);
  /** Of the records' format. Default 1. */
  version?: number;
  /** Asked at start-up. Say `false` if the records will not be used, so that no table is made for them. */
  isUsed?: () => boolean | Promise<boolean>;
}

// As a method, so that a listener may name the app's own user type.
export type ForgetListener = { listener(user: object, provider: string): unknown }['listener'];

/** These passing kinds are filed under a user, and are forgotten also while their feature is off. */
const PASSING_KINDS = ['login', 'reset_link', 'verify_link', 'totp_setup'];
const PROTECTIONS = ['totp', SUSPENSION_KIND];

/** What we hold on users: it opens the records that must last, and knows all that `forgetUser` has to remove. */
export class UserRecords {
  readonly #options: LastingOptions;
  readonly #lasting: (LastingKindOptions & { kind: string })[] = [];
  readonly #passing = new Set(PASSING_KINDS);
  readonly #listeners: ForgetListener[] = [];
  /** The lasting stores that all tenants share. */
  #shared!: () => Promise<LastingStores>;
  #tenantDatabases!: TenantDatabases;
  #stopPruning?: () => Promise<void>;

  /** @internal */
  constructor(options: LastingOptions) {
    this.#options = options;
    this.#reopen();
  }

  /** @internal */
  get providers(): Users[] {
    return this.#options.providers();
  }

  /** @internal Each kind, as often as it was opened. */
  get lastingKinds(): string[] {
    return this.#lasting.map(({ kind }) => kind);
  }

  /** @internal The `lastingStore` option. */
  get namedStore(): LastingOptions['named'] {
    return this.#options.named;
  }

  /** Records in the lasting store. Call it in a constructor, so that start-up can prepare that store. */
  lasting<T extends object>(kind: string, options: LastingKindOptions): LastingRecords<T> {
    const records = this.unannounced<T>(kind, options);
    this.#lasting.push({ ...options, kind });
    this.#reopen();
    return records;
  }

  /** @internal As `lasting`, for a kind whose store has been prepared already. */
  unannounced<T extends object>(kind: string, options: LastingKindOptions): LastingRecords<T> {
    const users = () => this.#usersOf(nameOf(options));
    return new LastingRecords<T>(kind, options.version ?? 1, users, () => this.#filed(nameOf(options)));
  }

  /** Has `forgetUser` remove the records of this kind in `store` whose `id` or `owner` is a guard's `accountId(user)`. */
  forgetPassing(kind: string): void {
    this.#passing.add(kind);
  }

  /** For anything else. It runs before the lasting records go, and its failure fails `forgetUser`. */
  onForget(listener: ForgetListener): void {
    this.#listeners.push(listener);
  }

  /** @internal As `onForget`, for these users, whichever provider gave them. */
  onForgetOf(users: Users, listener: (user: object, of: Users) => unknown): void {
    this.onForget((user, provider) => {
      const of = this.#usersOf(provider);
      return of.sharesUsersWith(users) && listener(user, of);
    });
  }

  /** @internal Ways in go before protections, so that a failure half-way leaves the account no weaker. */
  async forget(provider: string, user: object): Promise<void> {
    const key = this.#usersOf(provider).keyOf(user);
    const { records, names, kinds } = await this.#filed(provider);
    if (!kinds) return;
    await this.removePassing(provider, user);
    for (const listener of this.#listeners) await listener(user, provider);
    const owners = names.map((name) => ownerId(name, key));
    const others = kinds.filter((kind) => !PROTECTIONS.includes(kind));
    const protections = kinds.filter((kind) => PROTECTIONS.includes(kind));
    for (const some of [others, protections]) await removeAll(records, some, owners);
  }

  /** @internal The user's logins and links, and all else that `store` holds for them. */
  async removePassing(provider: string, user: object): Promise<void> {
    const users = this.#usersOf(provider);
    const key = users.keyOf(user);
    const store = this.#options.tenants ? tenantRecords(this.#options.store) : this.#options.store;
    const accounts = this.providers
      .filter((one) => users.sharesUsersWith(one))
      .map(({ name }) => ownerId(name, key));
    await removeAll(store, [...this.#passing], accounts);
  }

  /** @internal Enough of a user for `forgetUser`, where the provider's scope hides their row. */
  async findHidden(provider: string, column: string, value: string, hash: string): Promise<object | null> {
    const table = await this.#usersOf(provider).extras?.findTable();
    return table ? table.findRow(column, value, hash) : null;
  }

  /** @internal */
  async start(): Promise<void> {
    await this.#options.named?.start?.();
    const { tenants, store, upgrader } = this.#options;
    // Only the original tenant can have records from before there were tenants.
    await inTenant(tenants?.original, async () => {
      const isUsed = (await this.#wanted()).length > 0;
      if (tenants) {
        // The app must start also while one lasting store is down.
        const lasting = isUsed ? await this.#everyStore().catch(() => []) : [];
        await checkOriginalTenant(tenants, store, lasting);
      }
      if (!isUsed) return;
      await upgrader?.start(() => this.#everyStore());
      this.#stopPruning = new Pruner({ prune: () => this.#prune() }).everyMinute();
    });
  }

  /** @internal Whether an instance on these stores has ever had this kind on. */
  async hasHad(kind: string): Promise<boolean> {
    if (this.#hasTenantDatabases && (await isKindNoted(this.#options.store, kind))) return true;
    return inTenant(this.#options.tenants?.original, async () => {
      if ((await this.#wanted()).length === 0) return (await formerKinds(this.#options)).includes(kind);
      return (await this.#shared()).all.some(({ kinds }) => kinds.includes(kind));
    });
  }

  /** @internal For `hasHad`, where the catalogues are not enough. */
  async noteHaving(kind: string): Promise<void> {
    if (this.#hasTenantDatabases) await noteKind(this.#options.store, kind);
  }

  get #hasTenantDatabases(): boolean {
    return this.providers.some((users) => users.hasDatabasePerTenant);
  }

  /** @internal */
  async stop(): Promise<void> {
    await this.#options.upgrader?.stop();
    await this.#stopPruning?.();
  }

  async #wanted() {
    const used = await Promise.all(this.#lasting.map(async ({ isUsed }) => (await isUsed?.()) ?? true));
    return this.#lasting
      .filter((_, index) => used[index])
      .map((one) => ({ kind: one.kind, provider: this.#usersOf(nameOf(one)).name }));
  }

  #reopen(): void {
    const shared = () => this.providers.filter((users) => !users.hasDatabasePerTenant);
    this.#shared = lazy(() => this.#open(shared()));
    this.#tenantDatabases = new TenantDatabases(this.#options, (providers) => this.#open(providers));
  }

  async #open(providers: Users[]): Promise<LastingStores> {
    const wanted = await this.#wanted();
    try {
      return await openStores(this.#options, wanted, providers);
    } catch (error) {
      throw error instanceof AuthException ? error : unavailable('Opening the lasting store', error);
    }
  }

  /** Those that all tenants share, and the current tenant's own. */
  async #everyStore(): Promise<LastingStore[]> {
    const shared = await this.#shared();
    const perTenant = this.providers.filter((users) => users.hasDatabasePerTenant);
    const own = await Promise.all(perTenant.map((users) => this.#tenantDatabases.storesOf(users)));
    return [...new Set([shared, ...own].flatMap((one) => one?.all ?? []))];
  }

  /** The module prunes `store`, and a tenant's own database is pruned when it is used. */
  async #prune(): Promise<number> {
    const apart = (await this.#shared()).all.filter(({ store }) => store !== this.#options.store);
    const removed = await mapFew(apart, async ({ store }) => (await store.prune?.()) ?? 0, 1);
    return removed.reduce((sum, count) => sum + count, 0);
  }

  /** `kinds` is left out where the current tenant has no database. */
  async #filed(provider: string): Promise<Filed & { kinds?: string[] }> {
    const users = this.#usersOf(provider);
    const stores = await (users.hasDatabasePerTenant
      ? this.#tenantDatabases.storesOf(users)
      : this.#shared());
    const { lasting, names = [provider] } = stores?.byProvider.get(provider) ?? {};
    if (!lasting || !this.#options.tenants)
      return { names, records: lasting?.records ?? NOWHERE, kinds: lasting?.kinds };
    return {
      names,
      records: currentTenantId() === null ? NOWHERE : tenantRecords(lasting.records),
      kinds: lasting.kinds,
    };
  }

  #usersOf(provider: string): Users {
    const users = this.providers.find(({ name }) => name === provider);
    if (users) return users;
    throw misconfigured('providers', `has no provider "${provider}", for which lasting records are asked.`);
  }
}

const nameOf = ({ provider }: LastingKindOptions) => (typeof provider === 'string' ? provider : provider());

/** The records of code that runs for no tenant, or for one without a database. */
const NOWHERE: RecordStore = {
  get: async () => null,
  list: async () => [],
  create: refuse,
  put: refuse,
  replace: refuse,
  delete: async () => false,
};

async function refuse(): Promise<never> {
  throw new Error(
    'There is no tenant here, or it has no database. In a job, use auth.runInTenant(id, work).',
  );
}

/** The records of these kinds whose id or owner is one of `names`. */
async function removeAll(store: RecordStore, kinds: string[], names: string[]): Promise<void> {
  const wanted = kinds.flatMap((kind) => names.map((name) => ({ kind, name })));
  const found = await mapFew(wanted, async ({ kind, name }) => {
    const own = await store.get(kind, name);
    return [...(own ? [own] : []), ...(await store.list(kind, name))].map(({ id }) => id);
  });
  for (const [index, { kind }] of wanted.entries()) await deleteAll(store, kind, found[index]!);
}
