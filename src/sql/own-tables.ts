// Our tables, described once: for start-up, for migrations and for the `schema` command.
import type { SqlDialect } from '../contracts/sql-driver.js';

/** A `key` is ASCII and compares exactly. `exact` is long text that compares exactly too. */
export type OwnType = 'key' | 'shortKey' | 'exact' | 'text' | 'integer' | 'bigint';

export interface OwnColumn {
  name: string;
  type: OwnType;
  nullable?: true;
}

export interface OwnTable {
  /** In the order in which each index has them. drizzle-kit may read an index in this order, and would then make it anew. */
  columns: OwnColumn[];
  primary: string[];
  /** By the end of each index's name. */
  indexes: Record<string, string[]>;
}

export const DEFAULT_PREFIX = 'auth_';
/** The row in `versions`. */
export const VERSION = 1;
export const KEY_LENGTH = { key: 191, shortKey: 64 };

export const OWN_TABLES = {
  records: {
    columns: [
      { name: 'id', type: 'key' },
      { name: 'owner', type: 'key', nullable: true },
      { name: 'data', type: 'exact' },
      { name: 'expires_at', type: 'bigint' },
    ],
    primary: ['id'],
    indexes: { owner: ['owner'], expires_at: ['expires_at'] },
  },
  counters: {
    columns: [
      { name: 'id', type: 'key' },
      { name: 'hits', type: 'integer' },
      { name: 'expires_at', type: 'bigint' },
    ],
    primary: ['id'],
    indexes: { expires_at: ['expires_at'] },
  },
  versions: { columns: [{ name: 'version', type: 'integer' }], primary: ['version'], indexes: {} },
  audit: {
    columns: [
      { name: 'tenant', type: 'shortKey' },
      { name: 'owner', type: 'shortKey', nullable: true },
      { name: 'actor', type: 'shortKey', nullable: true },
      { name: 'logged_at', type: 'bigint' },
      { name: 'data', type: 'text' },
      { name: 'source', type: 'text', nullable: true },
    ],
    primary: ['tenant', 'logged_at'],
    indexes: {
      owner: ['tenant', 'owner', 'logged_at'],
      actor: ['tenant', 'actor', 'logged_at'],
      time: ['logged_at'],
    },
  },
} satisfies Record<string, OwnTable>;

export const STORE_TABLES = ['records', 'counters', 'versions'] as const;

/** How to write names. */
export interface Spelling {
  readonly dialect: SqlDialect;
  quote(identifier: string): string;
  table(name: string): string;
}

export function quote(dialect: SqlDialect, identifier: string): string {
  const mark = dialect === 'mysql' ? '`' : '"';
  return mark + identifier.replaceAll(mark, mark + mark) + mark;
}

export function definitionOf({ name, type, nullable }: OwnColumn, dialect: SqlDialect): string {
  return `${name} ${typeOf(type, dialect)}${nullable ? '' : ' NOT NULL'}`;
}

function typeOf(type: OwnType, dialect: SqlDialect): string {
  if (type === 'integer' || type === 'bigint') return type.toUpperCase();
  const mysql = dialect === 'mysql';
  if (type === 'exact') return mysql ? 'LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin' : 'TEXT';
  if (type === 'text') return mysql ? 'TEXT CHARACTER SET utf8mb4' : 'TEXT';
  const text = `VARCHAR(${KEY_LENGTH[type]})`;
  if (mysql) return `${text} CHARACTER SET ascii COLLATE ascii_bin`;
  return dialect === 'postgres' && type === 'key' ? `${text} COLLATE "C"` : text;
}

/** On MySQL, the names that the server gives to indexes without one. */
export function indexesOf({ indexes }: OwnTable, name: string, dialect: SqlDialect) {
  return Object.entries(indexes).map(([suffix, columns], position, all) => {
    const nth = all.slice(0, position + 1).filter(([, other]) => other[0] === columns[0]).length;
    const onMysql = nth > 1 ? `${columns[0]}_${nth}` : columns[0]!;
    return { name: dialect === 'mysql' ? onMysql : `${name}_${suffix}`, columns };
  });
}

/** Each may run twice. */
export function createStatements(table: OwnTable, name: string, db: Spelling): string[] {
  const { dialect } = db;
  const indexes = indexesOf(table, name, dialect).map((one) => ({
    index: db.quote(one.name),
    columns: one.columns.join(', '),
  }));
  const parts = [
    ...table.columns.map((column) => definitionOf(column, dialect)),
    `PRIMARY KEY (${table.primary.join(', ')})`,
    ...(dialect === 'mysql' ? indexes.map(({ index, columns }) => `INDEX ${index} (${columns})`) : []),
  ];
  return [
    `CREATE TABLE IF NOT EXISTS ${db.table(name)} (\n  ${parts.join(',\n  ')}\n)`,
    ...(dialect === 'mysql' ? [] : indexes).map(
      ({ index, columns }) => `CREATE INDEX IF NOT EXISTS ${index} ON ${db.table(name)} (${columns})`,
    ),
  ];
}

export function versionStatement(prefix: string, db: Spelling): string {
  const onConflict =
    db.dialect === 'mysql' ? 'ON DUPLICATE KEY UPDATE version = version' : 'ON CONFLICT DO NOTHING';
  return `INSERT INTO ${db.table(`${prefix}versions`)} (version) VALUES (${VERSION}) ${onConflict}`;
}

/** The version comes last, so any instance can finish what another began. */
export function storeStatements(prefix: string, db: Spelling): string[] {
  return [
    ...STORE_TABLES.flatMap((name) => createStatements(OWN_TABLES[name], prefix + name, db)),
    versionStatement(prefix, db),
  ];
}
