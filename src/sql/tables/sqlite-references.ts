// What SQLite needs to delete a parent and its children without a transaction, which could swallow the app's own writes.
import { chunksOf } from '../../support/map-few.js';
import type { Database } from '../database.js';
import type { Clause } from '../users/where.js';
import type { Shape } from './shape.js';

export interface Rows {
  shape: Shape;
  where: Clause;
}

/** Its names are quoted. */
interface ForeignKey {
  table: string;
  target: string;
  from: string[];
  to: string[];
  action: string;
}

const isSame = (a: string, b: string) => a.toLowerCase() === b.toLowerCase();

/** Whether another table's foreign key forbids deleting these rows, or any that would be deleted with them. */
export async function isHeldByOthers(db: Database, parent: Rows, children: Rows[]): Promise<boolean> {
  const keys = await readForeignKeys(db);
  const isOurs = ({ table, target, from }: ForeignKey) =>
    isSame(target, parent.shape.sql) &&
    children.some(
      ({ shape }) =>
        isSame(shape.sql, table) &&
        from.some((one) => isSame(one, shape.field(shape.spec.parent!.column).column.sql)),
    );

  async function isHeld(table: string, where: Clause, path: ForeignKey[]): Promise<boolean> {
    for (const key of keys) {
      if (!isSame(key.target, table) || key.action.startsWith('SET') || isOurs(key) || path.includes(key))
        continue;
      const refers: Clause = (bind) =>
        `(${key.from.join(', ')}) IN (SELECT ${key.to.join(', ')} FROM ${table} WHERE ${where(bind)})`;
      const { rows } = await db.run(
        (bind) => `SELECT 1 AS found FROM ${key.table} WHERE ${refers(bind)} LIMIT 1`,
      );
      if (rows[0] && (key.action !== 'CASCADE' || (await isHeld(key.table, refers, [...path, key]))))
        return true;
    }
    return false;
  }

  for (const { shape, where } of [parent, ...children]) if (await isHeld(shape.sql, where, [])) return true;
  return false;
}

/** Gives a function that puts these rows back as they are now. */
export async function snapshotOf(db: Database, { shape, where }: Rows): Promise<() => Promise<void>> {
  // This list leaves out the generated columns.
  const columns = await db.run(
    (bind) => `SELECT name FROM pragma_table_info(${bind(shape.sql.slice(1, -1))})`,
  );
  const names = columns.rows.map(({ name }) => db.quote(String(name)));
  const literals = names.map((name) => `quote(${name})`).join(` || ', ' || `);
  const { rows } = await db.run(
    (bind) => `SELECT ${literals} AS line FROM ${shape.sql} WHERE ${where(bind)}`,
  );
  return async () => {
    for (const some of chunksOf(rows, 500)) {
      const values = some.map(({ line }) => `(${String(line)})`).join(', ');
      await db.run(`INSERT INTO ${shape.sql} (${names.join(', ')}) VALUES ${values}`);
    }
  };
}

/** None where the connection does not enforce them. A key that names no column refers to the primary key. */
async function readForeignKeys(db: Database): Promise<ForeignKey[]> {
  const { rows } =
    await db.run(`SELECT m.name AS name, CAST(k.id AS TEXT) AS id, k."table" AS target, k."from" AS own,
      COALESCE(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = k.seq + 1)) AS theirs, k.on_delete AS action
    FROM sqlite_master m JOIN pragma_foreign_key_list(m.name) k
    WHERE m.type = 'table' AND (SELECT foreign_keys FROM pragma_foreign_keys)`);
  const keys = new Map<string, ForeignKey>();
  for (const row of rows) {
    const quoted = (column: string) => db.quote(String(row[column]));
    const id = quoted('name') + quoted('id');
    const action = String(row.action);
    if (!keys.has(id))
      keys.set(id, { table: quoted('name'), target: quoted('target'), from: [], to: [], action });
    keys.get(id)!.from.push(quoted('own'));
    keys.get(id)!.to.push(quoted('theirs'));
  }
  return [...keys.values()];
}
