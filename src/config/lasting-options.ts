import type { ModuleRef } from '@nestjs/core';
import type { RequestContext } from '../guards/request-context.js';
import type { LastingStore } from '../records/lasting/lasting-store.js';
import { UserRecords } from '../records/lasting/user-records.js';
import { Users } from '../providers/users.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { defaultDatabase } from './databases.js';
import { sharedStoreOf } from '../records/tenant.store.js';
import { misconfigured } from '../support/errors.js';
import { Upgrades } from '../upgrade/upgrades.js';
import type { ResolvedOptions } from './options.js';
import { userProvidersOf } from './named-providers.js';
import { mayCreateTables, openStoreOption } from './store-option.js';

/** Leads to the lasting stores, once start-up has found that a feature needs them. */
export class LastingInUse {
  open?: () => Promise<LastingStore[]>;
}

export function createUserRecords(
  options: ResolvedOptions,
  store: AuthStore,
  modules: ModuleRef,
  { tenants }: RequestContext,
  inUse: LastingInUse,
): UserRecords {
  const { lastingStore, lastingCopies, renamedProviders: renames = {} } = options;
  const names = Object.keys(options.providers ?? {});
  if (lastingCopies !== undefined && typeof lastingCopies !== 'boolean')
    throw misconfigured('lastingCopies', 'must be true or false.');
  assertRenames(renames, names);
  class NotingUpgrades extends Upgrades {
    override start(open: () => Promise<LastingStore[]>): Promise<void> {
      return super.start((inUse.open = open));
    }
  }
  let providers: Users[] | undefined;
  return new UserRecords({
    store: sharedStoreOf(store),
    tenants,
    named: lastingStore === undefined ? undefined : openStoreOption('lastingStore', lastingStore, modules),
    upgrader: new NotingUpgrades(sharedStoreOf(store), renames, lastingCopies),
    renames,
    mayCreateTables: mayCreateTables(options),
    defaultDatabase: () => defaultDatabase(modules),
    providers: () =>
      (providers ??= userProvidersOf(options, modules).map(
        (provider, index) => new Users(names[index]!, provider, tenants !== undefined),
      )),
  });
}

function assertRenames(renames: unknown, names: string[]): void {
  if (typeof renames !== 'object' || renames === null)
    throw misconfigured('renamedProviders', `must be an object such as { members: 'users' }.`);
  for (const [name, former] of Object.entries(renames)) {
    const option = `renamedProviders.${name}`;
    if (!names.includes(name))
      throw misconfigured(
        option,
        `is no provider. The key is the present name, one of: ${names.join(', ')}.`,
      );
    if (former !== false && (typeof former !== 'string' || former === ''))
      throw misconfigured(option, "must be the provider's former name, or false.");
  }
}
