import type { Conditions } from '../../contracts/app-table.js';
import type { Bind, Database, Statement } from '../database.js';
import { breaksForeignKey } from '../server-errors.js';
import { all, type Clause } from '../users/where.js';
import type { Shape } from './shape.js';
import { isHeldByOthers, snapshotOf, type Rows } from './sqlite-references.js';

class Forbidden extends Error {}

const deletion =
  ({ shape, where }: Rows) =>
  (bind: Bind) =>
    `DELETE FROM ${shape.sql} WHERE ${where(bind)}`;

/** `false`, with nothing deleted, if a foreign key forbids it. */
export async function deleteRows(shape: Shape, conditions: Conditions, children: Shape[]): Promise<boolean> {
  const { db, sql, selected } = shape;
  const where = await shape.where(conditions);
  if (!where) return true;
  db.assertJoined();
  if (children.length === 0) return isAllowed(db, deletion({ shape, where }));

  // A child may have no tenant's column, so only a parent that is there leads to its children.
  const { name } = shape.key[0]!;
  const { rows } = await db.run((bind) => `SELECT ${selected} FROM ${sql} WHERE ${where(bind)}`);
  const ids = rows.map((row) => shape.toValues(row)[name]);
  const parents = await shape.where({ [name]: ids });
  if (!parents) return true;
  const theirs: Rows[] = [];
  for (const child of children) {
    const prefix = db.dialect === 'mysql' ? `child${theirs.length}.` : '';
    const clause = all([
      await child.field(child.spec.parent!.column).among(ids, prefix),
      ...(shape.tenant ? [await child.ofTenant(prefix)] : []),
    ]);
    if (clause) theirs.push({ shape: child, where: clause });
  }
  const own = { shape, where: parents };
  if (theirs.length === 0) return isAllowed(db, deletion(own));
  if (db.dialect === 'sqlite') return inSteps(own, theirs);
  if (db.dialect === 'mysql') return isAllowed(db, joined(own, theirs, (await shape.ofTenant('parent.'))!));
  // PostgreSQL checks foreign keys at the end of the statement.
  return isAllowed(db, (bind) => {
    const first = theirs.map((rows, index) => `child${index} AS (${deletion(rows)(bind)})`);
    return `WITH ${first.join(', ')} ${deletion(own)(bind)}`;
  });
}

/**
 * MySQL checks foreign keys row by row, and deletes from joined tables in the order of the join. The parent is joined
 * by a column of `steps`, because by a constant the server would move it to the front.
 */
function joined({ shape, where }: Rows, children: Rows[], ofTenant: Clause): Statement {
  const id = shape.key[0]!.column.sql;
  const each = (text: (child: Rows, index: number) => string) => children.map(text).join(' ');
  return (bind) => `DELETE ${each((_, index) => `child${index},`)} parent
    FROM (SELECT -1 AS step, ${id} AS id FROM ${shape.sql} WHERE ${where(bind)}
      ${each((_, index) => `UNION ALL SELECT ${index}, NULL`)}) AS steps
    ${each((child, index) => `LEFT JOIN ${child.shape.sql} AS child${index} ON steps.step = ${index} AND ${child.where(bind)}`)}
    LEFT JOIN ${shape.sql} AS parent ON parent.${id} = steps.id AND ${ofTenant(bind)}`;
}

/** SQLite deletes from one table at a time. The children go first only if their own foreign key is all that is in the way. */
async function inSteps(parent: Rows, children: Rows[]): Promise<boolean> {
  const { db } = parent.shape;
  const isHeld = () => isHeldByOthers(db, parent, children);
  // Without a foreign key to the parent, a child that must stay would not stop the parent's deletion.
  if (await isHeld()) return false;
  if (await isAllowed(db, deletion(parent))) {
    for (const rows of children) await db.run(deletion(rows));
    return true;
  }
  const restorers: (() => Promise<void>)[] = [];
  let isDone = false;
  try {
    for (const rows of children) {
      const restore = await snapshotOf(db, rows);
      if (!(await isAllowed(db, deletion(rows)))) return false;
      restorers.push(restore);
    }
    return (isDone = await isAllowed(db, deletion(parent)));
  } finally {
    if (!isDone) for (const restore of restorers) await restore();
  }
}

async function isAllowed(db: Database, statement: Statement): Promise<boolean> {
  // On PostgreSQL the error has also ruined the app's transaction, which `false` would hide.
  const mayRefuse = db.dialect !== 'postgres' || !db.isInTransaction;
  try {
    await db.runOr(statement, (error) =>
      mayRefuse && breaksForeignKey(error) ? new Forbidden() : undefined,
    );
    return true;
  } catch (error) {
    if (error instanceof Forbidden) return false;
    throw error;
  }
}
