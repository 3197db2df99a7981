import { CORE } from '../drizzle-tables.js';
import { camel } from '../names.js';
import { LENGTH, USER_INDEX, type Plan } from './plan.js';

const ID = {
  postgres: "integer('id').primaryKey().generatedByDefaultAsIdentity()",
  mysql: "int('id').primaryKey().autoincrement()",
  sqlite: "integer('id').primaryKey({ autoIncrement: true })",
};

export function organizationsInDrizzle(plan: Plan): string {
  const { dialect, users = 'users', userKey, tenantColumn } = plan;
  // Under one name, so that it can be appended to a file that has its own imports.
  const core = `${CORE[dialect]}Core`;
  const table = `${core}.${CORE[dialect]}Table`;
  const text = (column: string, length: number) =>
    `${camel(column)}: ${core}.${dialect === 'sqlite' ? 'text' : 'varchar'}('${column}', { length: ${length} }).notNull(),`;
  const refers = (builder: string, to: string) =>
    `${core}.${builder}.notNull().references(() => ${to}, { onDelete: 'cascade' }),`;
  // As drizzle-kit finds it on MySQL. Without it, `push` would make the key anew.
  const keyName = dialect === 'mysql' ? "name: 'memberships_organization_id_user_id', " : '';
  return [
    `// If \`${users}\` is in another file, add: import { ${users} } from './that-file';`,
    ...(dialect === 'mysql'
      ? ["// Drizzle cannot give a column's character set. The database's own must be utf8mb4."]
      : []),
    `import * as ${core} from 'drizzle-orm/${CORE[dialect]}-core';`,
    '',
    `export const organizations = ${table}('organizations', {`,
    `  id: ${core}.${ID[dialect]},`,
    ...(tenantColumn ? [`  ${text(tenantColumn, LENGTH.text)}`] : []),
    `  ${text('name', LENGTH.name)}`,
    '});',
    '',
    `export const memberships = ${table}('memberships', {`,
    `  organizationId: ${refers(builderOf('organization_id', { ...plan, userId: 'integer' }), 'organizations.id')}`,
    `  userId: ${refers(builderOf('user_id', plan), `${users}.${userKey}`)}`,
    `  ${text('role', LENGTH.role)}`,
    '}, (table) => [',
    `  ${core}.primaryKey({ ${keyName}columns: [table.organizationId, table.userId] }),`,
    `  ${core}.index('${USER_INDEX}').on(table.userId),`,
    ']);',
  ].join('\n');
}

function builderOf(column: string, { dialect, userId, bigintMode = 'number' }: Plan): string {
  if (userId === 'uuid' && dialect === 'postgres') return `uuid('${column}')`;
  if (userId === 'uuid' || userId === 'text') {
    if (dialect !== 'mysql') return `text('${column}')`;
    return `varchar('${column}', { length: ${userId === 'uuid' ? 36 : LENGTH.text} })`;
  }
  const isUnsigned = userId.startsWith('unsigned');
  if (userId.endsWith('bigint') && dialect !== 'sqlite')
    return `bigint('${column}', { mode: '${bigintMode}'${isUnsigned ? ', unsigned: true' : ''} })`;
  return `${dialect === 'mysql' ? 'int' : 'integer'}('${column}'${isUnsigned ? ', { unsigned: true }' : ''})`;
}
