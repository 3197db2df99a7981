import { types } from 'node:util';
import type { SqlDialect, SqlResult, SqlStatement } from '../../contracts/sql-driver.js';
import { LibraryDriver } from '../../sql/library/library.driver.js';
import { misconfigured } from '../../support/errors.js';
import { describe, dialectOf, readDb, type Db } from './db.js';

type Rows = SqlResult['rows'];

const drivers = new WeakMap<object, LibraryDriver<Db>>();

export function drizzleDriver(given: unknown, option: string): LibraryDriver<Db> {
  const db = readDb(given, option);
  if (!drivers.has(db)) drivers.set(db, create(db, option));
  return drivers.get(db)!;
}

function create(db: Db, option: string): LibraryDriver<Db> {
  const dialect = dialectOf(db);
  if (!dialect) throw misconfigured(option, 'must be for PostgreSQL, MySQL, MariaDB or SQLite.');
  const { client } = db.session;
  if (client?.connectionParameters ?? client?.beginTransaction)
    throw misconfigured(
      option,
      'is on a single connection, where your rollback could undo a logout. Give drizzle() a pool, or a URL.',
    );
  const tables = Object.values(db._.fullSchema).flatMap((one) => describe(one) ?? []);
  const named = (table: string) => tables.filter(({ name }) => name === table);

  return new LibraryDriver<Db>({
    dialect,
    client: db,
    // A proxy may choose the database by the request.
    isSharable: !types.isProxy(db) && !types.isProxy(client),
    poolSize: client?.options?.max ?? client?.pool?.config?.connectionLimit,
    extras: {
      // A table without a schema may have a namesake in one.
      schemaOf: (table) => (named(table).length === 1 ? named(table)[0]!.schema : undefined),
      appSchema: { tool: 'drizzle', mayHold: (table) => tables.length === 0 || named(table).length > 0 },
      // Drizzle writes dates in UTC. A client would write them in the process's time zone.
      date: (value) =>
        dialect === 'postgres' ? value.toISOString() : value.toISOString().replace('T', ' ').slice(0, -1),
    },
    send: (on, statement) => SEND[dialect](on, statement),
    async transaction(on, work, writes) {
      if (on.session.client?.idleCount !== undefined) return onPgPool(on, work);
      if (dialect !== 'sqlite') return on.transaction(work);
      // The app has sent its own BEGIN.
      if (on.session.client?.inTransaction) throw new Error('database is locked');
      // After a statement has met a lock, libsql leaves it unfinished, and that makes the app's commit fail. A script it finishes.
      if (client?.protocol === 'file' && writes) await client.executeMultiple?.('BEGIN IMMEDIATE; ROLLBACK');
      return work(on);
    },
    // A synchronous transaction has ended before anything of ours could run in it.
    joins: (transaction): transaction is Db => {
      const { dialect: theirs, rollback } = transaction as Db;
      return theirs === db.dialect && rollback !== undefined && db.resultKind !== 'sync';
    },
  });
}

/** If a connection of pg's breaks, Drizzle's own transaction may never give it back, and leaves its error to end the process. */
async function onPgPool<T>({ session }: Db, work: (on: Db) => Promise<T>): Promise<T> {
  const [client, ignore] = [await session.client!.connect!(), () => undefined];
  client.on('error', ignore);
  try {
    return await (
      Object.create(session, { client: { value: client } }) as Pick<Db, 'transaction'>
    ).transaction(work);
  } finally {
    client.release();
    client.off('error', ignore);
  }
}

const prepare = (on: Db, { text, parameters }: SqlStatement, ...more: unknown[]) =>
  on.session.prepareQuery({ sql: text, params: parameters }, undefined, ...more);

/** Each client gives its own kind of result. The values are those that Drizzle's columns expect. */
const SEND: Record<SqlDialect, (on: Db, statement: SqlStatement) => Promise<SqlResult>> = {
  async postgres(on, statement) {
    type Result = Rows & { rows?: Rows; rowCount?: number; affectedRows?: number; count?: number };
    const result = (await prepare(on, statement).execute()) as Result;
    return {
      rows: result.rows ?? [...result],
      affected: result.rowCount ?? result.affectedRows ?? result.count ?? 0,
    };
  },

  async mysql(on, statement) {
    const prepared = prepare(on, statement);
    // A rounded id would be somebody else's.
    Object.assign(prepared.rawQuery ?? {}, { supportBigNumbers: true });
    const [result] = (await prepared.execute()) as [Rows | { affectedRows: number; insertId: number }];
    if (Array.isArray(result)) return { rows: result, affected: 0 };
    return { rows: [], affected: result.affectedRows, insertId: Number(result.insertId) };
  },

  async sqlite(on, statement) {
    if (/^\s*SELECT\b|\bRETURNING\b/.test(statement.text)) {
      const rows = (await prepare(on, statement, 'all').all()) as Rows;
      // libsql gives an ArrayBuffer.
      for (const row of rows)
        for (const name in row) if (row[name] instanceof ArrayBuffer) row[name] = Buffer.from(row[name]);
      return { rows, affected: rows.length };
    }
    const result = prepare(on, statement, 'run').run();
    if (on.resultKind !== 'sync')
      return { rows: [], affected: ((await result) as { rowsAffected: number }).rowsAffected };
    // sql.js does not say. Nothing else has run meanwhile.
    const [last] = prepare(
      on,
      { ...statement, text: 'SELECT changes() AS n', parameters: [] },
      'all',
    ).all() as Rows;
    return { rows: [], affected: Number(last!.n) };
  },
};
