import type { Database, Row } from './database.js';
import { show } from './mysql-catalogue.js';
import { isMissingMysqlTable } from './server-errors.js';

export interface ColumnInfo {
  name: string;
  /** As the database spells it, in lower case: `bigint unsigned`, `character varying`. */
  type: string;
  /** The same in its own case, as SQL needs it. */
  typeName: string;
  nullable: boolean;
  primary: boolean;
  /** How the database fills it in an `INSERT` that leaves it out. `counter` is MySQL's and SQLite's own numbering. */
  filledBy?: 'counter' | 'default';
  /** MySQL's character set. */
  charset?: string;
  /** MySQL's `ON UPDATE CURRENT_TIMESTAMP`. */
  selfUpdating: boolean;
  /** Empty where only the same text is equal. Else MySQL's or SQLite's name for it, or `nondeterministic`. */
  collation: string;
  /** How many characters or bytes it holds. SQLite keeps to no declared length. */
  capacity: number;
  /** An enum's values. */
  labels: string[];
}

/** The columns of a table or view, given its quoted name. None if it does not exist. */
export async function describeTable(db: Database, table: string): Promise<ColumnInfo[]> {
  return (await askServer(db, table)).map((row) => ({
    name: String(row.name),
    type: String(row.type).toLowerCase(),
    typeName: String(row.type),
    nullable: !row.notnull,
    primary: Boolean(row.pk),
    filledBy: row.counts ? 'counter' : row.filled ? 'default' : undefined,
    charset:
      db.dialect === 'mysql' && typeof row.collation === 'string' ? row.collation.split('_')[0] : undefined,
    selfUpdating: Boolean(row.selfUpdating),
    collation: typeof row.collation === 'string' ? row.collation : '',
    labels: (row.labels as string[] | undefined) ?? labelsOf(String(row.type)),
    capacity: db.dialect === 'sqlite' ? Infinity : capacityOf(String(row.fullType ?? row.type)),
  }));
}

function labelsOf(type: string): string[] {
  return /^enum\(/i.test(type) ? [...type.matchAll(/'((?:[^']|'')*)'/g)].map((match) => match[1]!) : [];
}

function capacityOf(type: string): number {
  if (/^tiny(text|blob)/i.test(type)) return 255;
  return Number(/^(?:(?:var)?(?:char|binary)|character(?: varying)?)\((\d+)\)/i.exec(type)?.[1] ?? Infinity);
}

/** SQLite names a column's collation only in the text that created the table. */
function sqliteCollation(definition: string, column: string): string | undefined {
  const parts = definition.slice(definition.indexOf('(') + 1).split(',');
  const own = parts.find((part) => /^\s*["'`[]?([^\s"'`\]]+)/.exec(part)?.[1] === column);
  return /\bCOLLATE\s+["'`]?(?!binary)(\w+)/i.exec(own ?? '')?.[1]!.toLowerCase();
}

async function askServer(db: Database, table: string): Promise<Row[]> {
  if (db.dialect === 'sqlite') {
    const name = `'${table.slice(1, -1).replaceAll("'", "''")}'`;
    const { rows } = await db.runUnguarded(`SELECT *,
      (SELECT sql FROM sqlite_master WHERE name = ${name} COLLATE NOCASE) AS definition FROM pragma_table_xinfo(${name})`);
    return rows.map((row) => ({
      ...row,
      counts: row.pk && /^integer$/i.test(String(row.type)) && rows.filter(({ pk }) => pk).length === 1,
      filled: row.dflt_value !== null || Number(row.hidden) > 0,
      collation: sqliteCollation(String(row.definition), String(row.name)),
    }));
  }
  if (db.dialect === 'postgres') {
    const { rows } = await db.runUnguarded(
      (bind) => `SELECT a.attname::text AS name, a.attnotnull AS "notnull",
          (a.atthasdef OR a.attidentity::text <> '' OR t.typdefault IS NOT NULL) AS filled,
          format_type(COALESCE(NULLIF(t.typbasetype, 0), t.oid), NULL) AS type,
          format_type(COALESCE(NULLIF(t.typbasetype, 0), t.oid), GREATEST(a.atttypmod, t.typtypmod)) AS "fullType",
          ARRAY(SELECT enumlabel::text FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS labels,
        (SELECT 'nondeterministic'::text FROM pg_collation c
          WHERE c.oid = a.attcollation AND to_jsonb(c) ->> 'collisdeterministic' = 'false') AS "collation",
          EXISTS (SELECT 1 FROM pg_index i
            WHERE i.indrelid = a.attrelid AND i.indisprimary AND a.attnum = ANY(i.indkey)) AS pk
        FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
        WHERE a.attrelid = to_regclass(${bind(table)}) AND a.attnum > 0 AND NOT a.attisdropped
        ORDER BY a.attnum`,
    );
    return rows;
  }
  try {
    return (await show(db, 'FULL COLUMNS', table)).map((row) => ({
      name: row.Field,
      type: row.Type,
      collation: row.Collation,
      notnull: row.Null === 'NO',
      pk: row.Key === 'PRI',
      counts: /auto_increment/i.test(String(row.Extra)),
      // MariaDB's catalogue spells out a default of NULL.
      filled: (row.Default ?? 'NULL') !== 'NULL' || /generated/i.test(String(row.Extra)),
      selfUpdating: /on update/i.test(String(row.Extra)),
    }));
  } catch (error) {
    if (isMissingMysqlTable(error)) return [];
    throw error;
  }
}
