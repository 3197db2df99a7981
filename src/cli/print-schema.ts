import type { SqlDialect } from '../contracts/sql-driver.js';
import {
  createStatements,
  DEFAULT_PREFIX,
  OWN_TABLES,
  quote,
  storeStatements,
  type OwnTable,
} from '../sql/own-tables.js';
import { drizzleTables } from './drizzle-tables.js';
import { prismaModels } from './prisma-models.js';

export type SchemaKind = 'prisma' | 'drizzle' | 'sql';

export interface SchemaOptions {
  dialect: SqlDialect;
  prefix?: string;
}

const NOTE = 'The tables of nestjs-gatehouse. They hold second factors: keep them, as they are.';

/** All three describe the same tables, which are also those that we create through TypeORM. */
export function printSchema(kind: SchemaKind, { dialect, prefix = DEFAULT_PREFIX }: SchemaOptions): string {
  if (!['prisma', 'drizzle', 'sql'].includes(kind))
    throw new Error('Say what to print: prisma, drizzle or sql.');
  if (!['postgres', 'mysql', 'sqlite'].includes(dialect))
    throw new Error('--dialect must be postgres, mysql (for MariaDB too) or sqlite.');
  if (!/^[A-Za-z]\w{0,31}$/.test(prefix))
    throw new Error('--prefix must be 1 to 32 letters, digits or "_", and begin with a letter.');

  if (kind === 'sql') {
    const named = (name: string) => quote(dialect, name);
    const db = { dialect, quote: named, table: named };
    const statements = [
      ...storeStatements(prefix, db),
      ...createStatements(OWN_TABLES.audit, `${prefix}audit`, db),
    ];
    return `-- ${NOTE}\n\n${statements.join(';\n\n')};\n`;
  }
  const tables = Object.entries<OwnTable>(OWN_TABLES).map(([name, table]) => [prefix + name, table] as const);
  // The empty line lets it be appended to a file that does not end in one.
  return `\n// ${NOTE}\n${(kind === 'prisma' ? prismaModels : drizzleTables)(tables, dialect)}\n`;
}
