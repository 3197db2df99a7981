import type { UsersTable } from '../../contracts/provider-extras.js';
import type { Users } from '../../providers/users.js';

/** The providers that read one table, or one provider of the app's own. */
export interface UserGroup {
  providers: string[];
  table?: UsersTable;
  /** The server's name for the table's database. */
  database: string | null;
}

export async function groupProviders(all: Users[]): Promise<UserGroup[]> {
  const groups: UserGroup[] = [];
  for (const { name, extras } of all) {
    const table = await extras?.findTable();
    const same = groups.find(
      ({ table: other }) =>
        table && other?.database.key === table.database.key && other.fullName === table.fullName,
    );
    if (same) same.providers.push(name);
    else
      groups.push({ providers: [name], table, database: (await table?.database.identify())?.name ?? null });
  }
  return groups;
}
