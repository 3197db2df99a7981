import { mapFew } from '../support/map-few.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { extrasOf } from '../contracts/store-extras.js';

/** Up to here, one by one is quick enough. */
const HANDFUL = 20;

/** Deletes any number of records with few statements under way, and says how many this caller removed. */
export async function deleteAll(
  store: Pick<AuthStore, 'delete'>,
  kind: string,
  ids: readonly string[],
): Promise<number> {
  const { deleteMany } = extrasOf(store);
  if (deleteMany && ids.length > HANDFUL) return deleteMany(kind, ids);
  return (await mapFew(ids, (id) => store.delete(kind, id))).filter(Boolean).length;
}
