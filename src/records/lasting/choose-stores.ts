import type { AuthStore } from '../../contracts/auth-store.js';
import { extrasOf, isDurable } from '../../contracts/store-extras.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { MINUTE } from '../../support/duration.js';
import { isProduction } from '../../support/environment.js';
import { logger } from '../../support/errors.js';
import { randomToken } from '../../support/secrets.js';
import { hasCatalogue, readCatalogue } from './catalogue.js';
import type { LastingOptions } from './lasting-options.js';
import type { UserGroup } from './user-groups.js';

/** Chooses each group's lasting store. Tables are made only for a group in `needed`. */
export async function chooseStores(
  groups: UserGroup[],
  needed: UserGroup[],
  options: LastingOptions,
): Promise<Map<AuthStore, UserGroup[]>> {
  const { store, named } = options;
  if (named) return new Map([[(await isSameStore(named, store)) ? store : named, groups]]);
  const fallback = groups.every(({ table }) => table)
    ? undefined
    : ((await options.defaultDatabase()) ?? groups.find(({ table }) => table)?.table?.database);
  const databaseOf = ({ table }: UserGroup) => table?.database ?? fallback;

  const chosen = new Map<AuthStore, UserGroup[]>();
  for (const key of new Set(groups.map((group) => databaseOf(group)?.key))) {
    const here = groups.filter((group) => databaseOf(group)?.key === key);
    const database = databaseOf(here[0]!);
    const [provider] = here.find((group) => needed.includes(group))?.providers ?? [];
    const create = provider !== undefined && options.mayCreateTables;
    const tables = (await database?.holds(store)) ? store : await database?.openStore(create, hasCatalogue);
    if (provider !== undefined && !tables) {
      if (database) warnOfMissingTables(provider);
      else if (isProduction() && !isDurable(store)) warnOfMissingDatabase(provider);
    }
    const lasting = !tables || (await isSameStore(tables, store)) ? store : tables;
    chosen.set(lasting, [...(chosen.get(lasting) ?? []), ...here]);
  }
  return chosen;
}

/** Two objects may lead to the same table or keys. The upgrade would then move each record onto itself, and so delete it. */
async function isSameStore(lasting: AuthStore, store: AuthStore): Promise<boolean> {
  if (lasting === store) return true;
  const [ours, theirs] = [extrasOf(lasting).medium, extrasOf(store).medium];
  if (ours && theirs && ours !== theirs) return false;
  // The test writes to one store and reads the other. If that one refuses writes, try the other way round.
  const test = () => isSeenIn(store, lasting).catch(() => isSeenIn(lasting, store));
  return (await bookkeeping('Testing whether two stores are one', test)) ?? hasSameCatalogue(lasting, store);
}

/** For when neither takes writes. Each lasting store gives its catalogue a random id. */
async function hasSameCatalogue(lasting: AuthStore, store: AuthStore): Promise<boolean> {
  const [own, other] = await Promise.all([readCatalogue(lasting), readCatalogue(store)]);
  if (!own && !other) throw new Error('it takes no writes, and has never been used');
  return own?.id === other?.id;
}

async function isSeenIn(reader: AuthStore, writer: AuthStore): Promise<boolean> {
  const [kind, id] = ['lasting', `probe-${randomToken(9)}`];
  await writer.put({ kind, id, owner: null, data: '[1,{}]', expiresAt: Date.now() + MINUTE });
  try {
    return (await reader.get(kind, id)) !== null;
  } finally {
    await writer.delete(kind, id);
  }
}

function warnOfMissingTables(provider: string): void {
  logger.warn(
    `The second factors and access tokens of the provider "${provider}" stay in "store", and are lost if that is ` +
      'emptied or changed: this app may not create or write the auth_* tables beside its users. ' +
      'Add authMigration() to the migrations of that database and run them (in MongoDB, grant "readWrite"), or set "lastingStore". ' +
      'The same goes for suspensions.',
  );
}

function warnOfMissingDatabase(provider: string): void {
  logger.warn(
    `The second factors and access tokens of the provider "${provider}" can only live in "store", and are lost if that is ` +
      'emptied or changed: we know no SQL database of this app. Set "lastingStore", as in sqlStore({ driver }). ' +
      'If "store" keeps its data for good, give it as "lastingStore" too. The same goes for suspensions.',
  );
}
