import type { Column } from '../../sql/users/column.js';
import type { TableLayout } from '../../sql/users/table-layout.js';
import { TableUserProvider } from '../../sql/users/table-user.provider.js';
import { toStoredKey } from '../../providers/user-key.js';
import type { Users } from '../../providers/users.js';
import type { Database } from '../../sql/database.js';
import { digest } from '../../support/secrets.js';

const BATCH = 1000;

/** The providers that read one table, or one provider of the app's own. */
export interface UserGroup {
  providers: string[];
  table?: { db: Database; layout: TableLayout; keyOfId: (id: unknown) => string | null };
}

export async function groupProviders(all: Users[]): Promise<UserGroup[]> {
  const groups: UserGroup[] = [];
  for (const { name, provider } of all) {
    const table =
      provider instanceof TableUserProvider
        ? { ...(await provider.locate()), keyOfId: (id: unknown) => provider.keyOfId(id) }
        : undefined;
    const same = groups.find(
      ({ table: other }) =>
        table && other?.db.dataSource === table.db.dataSource && other.layout.sql === table.layout.sql,
    );
    if (same) same.providers.push(name);
    else groups.push({ providers: [name], table });
  }
  return groups;
}

/** A user's name as an owner of records. The first release made it so, always of the provider's name. */
export function ownerId(name: string, userKey: string): string {
  return digest(`${name}:${userKey.slice(1)}`);
}

/** The key of every row of the table, in scope or not, in batches. None for a provider of the app's own. */
export async function* userKeysOf({ table }: UserGroup): AsyncIterable<string[]> {
  if (!table) return;
  const { db, layout, keyOfId } = table;
  const { id } = layout;
  for (let after: unknown, more = true; more;) {
    const { rows } = await db.run(
      (bind) =>
        `SELECT ${id.sql} FROM ${layout.sql} ${after === undefined ? '' : `WHERE ${id.sql} > ${bind(after)}`} ORDER BY ${id.sql} LIMIT ${BATCH}`,
    );
    yield rows.flatMap((row) => keyOfId(id.fromStored(row[id.name])) ?? toStoredKey(row[id.name]) ?? []);
    const last = rows[BATCH - 1]?.[id.name];
    // An id that the driver rounds could give the same batch for ever.
    more = last !== undefined && last !== after;
    after = last;
  }
}

/** An object with just the id of the row that has these values, in scope or not. */
export async function findRow(
  { table }: UserGroup,
  column: string,
  value: string,
  hash: string,
): Promise<object | null> {
  if (!table) return null;
  const { db, layout } = table;
  const [{ id, password }, named] = [layout, layout.require(column, 'column')];
  const { rows } = await db.run(
    (bind) =>
      `SELECT ${id.sql} FROM ${layout.sql} WHERE ${named.sql} = ${bind(storedText(named, value))} AND ${password.sql} = ${bind(storedText(password, hash))}`,
  );
  return rows[0] ? { [layout.source.id ?? id.name]: id.fromStored(rows[0][id.name]) } : null;
}

/** A transformer that expects a value object may make nothing of plain text, which is then what the column holds. */
function storedText(column: Column, text: string): unknown {
  try {
    return column.toStored(text) ?? text;
  } catch {
    return text;
  }
}
