import { posix } from 'node:path';
import type { CallExpression, ClassElement } from 'typescript';
import type { App } from '../app.js';
import { named } from '../code.js';
import { callsOf, findAll, optionOf, parse, ts } from '../source.js';
import { write } from '../templates.js';
import { refuseTaken, unknownId } from './refusals.js';

export interface Entity {
  path: string;
  name: string;
}

const PRIMARY = /^Primary(Generated)?Column$/;

export function writeEntities(app: App, folder: string, user: Entity, database?: CallExpression): Entity[] {
  refuseTaken(
    app.files.map(({ text }) => text),
    /@Entity\(\s*(?:\{[^}]*\bname\s*:\s*)?['"](organizations|memberships)['"]/,
    /@Entity\([^)]*\)\s*export class ((?:Organization|Membership)s?(?:Entity)?)\b/,
  );
  const [id, ...more] = keysOf(app, user);
  if (!id || more.length > 0) throw unknownId(user.name);
  // PostgreSQL refuses a character set for a column.
  const isMysql = /^['"](mysql|mariadb)['"]/.test((database && optionOf(database, 'type')?.getText()) ?? '');
  const charset = isMysql ? ", charset: 'utf8mb4'" : '';
  const values = { charset, ...columnLike(id), User: named(user.name, `/${user.path}`), js: app.extension };
  return ['Organization', 'Membership'].map((name) => {
    const path = posix.join(folder, `${name.toLowerCase()}.entity.ts`);
    write(app, path, values);
    return { path, name };
  });
}

/** The id may be in a class that the entity extends. */
function keysOf(app: App, { path, name }: Entity): ClassElement[] {
  const classes = [parse(app.tree, path), ...app.files].flatMap((file) =>
    findAll(file, ts.isClassDeclaration),
  );
  const line = new Set([name]);
  const keys: ClassElement[] = [];
  for (const next of line) {
    const one = classes.find((other) => other.name?.text === next);
    keys.push(...(one?.members.filter((member) => callsOf(member, PRIMARY).length > 0) ?? []));
    const base = one?.heritageClauses?.find(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
    if (base) line.add(base.types[0]!.expression.getText());
  }
  return keys;
}

/** TypeORM gives a join column the type of the id, but not the rest of what MySQL wants alike in a foreign key. */
function columnLike(id: ClassElement): { column: string; type: string } {
  const call = callsOf(id, PRIMARY)[0]!;
  const [first] = call.arguments;
  const word = first && ts.isStringLiteralLike(first) ? first.text : '';
  const isType = word === 'uuid' || (word !== '' && call.expression.getText() === 'PrimaryColumn');
  const copied = ['type', 'length', 'unsigned', 'charset', 'collation'].flatMap((option) => {
    const value = option === 'type' && isType ? first : optionOf(call, option);
    // A name would need its import.
    return value && /^(['"\d]|true$)/.test(value.getText()) ? [`${option}: ${value.getText()}`] : [];
  });
  const written = ts.isPropertyDeclaration(id) ? id.type?.getText() : undefined;
  return {
    column: ["name: 'user_id'", ...copied].join(', '),
    type: written === 'number' || written === 'bigint' ? written : 'string',
  };
}
