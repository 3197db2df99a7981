import type { AuthStore } from '../../contracts/auth-store.js';
import type { Database } from '../../sql/database.js';
import { openTables } from '../../sql/store/open-tables.js';
import { DEFAULT_PREFIX } from '../../sql/store/schema.js';
import { SqlStore } from '../../sql/store/sql.store.js';
import { bookkeeping } from '../../support/bookkeeping.js';
import { MINUTE } from '../../support/duration.js';
import { logger } from '../../support/errors.js';
import { randomToken } from '../../support/secrets.js';
import { readCatalogue } from './catalogue.js';
import type { UserGroup } from './user-groups.js';

export interface PlaceOptions {
  store: AuthStore;
  /** The `lastingStore` option. */
  named?: AuthStore;
  /** For the users of an app's own provider. */
  defaultDatabase(): Database | undefined;
  /** `false` where the app has said that it makes its tables itself. */
  mayCreateTables: boolean;
}

/** Chooses each group's lasting store. Tables are made only for a group in `needed`. */
export async function choosePlaces(
  groups: UserGroup[],
  needed: UserGroup[],
  options: PlaceOptions,
): Promise<Map<AuthStore, UserGroup[]>> {
  const { store, named } = options;
  if (named) return new Map([[(await isSameStore(named, store)) ? store : named, groups]]);
  const fallback = groups.every(({ table }) => table)
    ? undefined
    : (options.defaultDatabase() ?? groups.find(({ table }) => table)?.table?.db);
  const databaseOf = ({ table }: UserGroup) => table?.db ?? fallback;

  const places = new Map<AuthStore, UserGroup[]>();
  for (const dataSource of new Set(groups.map((group) => databaseOf(group)?.dataSource))) {
    const here = groups.filter((group) => databaseOf(group)?.dataSource === dataSource);
    const db = databaseOf(here[0]!);
    if (db && store instanceof SqlStore && (await store.isAt(db, DEFAULT_PREFIX))) {
      places.set(store, [...(places.get(store) ?? []), ...here]);
      continue;
    }
    const isNeeded = here.some((group) => needed.includes(group));
    const tables = db && (await openTables(db, isNeeded && options.mayCreateTables, hasCatalogue));
    if (db && !tables && isNeeded) warnOfMissingTables(here[0]!);
    const place = !tables || (await isSameStore(tables, store)) ? store : tables;
    places.set(place, [...(places.get(place) ?? []), ...here]);
  }
  return places;
}

const hasCatalogue = async (tables: AuthStore) => (await readCatalogue(tables)) !== undefined;

/** Two objects may lead to the same table or keys, and a record must never be taken for its own copy. */
async function isSameStore(lasting: AuthStore, store: AuthStore): Promise<boolean> {
  // The test writes to one store and reads the other. If that one refuses writes, try the other way round.
  const test = () => isSeenIn(store, lasting).catch(() => isSeenIn(lasting, store));
  if (lasting === store) return true;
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

function warnOfMissingTables({ providers }: UserGroup): void {
  logger.warn(
    `The second factors and access tokens of the provider "${providers[0]}" stay in "store", and are lost if that is ` +
      'emptied or changed: this app may not create or write the auth_* tables beside its users. ' +
      'Add authMigration() to the migrations of that database and run them, or set "lastingStore".',
  );
}
