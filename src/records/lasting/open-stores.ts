import type { Users } from '../../providers/users.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import { logger, misconfigured } from '../../support/errors.js';
import { readCatalogue, updateCatalogue } from './catalogue.js';
import { CopyingStore, FIRST_RELEASE_KINDS } from './first-release/copying.store.js';
import { LeavingStore } from './first-release/leaving.store.js';
import { MovingStore } from '../../upgrade/upgrading.store.js';
import type { Inheritance } from './original-tenant.js';
import { withOwnTokensOnly } from '../../upgrade/own-tokens.js';
import { namesFor, type Renames, type TableEntry } from './owner-names.js';
import { choosePlaces, type PlaceOptions } from './choose-stores.js';
import type { RecordStore } from './lasting-store.js';
import { hasTablePerTenant } from './tenant-databases.js';
import { groupProviders, type UserGroup } from './user-groups.js';

export interface LastingOptions extends PlaceOptions {
  providers(): Users[];
  renames: Renames;
  /** Whether `store` keeps copies for instances of the first release. */
  copies: boolean;
  /** Set in an app with tenants. */
  tenants?: Inheritance;
}

/** One lasting store, opened. */
export interface Home {
  lasting: AuthStore;
  kinds: string[];
  tables: Map<UserGroup, TableEntry>;
  storeFor(kind: string): RecordStore;
  /** For records that the first release cannot know. */
  withoutCopies: RecordStore;
}

/** Where the lasting records of one provider's users are, and the names that they are filed under. */
export interface Address {
  home: Pick<Home, 'kinds' | 'tables' | 'storeFor'>;
  names: string[];
}

export interface Homes {
  all: Home[];
  addresses: Map<string, Address & { home: Home }>;
}

/** `wanted` holds the kinds that are on, each with the provider whose users have them. */
export async function openHomes(
  options: LastingOptions,
  wanted: { kind: string; provider: string }[],
  providers: Users[],
): Promise<Homes> {
  const { store, renames } = options;
  const everyGroup = await groupProviders(providers);
  const all = options.providers();
  const allProviders = all.some(hasTablePerTenant) ? all.map(({ name }) => name) : undefined;
  const kindsOf = (groups: UserGroup[]) =>
    wanted
      .filter(({ provider }) => groups.some((one) => one.providers.includes(provider)))
      .map(({ kind }) => kind);
  const needed = everyGroup.filter((group) => kindsOf([group]).length > 0);
  const places = await choosePlaces(everyGroup, needed, options);

  const homes: Homes = { all: [], addresses: new Map() };
  for (const [lasting, groups] of places) {
    const others = await Promise.all([...places.keys()].filter((one) => one !== lasting).map(readCatalogue));
    const taken = others.flatMap((other) => other?.tables.flatMap(({ names }) => names) ?? []);
    const kinds = kindsOf(groups);
    const { catalogue, entries } = await updateCatalogue({
      lasting,
      store,
      groups,
      everyGroup,
      kinds,
      renames,
      taken,
      allProviders,
    });
    const names = [...entries.values()].flatMap((entry) => entry.names);
    const seen = places.size > 1 || allProviders ? withOwnTokensOnly(store, names) : store;
    const moving = lasting === store ? store : new MovingStore(lasting, seen);
    const SharedStore = options.copies ? CopyingStore : LeavingStore;
    const shared = lasting === store ? store : new SharedStore(lasting, seen, catalogue.id);
    const home: Home = {
      lasting,
      kinds: [...new Set([...FIRST_RELEASE_KINDS, ...catalogue.kinds])],
      tables: entries,
      storeFor: (kind) => (FIRST_RELEASE_KINDS.includes(kind) ? shared : moving),
      withoutCopies: moving,
    };
    homes.all.push(home);
    for (const [group, entry] of entries) {
      if (entry.doubt && needed.includes(group)) reportDoubt(group.providers[0]!, entry.doubt);
      for (const name of group.providers) homes.addresses.set(name, { home, names: namesFor(name, entry) });
    }
  }
  return { ...homes, addresses: joinSources(homes.addresses, providers) };
}

/** Providers with one `userSource` keep their own names in the catalogue, and each also looks under the others'. */
function joinSources(addresses: Homes['addresses'], providers: Users[]): Homes['addresses'] {
  const joined: Homes['addresses'] = new Map();
  for (const users of providers) {
    const { home, names } = addresses.get(users.name)!;
    const same = providers
      .filter((one) => users.sharesUsersWith(one))
      .map(({ name }) => addresses.get(name)!);
    if (same.some((other) => other.home !== home))
      throw misconfigured(
        `providers.${users.name}.userSource`,
        'joins users whose lasting records are in different databases. Set "lastingStore".',
      );
    joined.set(users.name, {
      home,
      names: [...new Set([...names, ...same.flatMap((other) => other.names)])],
    });
  }
  return joined;
}

function reportDoubt(provider: string, doubt: string): void {
  logger.error(
    `The users of the provider "${provider}" may be without their second factors and access tokens: ${doubt}. ` +
      `If the provider had another name, set renamedProviders: { '${provider}': 'its former name' }. ` +
      `If these are other users, set renamedProviders: { '${provider}': false }.`,
  );
}
