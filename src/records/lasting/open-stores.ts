import type { Users } from '../../providers/users.js';
import { logger, misconfigured } from '../../support/errors.js';
import { readCatalogue, updateCatalogue } from './catalogue.js';
import { chooseStores } from './choose-stores.js';
import type { LastingOptions } from './lasting-options.js';
import { FORMAT_1_KINDS, type Filing, type LastingStore, type LastingStores } from './lasting-store.js';
import { namesFor } from './owner-names.js';
import { groupProviders, type UserGroup } from './user-groups.js';

/** Opens the lasting stores of these providers. `wanted` holds the kinds that are on, each with the provider whose users have them. */
export async function openStores(
  options: LastingOptions,
  wanted: { kind: string; provider: string }[],
  providers: Users[],
): Promise<LastingStores> {
  const groups = await groupProviders(providers);
  const kindsOf = (some: UserGroup[]) =>
    wanted
      .filter(({ provider }) => some.some((one) => one.providers.includes(provider)))
      .map(({ kind }) => kind);
  const needed = groups.filter((group) => kindsOf([group]).length > 0);
  const chosen = await chooseStores(groups, needed, options);
  const hasTenantDatabases = options.providers().some((users) => users.hasDatabasePerTenant);
  const isAlone = chosen.size === 1 && !hasTenantDatabases;

  const all: LastingStore[] = [];
  const byProvider = new Map<string, Filing>();
  for (const [store, own] of chosen) {
    const others = await Promise.all([...chosen.keys()].filter((one) => one !== store).map(readCatalogue));
    const kinds = kindsOf(own);
    const { catalogue, tables } = await updateCatalogue(store, options, {
      groups: own,
      kinds,
      isAlone,
      taken: others.flatMap((other) => other?.tables.flatMap(({ names }) => names) ?? []),
      // A tenant's database shows only some of the app's users, so the records of the rest would look like strays.
      findsStrays: async () => !hasTenantDatabases && options.upgrader?.findsStrays(store, groups, kinds),
    });
    const described = {
      id: catalogue.id,
      store,
      tables,
      kinds: [...new Set([...FORMAT_1_KINDS, ...catalogue.kinds])],
    };
    const upgrading =
      store === options.store ? undefined : await options.upgrader?.recordsOf(described, isAlone);
    const lasting = { ...described, records: upgrading ?? store };
    all.push(lasting);
    for (const [group, entry] of tables) {
      if (entry.doubt && needed.includes(group)) reportDoubt(group.providers[0]!, entry.doubt);
      for (const name of group.providers) byProvider.set(name, { lasting, names: namesFor(name, entry) });
    }
  }
  return {
    all,
    byProvider: new Map(providers.map((users) => [users.name, joined(users, providers, byProvider)])),
  };
}

/** Providers with one `userSource` keep their own names in the catalogue, and each also looks under the others'. */
function joined(users: Users, providers: Users[], byProvider: Map<string, Filing>): Filing {
  const { lasting, names } = byProvider.get(users.name)!;
  const same = providers.filter((one) => users.sharesUsersWith(one)).map(({ name }) => byProvider.get(name)!);
  if (same.some((other) => other.lasting !== lasting))
    throw misconfigured(
      `providers.${users.name}.userSource`,
      'joins users whose lasting records are in different databases. Set "lastingStore".',
    );
  return { lasting, names: [...new Set([...names, ...same.flatMap((other) => other.names)])] };
}

function reportDoubt(provider: string, doubt: string): void {
  logger.error(
    `The users of the provider "${provider}" may be without their second factors and access tokens: ${doubt}. ` +
      `If the provider had another name, set renamedProviders: { '${provider}': 'its former name' }. ` +
      `If these are other users, set renamedProviders: { '${provider}': false }.`,
  );
}
