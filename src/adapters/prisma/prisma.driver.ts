import type { SqlDialect, SqlResult, SqlStatement } from '../../contracts/sql-driver.js';
import { LibraryDriver } from '../../sql/library/library.driver.js';
import { MINUTE } from '../../support/duration.js';
import { misconfigured } from '../../support/errors.js';
import { readClient, type Client } from './client.js';
import { tablesOf } from './schema-text.js';

const DIALECTS: Record<string, SqlDialect> = {
  postgresql: 'postgres',
  postgres: 'postgres',
  mysql: 'mysql',
  sqlite: 'sqlite',
};
const GIVES_ROWS = /^\s*(\/\*.*?\*\/\s*)?SELECT\b|\bRETURNING\b/;
/** The most that Prisma Accelerate allows, in milliseconds. */
const ACCELERATE_LIMIT = 15_000;

const drivers = new WeakMap<object, LibraryDriver<Client>>();

/** One for a client and all its extensions, which our statements do not pass through. */
export function prismaDriver(given: unknown, option: string): LibraryDriver<Client> {
  const { _engine: engine, _originalClient: client } = readClient(given, option);
  if (!drivers.has(engine)) drivers.set(engine, create(client, option));
  return drivers.get(engine)!;
}

function create(client: Client, option: string): LibraryDriver<Client> {
  const dialect = DIALECTS[client._activeProvider];
  if (!dialect)
    throw misconfigured(
      option,
      `is for "${client._activeProvider}". Use PostgreSQL, MySQL, MariaDB or SQLite, or a provider and a store of your own.`,
    );
  const { adapter } = client._engineConfig;
  const pool = typeof adapter?.config === 'object' ? adapter.config : undefined;
  const tables = tablesOf(client);
  // Our own time limit ends the transaction. After Prisma's, one that an adapter opens late may stay open.
  const patience = adapter ? 60 * MINUTE : ACCELERATE_LIMIT;

  // Prisma 6 loses the connection of a commit that fails, as one may at a stricter level.
  const isolation = dialect === 'postgres' &&
    client._clientVersion.startsWith('6.') && { isolationLevel: 'ReadCommitted' };
  const limits = { maxWait: patience, timeout: patience, ...isolation };

  return new LibraryDriver<Client>({
    dialect,
    client,
    get isSharable() {
      return !client._middlewares?.length();
    },
    poolSize: adapter?.externalPool?.options?.max ?? pool?.max ?? pool?.connectionLimit,
    extras: {
      // With an adapter, Prisma names the schema in its own queries, but leaves the connection's search path alone.
      schema: adapter && (adapter.options?.schema ?? 'public'),
      schemaOf: (table) => tables.get(table),
      appSchema: { tool: 'prisma', mayHold: (table) => tables.has(table) },
      needsCasts: dialect === 'postgres',
      // Older versions of its adapter take such text for bytes, and none says its version.
      misreadsExactText: dialect === 'mysql',
      date: (value) => value,
    },
    send: (on, statement) => send(on, statement, dialect),
    async transaction(on, work, writes) {
      if (dialect !== 'sqlite') return on.$transaction(work, limits);
      // This adapter makes a statement wait by itself, and opens a connection for each transaction.
      if (!writes && adapter?.adapterName?.endsWith('libsql')) return work(on);
      // Never a rollback: on a shared connection the app's own writes may have fallen into our transaction.
      const [outcome] = await on.$transaction((inside) => Promise.allSettled([work(inside)]), limits);
      return outcome.status === 'fulfilled' ? outcome.value : Promise.reject(outcome.reason);
    },
    joins: (transaction): transaction is Client =>
      (transaction as Client)._engine === client._engine && !(transaction as Client).$connect,
  });
}

async function send(on: Client, { text, parameters }: SqlStatement, dialect: SqlDialect): Promise<SqlResult> {
  if (GIVES_ROWS.test(text)) {
    const rows = await on.$queryRawUnsafe(text, ...parameters);
    // MySQL sends some text as bytes, and only a Buffer reads as text.
    for (const row of rows)
      for (const name in row) if (row[name] instanceof Uint8Array) row[name] = Buffer.from(row[name]);
    return { rows, affected: rows.length };
  }
  const affected = await on.$executeRawUnsafe(text, ...parameters);
  if (dialect !== 'mysql' || !text.includes('LAST_INSERT_ID')) return { rows: [], affected };
  // A write runs in a transaction, so this is the same connection.
  const [last] = await on.$queryRawUnsafe('SELECT LAST_INSERT_ID() AS id');
  return { rows: [], affected, insertId: Number(last?.id) };
}
