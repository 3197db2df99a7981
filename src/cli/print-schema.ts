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
import { organizationsInDrizzle } from './organizations/drizzle.js';
import { planOf, type OrganizationOptions } from './organizations/plan.js';
import { organizationsInPrisma } from './organizations/prisma.js';
import { organizationsInSql } from './organizations/sql.js';
import { prismaModels } from './prisma-models.js';

export type SchemaKind = 'prisma' | 'drizzle' | 'sql';

export interface SchemaOptions extends OrganizationOptions {
  dialect: SqlDialect;
  prefix?: string;
  /** Adds the app's tables for organisations. `'only'` leaves ours out. */
  organizations?: boolean | 'only';
}

const NOTE = 'The tables of nestjs-gatehouse. They hold second factors: keep them, as they are.';
const APP_NOTE = 'Organisations and their members. These tables are yours: refer to them, and add to them.';
const ORGANIZATIONS = {
  sql: organizationsInSql,
  prisma: organizationsInPrisma,
  drizzle: organizationsInDrizzle,
};

export function printSchema(kind: SchemaKind, options: SchemaOptions): string {
  const { dialect, prefix = DEFAULT_PREFIX, organizations, users, userId, tenantColumn } = options;
  if (!['prisma', 'drizzle', 'sql'].includes(kind))
    throw new Error('Say what to print: prisma, drizzle or sql.');
  if (!['postgres', 'mysql', 'sqlite'].includes(dialect))
    throw new Error('--dialect must be postgres, mysql (for MariaDB too) or sqlite.');
  if (!/^[A-Za-z]\w{0,31}$/.test(prefix))
    throw new Error('--prefix must be 1 to 32 letters, digits or "_", and begin with a letter.');
  if (!organizations && (users ?? userId ?? tenantColumn) !== undefined)
    throw new Error('--users, --user-id and --tenant-column need --organizations.');

  const ours = organizations === 'only' ? '' : printOurs(kind, dialect, prefix);
  if (!organizations) return ours;
  const tables = ORGANIZATIONS[kind](planOf(dialect, options));
  return `${ours}\n${kind === 'sql' ? '--' : '//'} ${APP_NOTE}\n${tables}\n`;
}

/** All three kinds describe the same tables, which are also those that we create through TypeORM. */
function printOurs(kind: SchemaKind, dialect: SqlDialect, prefix: string): string {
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
