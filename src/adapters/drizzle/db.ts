// What we use of Drizzle's objects. It marks them with registered symbols, so we need not import it.
import type { EventEmitter } from 'node:events';
import type { SqlDialect } from '../../contracts/sql-driver.js';
import { misconfigured } from '../../support/errors.js';

export interface DrizzleColumn {
  columnType: string;
  dataType: string;
  enumValues?: string[];
  mapToDriverValue(value: unknown): unknown;
  mapFromDriverValue(raw: unknown): unknown;
}

export interface Prepared {
  /** mysql2's options. */
  rawQuery?: object;
  execute(): Promise<unknown>;
  all(): unknown;
  run(): unknown;
}

/** A pool or a connection, of any driver. */
interface NativeClient {
  options?: { max?: number };
  pool?: { config?: { connectionLimit?: number } };
  /** A pool of pg's has these. */
  idleCount?: number;
  connect?(): Promise<EventEmitter & { release(): void }>;
  /** A single connection of `pg` or `mysql2` has one of these. */
  connectionParameters?: object;
  beginTransaction?: unknown;
  /** better-sqlite3's. */
  inTransaction?: boolean;
  /** libsql's. */
  protocol?: string;
  executeMultiple?(script: string): Promise<void>;
}

export interface Relation {
  referencedTableName: string;
  referencedTable: object;
}

export interface Db {
  /** One for a database and its transactions. */
  dialect: { casing: { getColumnCasing(column: DrizzleColumn): string } };
  session: {
    client?: NativeClient;
    prepareQuery(query: { sql: string; params: unknown[] }, ...more: unknown[]): Prepared;
  };
  /** On SQLite. */
  resultKind?: 'sync' | 'async';
  /** From `withReplicas`. */
  $primary?: Db;
  /** Only a transaction has it. */
  rollback?: unknown;
  _: {
    fullSchema: Record<string, unknown>;
    schema?: Record<string, { relations: Record<string, Relation> }>;
  };
  query: Record<string, { findMany(query: object): PromiseLike<object[]> }>;
  transaction<T>(work: (transaction: Db) => Promise<T>): Promise<T>;
}

const partOf = <T>(object: unknown, name: string) =>
  (object as Record<symbol, T | undefined> | undefined)?.[Symbol.for(`drizzle:${name}`)];

/** `undefined` for what is no table. */
export function describe(table: unknown) {
  const [name, columns] = [
    partOf<string>(table, 'OriginalName'),
    partOf<Record<string, DrizzleColumn>>(table, 'Columns'),
  ];
  return name && columns ? { name, columns, schema: partOf<string>(table, 'Schema') } : undefined;
}

export function dialectOf(db: Db): SqlDialect | undefined {
  const kind = partOf<string>(db.dialect.constructor, 'entityKind') ?? '';
  return ({ Pg: 'postgres', MySql: 'mysql', SQLite: 'sqlite' } as const)[
    /^(Pg|MySql|SQLite)/.exec(kind)?.[1] as 'Pg'
  ];
}

/** The primary, where there are replicas. */
export function readDb(given: unknown, option: string): Db {
  const db = (given as Db | undefined)?.$primary ?? (given as Db | undefined);
  if (typeof db?.session?.prepareQuery !== 'function')
    throw misconfigured(option, 'must be what drizzle() gives, or the injection token of that.');
  if (!db.dialect.casing?.getColumnCasing || !db._?.fullSchema)
    throw misconfigured(
      option,
      'is of a drizzle-orm that we cannot read. Use 0.45, or another from 0.34 on, before 1.',
    );
  if (db.rollback) throw misconfigured(option, 'is a transaction. Give the database.');
  return db;
}
