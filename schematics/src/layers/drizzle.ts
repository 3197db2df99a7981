import { posix } from 'node:path';
import type { CallExpression, Node, SourceFile } from 'typescript';
import { sourcesAt, type App } from '../app.js';
import { code, named, nameIn } from '../code.js';
import { addDrizzleTables } from '../organizations/drizzle.js';
import { appendText, callsOf, findAll, optionOf, parse, propertiesOf, ts } from '../source.js';
import { handlesOf, onlyOne } from './handle.js';
import { cannotFind, fromFields, type Field, type Layer } from './layer.js';
import { commandFor, hasOurTables, printSchema, type Dialect } from './our-tables.js';

const DIALECTS: Record<string, Dialect | undefined> = { pg: 'postgres', mysql: 'mysql', sqlite: 'sqlite' };
const HAS_VALUE = /\.\$?(default\w*|onUpdate\w*|generated\w+|autoincrement)\(|^\w*serial\(|autoIncrement/;
const MIGRATE = 'npx drizzle-kit generate && npx drizzle-kit migrate';

export const drizzle: Layer = {
  packages: ['drizzle-orm'],
  hasUsers: (app) => usersIn(filesOf(app)) !== undefined,

  prepare(app) {
    const files = filesOf(app);
    const users = usersIn(files);
    if (!users) throw cannotFind('an exported Drizzle table named users, user or usersTable');
    const { table, call } = users;
    const typeOf = (maker: Node) => {
      const make = nameIn(maker.getSourceFile(), 'drizzle');
      return make && code`ReturnType<typeof ${make}>`;
    };
    const made = files.flatMap((file) => callsOf(file, /^drizzle$/));
    const db = onlyOne(
      handlesOf(made, typeOf),
      "the app's Drizzle database",
      'a provider whose value is `drizzle(…)` and whose token is a string or exported, or an exported `drizzle(…)`',
    );
    const fields = fromFields(table.text, fieldsOf(call), code`${db.instance}.insert(${table}).values(row)`);
    if (!files.some(({ text }) => hasOurTables(text))) addTables(app, call.getSourceFile());
    return {
      provider: named('drizzleProvider', 'nestjs-gatehouse/drizzle'),
      options: [code`db: ${db.option}`, code`table: ${table}`],
      type: code`typeof ${table}.$inferSelect`,
      ...fields,
      addOrganizations() {
        const dialect = dialectOf(call.getSourceFile());
        const path = addDrizzleTables(app, files, {
          name: table.text,
          call,
          columns: columnsOf(call),
          dialect,
        });
        app.context.logger.warn(`Create the organisations' tables, added to ${path}: ${MIGRATE}`);
        return undefined;
      },
    };
  },
};

/** What drizzle-kit is told to read: files, folders or patterns. */
function schemaPaths({ tree }: App): string[] {
  const config = ['ts', 'js', 'mjs']
    .map((type) => `drizzle.config.${type}`)
    .find((path) => tree.exists(path));
  const option = config && optionOf(parse(tree, config), 'schema');
  const paths = option && ts.isArrayLiteralExpression(option) ? [...option.elements] : option ? [option] : [];
  return paths.filter(ts.isStringLiteralLike).map(({ text }) => posix.normalize(text));
}

/** The schema may lie outside the source root. */
function filesOf(app: App): SourceFile[] {
  const plain = schemaPaths(app).filter((path) => !/[*{]|\.[cm]?js$/.test(path));
  return [...app.files, ...plain.flatMap((path) => sourcesAt(app.tree, path))];
}

function usersIn(files: SourceFile[]) {
  for (const { name, initializer } of files.flatMap((file) => findAll(file, ts.isVariableDeclaration))) {
    if (!initializer || !/^users?(Table)?$/i.test(name.getText())) continue;
    const [call] = callsOf(initializer, /table$/i);
    const table = call && nameIn(name.getSourceFile(), name.getText());
    if (table) return { table, call };
  }
  return undefined;
}

function columnsOf(table: CallExpression) {
  return propertiesOf(table.arguments[1] && findAll(table.arguments[1], ts.isObjectLiteralExpression)[0]);
}

function dialectOf({ text }: SourceFile): Dialect | undefined {
  return DIALECTS[/['"]drizzle-orm\/(\w+)-core['"]/.exec(text)?.[1] ?? ''];
}

function fieldsOf(table: CallExpression): Field[] {
  return columnsOf(table).map(([name, text]) => ({
    name,
    // We cannot see into a spread, or a column that is defined elsewhere.
    isNeeded: !text.includes('(') || (/\.(notNull|primaryKey)\(/.test(text) && !HAS_VALUE.test(text)),
  }));
}

function addTables(app: App, usersFile: SourceFile): void {
  const { tree, context } = app;
  const dialect = dialectOf(usersFile);
  const paths = schemaPaths(app);
  if (!dialect || paths.length === 0) {
    const command = commandFor('drizzle', dialect);
    return context.logger.warn(`Add the tables that this prints to your schema, and migrate: ${command}`);
  }
  // A folder or a pattern takes in the users' file.
  const isFile = (path: string) => /^[^*{]+\.ts$/.test(path) && tree.exists(path);
  const path = paths.find(isFile) ?? usersFile.fileName;
  appendText(tree, path, printSchema('drizzle', dialect));
  context.logger.warn(`Create the tables added to ${path}: ${MIGRATE}`);
}
