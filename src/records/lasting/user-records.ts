import type { Users } from '../../providers/users.js';
import { deleteAll } from '../delete-all.js';
import { tenantRecords } from '../tenant.store.js';
import { AuthException, misconfigured, unavailable } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { mapFew } from '../../support/map-few.js';
import { inTenant } from '../../support/tenant.js';
import { openHomes, type Address, type Homes, type LastingOptions } from './open-stores.js';
import { LastingRecords } from './lasting-records.js';
import { checkOriginalTenant } from './original-tenant.js';
import type { TableEntry } from './owner-names.js';
import type { RecordStore } from './lasting-store.js';
import { hasTablePerTenant, TenantHomes, tenantStoreFor } from './tenant-databases.js';
import { startUpkeep } from '../../upgrade/upgrades.js';
import { findRow, groupProviders, ownerId, type UserGroup } from './user-groups.js';

export interface LastingKindOptions {
  /** The name of the provider whose users have these records, or a function that gives it once the app starts. */
  provider: string | (() => string);
  /** Of the records' format. Default 1. */
  version?: number;
  /** Asked at start-up. Say `false` if the records will not be used, so that no table is made for them. */
  isUsed?: () => boolean | Promise<boolean>;
}

export type ForgetListener = (user: object, provider: string) => unknown;

/** The passing kinds of the first release that are filed under a user. They are forgotten also while their feature is off. */
const PASSING_KINDS = ['login', 'reset_link', 'verify_link', 'totp_setup'];

/** What we hold on users: it opens the records that must last, and knows all that `forgetUser` has to remove. */
export class UserRecords {
  readonly #options: LastingOptions;
  readonly #lasting: (LastingKindOptions & { kind: string })[] = [];
  readonly #passing = new Set(PASSING_KINDS);
  readonly #listeners: ForgetListener[] = [];
  #open!: () => Promise<Homes>;
  #tenantHomes!: TenantHomes;
  #stop?: () => Promise<void>;

  /** @internal */
  constructor(options: LastingOptions) {
    this.#options = options;
    this.#reopen();
  }

  /** @internal */
  get providers(): Users[] {
    return this.#options.providers();
  }

  /** Records in the lasting store. Call it in a constructor, so that start-up can prepare that store. */
  lasting<T extends object>(kind: string, options: LastingKindOptions): LastingRecords<T> {
    const users = () => this.#usersOf(nameOf(options));
    const records = new LastingRecords<T>(kind, options.version ?? 1, users, () =>
      this.#addressOf(nameOf(options)),
    );
    this.#lasting.push({ ...options, kind });
    this.#reopen();
    return records;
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
    const users = this.#usersOf(provider);
    const key = users.keyOf(user);
    const { home, names } = await this.#addressOf(provider);
    if (![...home.tables.keys()].some(({ providers }) => providers.includes(provider))) return;
    const store = this.#options.tenants ? tenantRecords(this.#options.store) : this.#options.store;
    const accounts = this.providers
      .filter((one) => users.sharesUsersWith(one))
      .map(({ name }) => ownerId(name, key));
    await removeAll([...this.#passing], accounts, () => store);
    for (const listener of this.#listeners) await listener(user, provider);
    const owners = names.map((name) => ownerId(name, key));
    const others = home.kinds.filter((kind) => kind !== 'totp');
    for (const kinds of [others, ['totp']]) await removeAll(kinds, owners, (kind) => home.storeFor(kind));
  }

  /** @internal Enough of a user for `forgetUser`, where the provider's scope hides their row. */
  async findHidden(provider: string, column: string, value: string, hash: string): Promise<object | null> {
    const [group] = await groupProviders([this.#usersOf(provider)]);
    return findRow(group!, column, value, hash);
  }

  /** @internal */
  async start(): Promise<void> {
    await this.#options.named?.start?.();
    // Only the original tenant can have records that the first release left in `store`.
    const { tenants, store } = this.#options;
    await inTenant(tenants?.original, async () => {
      const isUsed = (await this.#wanted()).length > 0;
      if (tenants) {
        // Like the upkeep, this lets the app start while one lasting store is down.
        const homes = isUsed ? await this.#everyHome().catch(() => undefined) : undefined;
        await checkOriginalTenant(tenants, store, homes?.all ?? []);
      }
      if (isUsed) this.#stop = await startUpkeep(() => this.#everyHome(), store);
    });
  }

  /** @internal */
  async stop(): Promise<void> {
    await this.#stop?.();
  }

  async #wanted() {
    const used = await Promise.all(this.#lasting.map(async ({ isUsed }) => (await isUsed?.()) ?? true));
    return this.#lasting
      .filter((_, index) => used[index])
      .map((one) => ({ kind: one.kind, provider: this.#usersOf(nameOf(one)).name }));
  }

  #reopen(): void {
    this.#open = lazy(() =>
      this.#openHomes(this.#options.providers().filter((one) => !hasTablePerTenant(one))),
    );
    this.#tenantHomes = new TenantHomes(this.#options, (providers) => this.#openHomes(providers));
  }

  /** Those that all tenants share, and the current tenant's own. */
  async #everyHome(): Promise<Homes> {
    const shared = await this.#open();
    const own = this.#options.providers().filter(hasTablePerTenant);
    const homes = await Promise.all(own.map((users) => this.#tenantHomes.of(users)));
    return { ...shared, all: [...new Set([shared, ...homes].flatMap((one) => one?.all ?? []))] };
  }

  async #openHomes(providers: Users[]): Promise<Homes> {
    const wanted = await this.#wanted();
    try {
      return await openHomes(this.#options, wanted, providers);
    } catch (error) {
      throw error instanceof AuthException ? error : unavailable('Opening the lasting store', error);
    }
  }

  async #addressOf(provider: string): Promise<Address> {
    if (!this.#options.tenants)
      return (await this.#open()).addresses.get(provider) ?? unknownProvider(provider);
    const users = this.#usersOf(provider);
    const homes = await (hasTablePerTenant(users) ? this.#tenantHomes.of(users) : this.#open());
    const { home, names = [provider] } = homes?.addresses.get(provider) ?? {};
    const { kinds = [], tables = new Map<UserGroup, TableEntry>() } = home ?? {};
    return { names, home: { kinds, tables, storeFor: (kind) => tenantStoreFor(home, kind) } };
  }

  #usersOf(provider: string): Users {
    return this.#options.providers().find(({ name }) => name === provider) ?? unknownProvider(provider);
  }
}

const nameOf = ({ provider }: LastingKindOptions) => (typeof provider === 'string' ? provider : provider());

function unknownProvider(name: string): never {
  throw misconfigured('providers', `has no provider "${name}", for which lasting records are asked.`);
}

/** The records of these kinds whose id or owner is one of `names`. */
async function removeAll(
  kinds: string[],
  names: string[],
  storeFor: (kind: string) => RecordStore,
): Promise<void> {
  const wanted = kinds.flatMap((kind) => names.map((name) => ({ kind, name, store: storeFor(kind) })));
  const found = await mapFew(wanted, async ({ kind, name, store }) => {
    const own = await store.get(kind, name);
    return [...(own ? [own] : []), ...(await store.list(kind, name))].map(({ id }) => id);
  });
  for (const [index, { kind, store }] of wanted.entries()) await deleteAll(store, kind, found[index]!);
}
