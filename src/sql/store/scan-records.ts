import type { RecordKey } from '../../contracts/store-extras.js';
import type { Bind, Database, Row } from '../database.js';

const BATCH = 500;

/** Walks the primary key, in which the ids of one kind lie between "kind:" and "kind;". */
export async function* scanRecords(
  kinds: readonly string[],
  database: () => Promise<Database>,
  run: (statement: (bind: Bind, table: string) => string) => Promise<{ rows: Row[] }>,
): AsyncIterable<RecordKey[]> {
  const db = await database();
  // Not so in a table that the app's migration tool has made, whose collation ignores punctuation.
  const isScattered = db.dialect === 'postgres' && db.extras.appSchema !== undefined;
  for (const kind of kinds) {
    const ofKind = (bind: Bind) =>
      isScattered ? `strpos(id, ${bind(`${kind}:`)}) = 1` : `id < ${bind(`${kind};`)}`;
    for (let after: string | undefined = isScattered ? '' : `${kind}:`; after !== undefined;) {
      const { rows } = await run(
        (bind, table) =>
          `SELECT ${db.text('id')} FROM ${table} r WHERE id > ${bind(after)} AND ${ofKind(bind)} ORDER BY r.id LIMIT ${BATCH}`,
      );
      const keys = rows.map(({ id }) => String(id));
      yield keys.map((key) => ({ kind, id: key.slice(kind.length + 1) }));
      after = keys[BATCH - 1];
    }
  }
}
