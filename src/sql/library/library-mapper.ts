import { batched, loadApart } from '../../support/batch.js';
import type { Database } from '../database.js';
import type { TableLayout } from '../users/table-layout.js';
import { TenantColumn } from '../users/tenant-column.js';
import type { UserMapper } from '../users/user-mapper.js';
import { idText } from '../users/user-rows.js';
import { parameterOf } from '../users/values.js';
import type { LibraryDriver } from './library.driver.js';

export interface LibraryQuery<U, H> {
  client: H;
  /** By values in their stored form. `tenant` is `undefined` in a table without that column. */
  find(on: H, ids: unknown[], tenant: unknown): Promise<U[]>;
  /** Whether the query runs code of the app's, which may read the request. */
  dependsOnRequest: boolean;
  /** Makes a user for one more caller. Without it, each gets a query. */
  copy?: (user: U) => U;
}

/** Leaves the making of users to the library. Its query runs beside ours, which alone says who matches. */
export function libraryMapper<U extends object, H extends object>(
  db: Database,
  layout: TableLayout,
  query: LibraryQuery<U, H>,
): UserMapper<U> {
  const { client, copy, dependsOnRequest } = query;
  const tenant = layout.tenant && new TenantColumn(db, layout.tenant);
  const idOf = (user: U) => layout.id.valueOn(user);

  async function find(ids: unknown[]): Promise<Map<string, U>> {
    const ofTenant = tenant?.parameter();
    if (tenant && ofTenant === undefined) return new Map();
    const users = await db.read((attempt, transaction) =>
      (db.driver as LibraryDriver<H>).use(client, attempt, { transaction }, (on) =>
        query.find(on, ids, ofTenant),
      ),
    );
    return new Map(users.map((user) => [idText(parameterOf(db, layout.id, idOf(user))), user]));
  }

  async function load(ids: unknown[]): Promise<(U | undefined)[]> {
    if (!copy) return loadApart(ids, idText, find);
    const [found, given] = [await find([...new Set(ids)]), new Set<U>()];
    return ids.map((id) => {
      const user = found.get(idText(id));
      return user && (given.has(user) ? copy(user) : (given.add(user), user));
    });
  }

  const byId = batched(load, () => !dependsOnRequest && db.canShare());
  return { columns: [], idOf, byId, dependsOnRequest, toUser: (row) => byId(row[layout.id.name]) };
}
