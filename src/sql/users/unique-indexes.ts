import type { Database } from '../database.js';
import { show } from '../mysql-catalogue.js';

/** The unique indexes of a table, by name, with the words of their definitions. A duplicate's error may give only that name. */
export async function readUniqueIndexes(db: Database, table: string): Promise<Map<string, string[]>> {
  const indexes = new Map<string, string[]>();
  // Without them, only some duplicates go unnamed.
  for (const [name, parts] of await askServer(db, table).catch(() => [])) {
    const words = String(parts).match(/[\p{L}\p{N}_]+/gu) ?? [];
    indexes.set(String(name), [...(indexes.get(String(name)) ?? []), ...words]);
  }
  return indexes;
}

async function askServer(db: Database, table: string): Promise<[name: unknown, parts: unknown][]> {
  if (db.dialect === 'mysql') {
    return (await show(db, 'INDEX', table))
      .filter((row) => !Number(row.Non_unique))
      .map((row) => [row.Key_name, row.Column_name ?? row.Expression]);
  }
  const { rows } = await db.runUnguarded((bind) =>
    db.dialect === 'postgres'
      ? `SELECT c.relname::text AS name, pg_get_indexdef(c.oid) AS text FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
          WHERE i.indrelid = to_regclass(${bind(table)}) AND i.indisunique`
      : `SELECT name, sql AS text FROM sqlite_master WHERE type = 'index' AND tbl_name = ${bind(table.slice(1, -1))} COLLATE NOCASE`,
  );
  return rows.map(({ name, text }) => [name, /\(([^]*?)(\b(WHERE|INCLUDE)\b|$)/i.exec(String(text))?.[1]]);
}
