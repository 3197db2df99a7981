// Prisma's and Drizzle's tools drop a table that the app's schema lacks. So there the app makes ours, and we check them.
import { logger, messageOf, misconfigured } from '../support/errors.js';
import type { Database } from './database.js';
import { describeTable, type ColumnInfo } from './describe-table.js';
import { DEFAULT_PREFIX, definitionOf, type OwnColumn, type OwnTable } from './own-tables.js';

const STEPS = {
  prisma: 'to your Prisma schema, and run `prisma migrate dev` and `prisma generate`',
  drizzle: 'to your Drizzle schema, and run `drizzle-kit generate` and `migrate`, or `push`',
};

/** `tables` are by name. */
export async function checkAppTables(
  db: Database,
  { option, prefix = DEFAULT_PREFIX }: { option: string; prefix?: string },
  tables: Record<string, OwnTable>,
): Promise<void> {
  const schema = db.extras.appSchema!;
  const flags = `--dialect ${db.dialect}${prefix === DEFAULT_PREFIX ? '' : ` --prefix ${prefix}`}`;
  const remedy = `Add what \`npx nestjs-gatehouse schema ${schema.tool} ${flags}\` prints ${STEPS[schema.tool]}.`;
  for (const [name, { columns, primary }] of Object.entries(tables)) {
    const found = new Map((await describeTable(db, db.table(name))).map((one) => [one.name, one]));
    if (found.size === 0) throw misconfigured(option, `needs the table ${name}, which is missing. ${remedy}`);
    const wrong = columns.find(
      (one) => !found.has(one.name) || found.get(one.name)!.primary !== primary.includes(one.name),
    );
    if (wrong)
      throw misconfigured(
        option,
        `needs the table ${name}, whose column "${wrong.name}" is missing or is not as we need it. ${remedy}`,
      );
    if (db.dialect === 'mysql')
      await mendCollations(
        db,
        name,
        option,
        columns.filter((one) => isLoose(one, found.get(one.name)!)),
      );
  }
  const unknown = Object.keys(tables).filter((name) => !schema.mayHold(name));
  if (unknown.length > 0)
    logger.warn(
      `Your schema lacks ${unknown.join(', ')}, so your next migration would drop them, with any second factors in them. ${remedy}`,
    );
}

function isLoose({ type }: OwnColumn, { collation }: ColumnInfo): boolean {
  if (type === 'text') return !collation.startsWith('utf8mb4');
  return type === 'exact' ? collation !== 'utf8mb4_bin' : collation !== '' && !collation.endsWith('_bin');
}

/** Neither tool can say a column's collation, or sees it change. MySQL's default would take two ids that differ in case for one. */
async function mendCollations(db: Database, name: string, option: string, columns: OwnColumn[]) {
  if (columns.length === 0) return;
  const statement = `ALTER TABLE ${db.table(name)} ${columns.map((one) => `MODIFY ${definitionOf(one, 'mysql')}`).join(', ')}`;
  await db.runUnguarded(statement).catch((error: unknown) => {
    throw misconfigured(
      option,
      `needs ${name} to compare text exactly, and could not change it (${messageOf(error)}). Run this in a migration: ${statement}`,
    );
  });
}
