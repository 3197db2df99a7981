import type { AuthStore } from '../../contracts/auth-store.js';
import { forever, Records } from '../records.js';
import { hasCatalogue, readCatalogue } from './catalogue.js';
import type { LastingOptions } from './lasting-options.js';

const noteOf = (kind: string) => `kind-${kind}`;

/** Where each tenant has a database, start-up sees few of the catalogues. So `store` keeps a note of this kind. */
export function noteKind(store: AuthStore, kind: string): Promise<void> {
  return new Records(store, 'lasting').put(forever(noteOf(kind), {}));
}

export async function isKindNoted(store: AuthStore, kind: string): Promise<boolean> {
  return (await new Records(store, 'lasting').get(noteOf(kind))) !== null;
}

/** For an app that uses no lasting records now: the kinds that it once had. It makes no table. */
export async function formerKinds(options: LastingOptions): Promise<string[]> {
  const { store, named } = options;
  const stores = new Set([named ?? store]);
  const seen = new Set<object>();
  for (const { extras, hasDatabasePerTenant } of named ? [] : options.providers()) {
    if (hasDatabasePerTenant) continue;
    const database = (await extras?.findTable())?.database ?? (await options.defaultDatabase());
    if (!database || seen.has(database.key) || (await database.holds(store))) continue;
    seen.add(database.key);
    stores.add((await database.openStore(false, hasCatalogue)) ?? store);
  }
  const catalogues = await Promise.all([...stores].map(readCatalogue));
  return catalogues.flatMap((catalogue) => catalogue?.kinds ?? []);
}
