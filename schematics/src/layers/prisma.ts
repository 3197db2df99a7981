import { posix } from 'node:path';
import type { ClassDeclaration, Node } from 'typescript';
import { pathsAt, type App } from '../app.js';
import { code, named, nameIn, type Code } from '../code.js';
import { addModels } from '../organizations/prisma.js';
import { appendText, findAll, optionOf, parse, ts } from '../source.js';
import { handlesOf, onlyOne, type Handle } from './handle.js';
import { cannotFind, fromFields, type Field, type Layer } from './layer.js';
import { hasOurTables, printSchema, type Dialect } from './our-tables.js';

const USER_MODEL = /^\s*model\s+([Uu]sers?)\s*\{([^]*?)^\s*\}/m;
const DATABASE = /^\s*datasource\s+\w+\s*\{[^}]*?\bprovider\s*=\s*"(\w+)"/m;
const DIALECTS: Record<string, Dialect | undefined> = {
  postgresql: 'postgres',
  postgres: 'postgres',
  mysql: 'mysql',
  sqlite: 'sqlite',
};

export const prisma: Layer = {
  packages: ['@prisma/client', 'prisma'],
  hasUsers: (app) => USER_MODEL.test(schemaOf(app).text),

  prepare(app) {
    const { paths, text } = schemaOf(app);
    if (paths.length === 0) throw cannotFind("Prisma's schema, such as prisma/schema.prisma");
    const [, name, body] = USER_MODEL.exec(text) ?? [];
    if (!name || !body) throw cannotFind(`a model named User in ${paths.join(', ')}`);
    const dialect = DIALECTS[DATABASE.exec(text)?.[1] ?? ''];
    if (!dialect) throw cannotFind(`a datasource on PostgreSQL, MySQL or SQLite in ${paths.join(', ')}`);
    const client = onlyOne(
      clientsOf(app),
      "the app's Prisma client",
      'a provider that is or extends PrismaClient, or an exported `new PrismaClient()`',
    );
    const model = name[0]!.toLowerCase() + name.slice(1);
    const fields = fromFields(name, fieldsOf(body), code`${client.instance}.${model}.create({ data: row })`);

    if (!hasOurTables(text)) {
      const main = paths.find((path) => DATABASE.test(app.tree.readText(path))) ?? paths[0]!;
      appendText(app.tree, main, printSchema('prisma', dialect));
      app.context.logger.warn(`Create the tables added to ${main}: npx prisma migrate dev --name gatehouse`);
    }
    const generated = app.files.map((file) => nameIn(file, 'PrismaClient')?.imports[0]?.from);
    return {
      provider: named('prismaProvider', 'nestjs-gatehouse/prisma'),
      options: [code`client: ${client.option}`, code`model: '${model}'`],
      type: named(name, generated.find(Boolean) ?? '@prisma/client'),
      ...fields,
      addOrganizations() {
        const path = addModels(app, { paths, text, dialect }, name, body);
        app.context.logger.warn(`Create the organisations' tables, added to ${path}: npx prisma migrate dev`);
        return undefined;
      },
    };
  },
};

/** One file or a folder of them, where Prisma's own tools look. `text` has no comments. */
function schemaOf({ tree, manifest }: App): { paths: string[]; text: string } {
  const option = tree.exists('prisma.config.ts') && optionOf(parse(tree, 'prisma.config.ts'), 'schema');
  const configured = option && ts.isStringLiteralLike(option) ? option.text : manifest.prisma?.schema;
  const places = configured ? [posix.normalize(configured)] : ['schema.prisma', 'prisma'];
  const paths = places.flatMap((place) => pathsAt(tree, place)).filter((path) => path.endsWith('.prisma'));
  const text = paths.map((path) => tree.readText(path)).join('\n');
  return { paths, text: text.replace(/(^|\s)\/\/.*/g, '') };
}

function fieldsOf(model: string): Field[] {
  return [...model.matchAll(/^[ \t]*(\w+)[ \t]+(\S+)(.*)/gm)].map(([, name, type, attributes]) => ({
    name: name!,
    isNeeded: !/[?\]]$/.test(type!) && !/@(default|updatedAt)\b/.test(attributes!),
  }));
}

function clientsOf(app: App): Handle[] {
  const services = app.files
    .flatMap((file) => findAll(file, ts.isClassDeclaration))
    .flatMap((one) => (isClient(one) && nameIn(one.getSourceFile(), one.name!.text)) || [])
    .filter((service) => isProvided(app, service));
  if (services.length > 0) return services.map((option) => ({ option, instance: code`app.get(${option})` }));
  const made = app.files
    .flatMap((file) => findAll(file, ts.isNewExpression))
    .filter((one) => one.expression.getText() === 'PrismaClient');
  return handlesOf(made, (maker: Node) => nameIn(maker.getSourceFile(), 'PrismaClient'));
}

function isClient({ name, heritageClauses }: ClassDeclaration): boolean {
  return Boolean(name) && /^extends\s+PrismaClient\b/.test(heritageClauses?.[0]?.getText() ?? '');
}

function isProvided({ files }: App, service: Code): boolean {
  const names = (node: Node) => findAll(node, ts.isIdentifier).some(({ text }) => text === service.text);
  return files
    .flatMap((file) => findAll(file, ts.isPropertyAssignment))
    .some((one) => /^provide(rs)?$/.test(one.name.getText()) && names(one));
}
