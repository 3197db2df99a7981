import { TableUserProvider } from '../../sql/users/table-user.provider.js';
import type { Users } from '../../providers/users.js';
import type { AuthStore } from '../../contracts/auth-store.js';
import { Touches } from '../../records/touches.js';

/** A tenant with a database of its own has its tokens there, and must not wait for another tenant's database. */
export async function touchesFor({ provider }: Users, store: AuthStore): Promise<Touches> {
  const db =
    provider instanceof TableUserProvider && provider.hasTablePerTenant && (await provider.findDatabase());
  return db ? Touches.of(db.dataSource) : Touches.ofStore(store);
}
