// Gives the app a database, or tells the one it has about the new entity.
import type { SchematicContext, Tree } from '@angular-devkit/schematics';
import type { CallExpression, Expression } from 'typescript';
import { addImport, addModuleImports, append, findAll, importPath, parse, ts } from './source.js';
import { databaseIn, type UserEntity } from './survey.js';

export interface App {
  tree: Tree;
  context: SchematicContext;
  rootModule: string;
  /** Of relative imports: `.js` in an ES module app. */
  extension: string;
}

const FILE = 'dev.sqlite';

export function addDatabase(app: App, user: UserEntity): void {
  const { tree, rootModule } = app;
  addImport(tree, rootModule, 'TypeOrmModule', '@nestjs/typeorm');
  importUser(app, rootModule, user);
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

export function registerEntity(app: App, database: CallExpression, user: UserEntity): void {
  const { tree, context, rootModule } = app;
  const path = database.getSourceFile().fileName;
  const isOn = (name: string) => optionOf(database, name)?.kind === ts.SyntaxKind.TrueKeyword;
  const entities = optionOf(database, 'entities');

  if (isOn('autoLoadEntities')) {
    addImport(tree, rootModule, 'TypeOrmModule', '@nestjs/typeorm');
    importUser(app, rootModule, user);
    addModuleImports(tree, rootModule, [`TypeOrmModule.forFeature([${user.name}])`]);
  } else if (entities && ts.isArrayLiteralExpression(entities)) {
    importUser(app, path, user);
    // The import has moved the list, so it is looked up anew.
    const moved = optionOf(databaseIn(parse(tree, path))!, 'entities');
    append(tree, moved as typeof entities, [user.name]);
  } else {
    context.logger.warn(`Add ${user.name} from ${user.path} to the entities of the DataSource in ${path}.`);
  }
  if (!isOn('synchronize')) context.logger.warn(`Create the users table for ${user.path} with a migration.`);
}

function optionOf(database: CallExpression, name: string): Expression | undefined {
  return findAll(database, ts.isPropertyAssignment).find((one) => one.name.getText() === name)?.initializer;
}

function importUser({ tree, extension }: App, path: string, user: UserEntity): void {
  addImport(tree, path, user.name, importPath(path, user.path, extension));
}
