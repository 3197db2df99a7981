// Prisma's and Drizzle's tools drop tables that they do not know, so ours go into the app's schema.
import { createRequire } from 'node:module';

export type Dialect = 'postgres' | 'mysql' | 'sqlite';
type Kind = 'prisma' | 'drizzle';

/** `more` holds the options for organisations. */
export function printSchema(kind: Kind, dialect: Dialect, more: object = {}): string {
  // The library is built apart from the schematic.
  const printer = createRequire(__filename)('../../cli/print-schema.js') as {
    printSchema(kind: Kind, options: { dialect: Dialect }): string;
  };
  return printer.printSchema(kind, { dialect, ...more }).trimStart();
}

export function hasOurTables(schema: string): boolean {
  return /['"]auth_records['"]|\bmodel\s+auth_records\b/.test(schema);
}

export function commandFor(kind: Kind, dialect: Dialect | undefined): string {
  return `npx nestjs-gatehouse schema ${kind} --dialect ${dialect ?? 'postgres|mysql|sqlite'}`;
}
