import type { CallExpression, SourceFile } from 'typescript';
import type { App } from '../app.js';
import { printSchema, type Dialect } from '../layers/our-tables.js';
import { appendText, findAll, ts } from '../source.js';
import { refuseTaken, unknownId } from './refusals.js';

const USER_IDS: Record<string, string | undefined> = {
  int: 'integer',
  integer: 'integer',
  serial: 'integer',
  bigint: 'bigint',
  bigserial: 'bigint',
  uuid: 'uuid',
  text: 'text',
  varchar: 'text',
  char: 'text',
};

export interface UsersTable {
  name: string;
  call: CallExpression;
  /** Each property with its text. */
  columns: [name: string, text: string][];
  dialect: Dialect | undefined;
}

/** In the file of the users, to whom they refer. */
export function addDrizzleTables({ tree }: App, files: SourceFile[], table: UsersTable): string {
  const { name: users, columns, dialect } = table;
  const file = table.call.getSourceFile();
  refuseTaken(
    files.map(({ text }) => text),
    /table\(\s*['"](organizations|memberships)['"]/i,
  );
  const declared = [...findAll(file, ts.isVariableDeclaration), ...findAll(file, ts.isImportSpecifier)];
  refuseTaken(
    declared.map(({ name }) => name.getText()),
    /^(organizations|memberships)$/,
  );
  const [userKey, column = ''] = columns.find(([, text]) => /\.primaryKey\(/.test(text)) ?? [];
  const builder = /(\w+)\(/.exec(column)?.[1] ?? '';
  const type = dialect === 'mysql' && builder === 'serial' ? 'unsigned-bigint' : USER_IDS[builder];
  if (!type || !dialect) throw unknownId(users);
  const tables = printSchema('drizzle', dialect, {
    organizations: 'only',
    users,
    userKey,
    userId: /\bunsigned\s*:\s*true/.test(column) ? `unsigned-${type}` : type,
    bigintMode: /\bmode\s*:\s*['"]bigint/.test(column) ? 'bigint' : 'number',
  });
  const [imported] = /^import .*\n/m.exec(tables)!;
  const own = tables.replace(/^\/\/ If .*\n/m, '');
  const isImported = file.text.includes(/\* as \w+ /.exec(imported)![0]);
  appendText(tree, file.fileName, isImported ? own.replace(imported, '') : own);
  return file.fileName;
}
