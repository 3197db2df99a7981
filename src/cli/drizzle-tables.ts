import type { SqlDialect } from '../contracts/sql-driver.js';
import { indexesOf, KEY_LENGTH, type OwnColumn, type OwnTable } from '../sql/own-tables.js';
import { camel } from './names.js';

export const CORE = { postgres: 'pg', mysql: 'mysql', sqlite: 'sqlite' };

export function drizzleTables(tables: (readonly [string, OwnTable])[], dialect: SqlDialect): string {
  const core = CORE[dialect];
  const list = (columns: string[]) => columns.map((column) => `table.${camel(column)}`).join(', ');

  function define([name, table]: readonly [string, OwnTable]): string {
    const isCompound = table.primary.length > 1;
    const columns = table.columns.map((column) => {
      const isKey = !isCompound && column.name === table.primary[0];
      const rule = isKey ? '.primaryKey()' : column.nullable ? '' : '.notNull()';
      return `  ${camel(column.name)}: gatehouse.${builderOf(column, dialect)}${rule},`;
    });
    // As drizzle-kit finds it in the database. With another name, `push` would make the key anew.
    const key = [name, ...(dialect === 'postgres' ? ['pkey'] : table.primary)].join('_');
    const keyName = dialect === 'sqlite' ? '' : `name: '${key}', `;
    const extras = [
      ...(isCompound ? [`primaryKey({ ${keyName}columns: [${list(table.primary)}] })`] : []),
      ...indexesOf(table, name, dialect).map((index) => `index('${index.name}').on(${list(index.columns)})`),
    ].map((extra) => `  gatehouse.${extra},`);
    const tail = extras.length > 0 ? `, (table) => [\n${extras.join('\n')}\n]` : '';
    return `export const ${camel(name)} = gatehouse.${core}Table('${name}', {\n${columns.join('\n')}\n}${tail});`;
  }

  // Under one name, so that it can be appended to a file that has its own imports.
  return [`import * as gatehouse from 'drizzle-orm/${core}-core';`, ...tables.map(define)].join('\n\n');
}

function builderOf({ name, type }: OwnColumn, dialect: SqlDialect): string {
  if (type === 'key' || type === 'shortKey')
    return `${dialect === 'sqlite' ? 'text' : 'varchar'}('${name}', { length: ${KEY_LENGTH[type]} })`;
  if (type === 'bigint' && dialect !== 'sqlite') return `bigint('${name}', { mode: 'number' })`;
  if (type === 'bigint' || type === 'integer') return `${dialect === 'mysql' ? 'int' : 'integer'}('${name}')`;
  return `${type === 'exact' && dialect === 'mysql' ? 'longtext' : 'text'}('${name}')`;
}
