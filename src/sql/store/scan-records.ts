import type { SqlDialect, SqlResult } from '../../contracts/sql-driver.js';
import type { RecordKey } from '../../contracts/store-extras.js';
import type { Bind } from '../database.js';

const BATCH = 500;

/** Walks the primary key, in which the ids of one kind lie between "kind:" and "kind;". */
export async function* scanRecords(
  kinds: readonly string[],
  dialect: () => Promise<SqlDialect>,
  run: (statement: (bind: Bind, table: string) => string) => Promise<SqlResult>,
): AsyncIterable<RecordKey[]> {
  // A table that the app's migration tool has made has the database's collation, which ignores punctuation.
  const id = (await dialect()) === 'postgres' ? 'id COLLATE "C"' : 'id';
  for (const kind of kinds) {
    for (let after: string | undefined = `${kind}:`; after !== undefined;) {
      const { rows } = await run(
        (bind, table) =>
          `SELECT id FROM ${table} WHERE ${id} > ${bind(after)} AND ${id} < ${bind(`${kind};`)} ORDER BY ${id} LIMIT ${BATCH}`,
      );
      const keys = rows.map(({ id }) => String(id));
      yield keys.map((key) => ({ kind, id: key.slice(kind.length + 1) }));
      after = keys[BATCH - 1];
    }
  }
}
