// Uses the app's user entity or makes one, and gives the app a database if it has none.
import { posix } from 'node:path';
import type { CallExpression, SourceFile } from 'typescript';
import { has, install, type App } from '../app.js';
import { code, named } from '../code.js';
import { writeEntities, type Entity } from '../organizations/typeorm.js';
import {
  addImport,
  addModuleImports,
  append,
  callsOf,
  findAll,
  importPath,
  optionOf,
  parse,
  ts,
} from '../source.js';
import { write } from '../templates.js';
import { LOGIN_NAMES, PASSWORD_NAMES, type Layer } from './layer.js';

interface UserEntity extends Entity {
  /** The properties, where the class has one by a name that we know. */
  login?: string;
  password?: string;
}

const FILE = 'dev.sqlite';

export const typeorm: Layer = {
  packages: ['typeorm', '@nestjs/typeorm'],
  hasUsers: (app) => app.files.flatMap(userEntitiesIn).length > 0,

  prepare(app) {
    const { logger } = app.context;
    const [found] = app.files.flatMap(userEntitiesIn);
    const user = found ?? addEntity(app);
    const database = app.files.map(databaseIn).find(Boolean);

    // With TypeORM among its dependencies, the app may set it up where we do not look, as in a library.
    const needsDatabase = !database && !found && !has(app, '@nestjs/typeorm');
    if (needsDatabase) addDatabase(app, user);
    else if (!database) logger.warn(`Import TypeOrmModule.forRoot(), with ${user.name} in it.`);
    else if (!found) registerEntity(app, database, user);
    install(app, { ...packagesFor(app), ...(needsDatabase && { 'sql.js': '^1.17.0' }) });

    if (!user.login) logger.warn(`${user.name} has no "email": name its column in LoginController.`);
    if (!user.password) logger.warn(`${user.name} has no "password": set "columns" in LoginModule.`);
    const entity = named(user.name, `/${user.path}`);
    const repository = code`app.get(${named('DataSource', 'typeorm')}).getRepository(${entity})`;
    return {
      provider: named('entityProvider', 'nestjs-gatehouse'),
      options: [code`entity: ${entity}`],
      type: entity,
      login: user.login ?? 'email',
      password: user.password ?? 'password',
      insert: found ? undefined : code`${repository}.insert(row)`,
      addOrganizations(folder) {
        const entities = writeEntities(app, folder, user, database);
        if (!needsDatabase) registerOrganizations(app, database, entities);
        const [organization, membership] = entities.map(({ name, path }) => named(name, `/${path}`));
        return code`${named('TypeOrmModule', '@nestjs/typeorm')}.forFeature([${organization!}, ${membership!}])`;
      },
    };
  },
};

function userEntitiesIn(file: SourceFile): UserEntity[] {
  return findAll(file, ts.isClassDeclaration)
    .filter((one) => /^Users?(Entity)?$/.test(one.name?.text ?? '') && callsOf(one, /^Entity$/).length > 0)
    .map((entity) => {
      const isMember = (name: string) => entity.members.some((member) => member.name?.getText() === name);
      return {
        path: file.fileName,
        name: entity.name!.text,
        login: LOGIN_NAMES.find(isMember),
        password: PASSWORD_NAMES.find(isMember),
      };
    });
}

function databaseIn(file: SourceFile): CallExpression | undefined {
  return callsOf(file, /^TypeOrmModule\.forRoot(Async)?$/)[0];
}

/** npm would pick @nestjs/typeorm 12 for an older Nest too, and Jest cannot load that one. */
function packagesFor({ manifest }: App): Record<string, string> {
  const nest = /\d+/.exec(manifest.dependencies?.['@nestjs/core'] ?? '')?.[0];
  if (nest === '10') return { '@nestjs/typeorm': '^10.0.2', typeorm: '^0.3.20' };
  return { '@nestjs/typeorm': nest === '11' ? '^11.0.3' : '^12.0.0', typeorm: '^1.1.0' };
}

function addEntity(app: App): UserEntity {
  const path = posix.join(app.sourceRoot, 'users/user.entity.ts');
  write(app, path, {});
  return { path, name: 'User', login: 'email', password: 'password' };
}

function addDatabase(app: App, user: UserEntity): void {
  const { tree, rootModule } = app;
  addImport(tree, rootModule, 'TypeOrmModule', '@nestjs/typeorm');
  importEntity(app, rootModule, user);
  addModuleImports(tree, rootModule, [
    `// A file that needs no server. Use a real database before you deploy.
TypeOrmModule.forRoot({
  type: 'sqljs',
  location: '${FILE}',
  autoSave: true,
  entities: [${user.name}],
  autoLoadEntities: true,
  synchronize: true,
})`,
  ]);
  const ignored = tree.read('.gitignore')?.toString();
  if (ignored !== undefined) tree.overwrite('.gitignore', `${ignored}\n# Development database\n/${FILE}\n`);
}

function isOn(database: CallExpression, name: string): boolean {
  return optionOf(database, name)?.kind === ts.SyntaxKind.TrueKeyword;
}

function registerEntity(app: App, database: CallExpression, user: UserEntity): void {
  const { tree, context, rootModule } = app;
  if (isOn(database, 'autoLoadEntities')) {
    addImport(tree, rootModule, 'TypeOrmModule', '@nestjs/typeorm');
    importEntity(app, rootModule, user);
    addModuleImports(tree, rootModule, [`TypeOrmModule.forFeature([${user.name}])`]);
  } else listEntity(app, database, user);
  if (!isOn(database, 'synchronize'))
    context.logger.warn(`Create the users table for ${user.path} with a migration.`);
}

/** With `autoLoadEntities`, their module's forFeature() is enough. */
function registerOrganizations(app: App, database: CallExpression | undefined, entities: Entity[]): void {
  const { logger } = app.context;
  if (!database) logger.warn('Add Organization and Membership to the entities of your DataSource.');
  else if (!isOn(database, 'autoLoadEntities')) for (const one of entities) listEntity(app, database, one);
  if (!database || !isOn(database, 'synchronize'))
    logger.warn('Create the tables of Organization and Membership with a migration.');
}

function listEntity(app: App, database: CallExpression, entity: Entity): void {
  const { tree, context } = app;
  const path = database.getSourceFile().fileName;
  const entities = optionOf(database, 'entities');
  if (!entities || !ts.isArrayLiteralExpression(entities))
    return context.logger.warn(
      `Add ${entity.name} from ${entity.path} to the entities of the DataSource in ${path}.`,
    );
  importEntity(app, path, entity);
  // The import has moved the list, so it is looked up anew.
  const moved = optionOf(databaseIn(parse(tree, path))!, 'entities');
  append(tree, moved as typeof entities, [entity.name]);
}

function importEntity({ tree, extension }: App, path: string, entity: Entity): void {
  addImport(tree, path, entity.name, importPath(path, entity.path, extension));
}
