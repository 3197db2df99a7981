import type { Database, Row } from './database.js';

/** For each `SHOW`: the view that holds the same, its order, and its columns by the names that `SHOW` gives them. */
const VIEWS = {
  'FULL COLUMNS': {
    view: 'COLUMNS',
    order: 'ORDINAL_POSITION',
    columns: {
      Field: 'COLUMN_NAME',
      Type: 'COLUMN_TYPE',
      Collation: 'COLLATION_NAME',
      Null: 'IS_NULLABLE',
      Key: 'COLUMN_KEY',
      Default: 'COLUMN_DEFAULT',
      Extra: 'EXTRA',
    },
  },
  INDEX: {
    view: 'STATISTICS',
    order: 'SEQ_IN_INDEX',
    columns: { Non_unique: 'NON_UNIQUE', Key_name: 'INDEX_NAME', Column_name: 'COLUMN_NAME' },
  },
};

/** `SHOW … FROM` a table, given its quoted name. MySQL answers that in exact text, which not every driver can read. */
export async function show(db: Database, what: keyof typeof VIEWS, table: string): Promise<Row[]> {
  if (!db.extras.misreadsExactText) return (await db.runUnguarded(`SHOW ${what} FROM ${table}`)).rows;
  const { view, order, columns } = VIEWS[what];
  const list = Object.entries(columns).map(([as, column]) => db.text(column, db.quote(as)));
  // Only MySQL has indexes on expressions, and MariaDB skips a comment with this version.
  const expression = what === 'INDEX' ? `/*!80013 , ${db.text('EXPRESSION', 'Expression')} */` : '';
  const [name, schema] = [...table.matchAll(/`((?:[^`]|``)*)`/g)]
    .map((match) => match[1]!.replaceAll('``', '`'))
    .reverse();
  const { rows } = await db.runUnguarded(
    (bind) => `SELECT ${list.join(', ')} ${expression} FROM information_schema.${view}
      WHERE TABLE_SCHEMA = ${schema === undefined ? 'DATABASE()' : bind(schema)} AND TABLE_NAME = ${bind(name)} ORDER BY ${order}`,
  );
  return rows;
}
