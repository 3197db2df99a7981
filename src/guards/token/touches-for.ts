import type { Users } from '../../providers/users.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import { Touches } from '../../records/touches.js';

/** A tenant with a database of its own has its tokens there, and must not wait for another tenant's database. */
export async function touchesFor(users: Users, store: AuthStore): Promise<Touches> {
  const table = users.hasDatabasePerTenant ? await users.extras!.findTable() : undefined;
  return table ? Touches.of(table.database.key) : Touches.ofStore(store);
}
