import type { SqlDialect } from '../contracts/sql-driver.js';
import { indexesOf, KEY_LENGTH, type OwnColumn, type OwnTable } from '../sql/own-tables.js';
import { camel, pascal } from './names.js';

export function prismaModels(tables: (readonly [string, OwnTable])[], dialect: SqlDialect): string {
  const list = (columns: string[]) => `[${columns.map(camel).join(', ')}]`;

  function model([name, table]: readonly [string, OwnTable]): string {
    const [id, ...more] = table.primary;
    const fields = table.columns.map((column) => [
      camel(column.name),
      ({ integer: 'Int', bigint: 'BigInt' }[column.type as string] ?? 'String') +
        (column.nullable ? '?' : ''),
      [
        more.length === 0 && column.name === id && '@id',
        camel(column.name) !== column.name && `@map("${column.name}")`,
        nativeType(column, dialect),
      ]
        .filter(Boolean)
        .join(' '),
    ]);
    return modelOf(pascal(name), fields, [
      ...(more.length > 0 ? [`@@id(${list(table.primary)})`] : []),
      ...indexesOf(table, name, dialect).map(
        (index) => `@@index(${list(index.columns)}, map: "${index.name}")`,
      ),
      `@@map("${name}")`,
    ]);
  }

  return tables.map(model).join('\n\n');
}

/** Laid out as `prisma format` does. A field is its name, its type and its attributes. */
export function modelOf(name: string, fields: string[][], attributes: string[]): string {
  const width = (part: number) => Math.max(...fields.map((field) => field[part]!.length));
  const lines = [
    ...fields.map(([field, type, rest]) => `${field!.padEnd(width(0))} ${type!.padEnd(width(1))} ${rest}`),
    '',
    ...attributes,
  ];
  return `model ${name} {\n${lines.map((line) => `  ${line}`.trimEnd()).join('\n')}\n}`;
}

function nativeType({ type }: OwnColumn, dialect: SqlDialect): string | false {
  if (dialect === 'sqlite') return false;
  if (type === 'key' || type === 'shortKey') return `@db.VarChar(${KEY_LENGTH[type]})`;
  return dialect === 'mysql' && (type === 'exact' ? '@db.LongText' : type === 'text' && '@db.Text');
}
