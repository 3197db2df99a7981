import type { Database } from '../database.js';
import { show } from '../mysql-catalogue.js';

/** Each index by its name, with its columns in order. None if the catalogue may not be read. */
export async function readIndexes(db: Database, table: string): Promise<Map<string, string[]>> {
  const indexes = new Map<string, string[]>();
  for (const [name, column] of await askServer(db, table).catch(() => []))
    indexes.set(String(name), [...(indexes.get(String(name)) ?? []), String(column)]);
  return indexes;
}

async function askServer(db: Database, table: string): Promise<unknown[][]> {
  if (db.dialect === 'mysql')
    return (await show(db, 'INDEX', table)).map((row) => [row.Key_name, row.Column_name]);
  const { rows } = await db.runUnguarded((bind) =>
    db.dialect === 'postgres'
      ? `SELECT c.relname::text AS name, a.attname::text AS part FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
          CROSS JOIN unnest(i.indkey::int2[]) WITH ORDINALITY AS k(attnum, place)
          LEFT JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = k.attnum
          WHERE i.indrelid = to_regclass(${bind(table)}) ORDER BY k.place`
      : `SELECT l.name AS name, i.name AS part FROM pragma_index_list(${bind(table.slice(1, -1))}) l
          JOIN pragma_index_info(l.name) i ORDER BY i.seqno`,
  );
  return rows.map(({ name, part }) => [name, part]);
}
