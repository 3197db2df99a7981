// `nest add nestjs-gatehouse`. Changes reach the disk only if every step succeeds.
import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { Rule } from '@angular-devkit/schematics';
import { addDatabase, registerEntity, type App } from './database.js';
import { addImport, addModuleImports, importPath } from './source.js';
import { survey, type UserEntity } from './survey.js';

interface Manifest {
  type?: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

export function nestAdd({ sourceRoot, tokens }: { sourceRoot: string; tokens?: boolean }): Rule {
  return (tree, context) => {
    const inSource = (path: string) => posix.join(sourceRoot, path);
    const found = survey(tree, sourceRoot);
    if (found.configuredIn) return context.logger.info(`${found.configuredIn} has AuthModule already.`);

    const rootModule = inSource('app.module.ts');
    if (!tree.exists(rootModule)) throw new Error(`There is no ${rootModule} to add the login to.`);
    const manifest = tree.readJson('package.json') as Manifest;
    const app: App = { tree, context, rootModule, extension: manifest.type === 'module' ? '.js' : '' };
    const has = (name: string) => name in { ...manifest.dependencies, ...manifest.devDependencies };

    const user = found.user ?? newUser(inSource('users/user.entity.ts'));
    const loginModule = inSource('login/login.module.ts');
    const files = [loginModule, inSource('login/login.controller.ts')];
    if (has('supertest')) files.push(inSource('login/login.controller.spec.ts'));
    if (!found.user) files.push(user.path, inSource('login/create-user.ts'));
    for (const path of files) write(app, path, user, tokens ? ['tokens', '.'] : ['.']);

    // With TypeORM among its dependencies, the app may set it up where we do not look, as in a library.
    const needsDatabase = !found.database && !found.user && !has('@nestjs/typeorm');
    if (needsDatabase) addDatabase(app, user);
    else if (!found.database) context.logger.warn(`Import TypeOrmModule.forRoot(), with ${user.name} in it.`);
    else if (!found.user) registerEntity(app, found.database, user);

    addImport(tree, rootModule, 'LoginModule', importPath(rootModule, loginModule, app.extension));
    addModuleImports(tree, rootModule, ['LoginModule']);

    const wanted = Object.entries(packagesFor(manifest, needsDatabase)).filter(([name]) => !has(name));
    if (wanted.length > 0) install(app, manifest, wanted);

    if (!user.login) context.logger.warn(`${user.name} has no "email": name its column in LoginController.`);
    if (!user.password) context.logger.warn(`${user.name} has no "password": set "columns" in LoginModule.`);
    if (found.user) return;
    context.logger.info('Make a first user: npx nest start --entryFile login/create-user -- you@example.com');
  };
}

function newUser(path: string): UserEntity {
  return { path, name: 'User', login: 'email', password: 'password' };
}

/** The template comes from the first of `folders` that has one. */
function write({ tree, extension }: App, path: string, user: UserEntity, folders: string[]): void {
  if (tree.exists(path)) throw new Error(`${path} is in the way. Move it and run this again.`);
  const { name, login = 'email', password = 'password' } = user;
  const values: Record<string, string> = {
    js: extension,
    User: name,
    userPath: importPath(path, user.path, extension),
    email: login,
    columns: password === 'password' ? '' : `, columns: { password: '${password}' }`,
  };
  const places = folders.map((folder) =>
    join(__dirname, '../../schematics/files', folder, `${posix.basename(path)}.template`),
  );
  const template = readFileSync(places.find(existsSync)!);
  tree.create(
    path,
    template.toString().replace(/<%(\w+)%>/g, (_, key: string) => values[key]!),
  );
}

function packagesFor({ dependencies }: Manifest, withDatabase: boolean): Record<string, string> {
  // npm would pick @nestjs/typeorm 12 for Nest 11 too, and Jest cannot load that one.
  const isNest11 = /^\D*11\b/.test(dependencies?.['@nestjs/core'] ?? '');
  return {
    '@nestjs/typeorm': isNest11 ? '^11.0.3' : '^12.0.0',
    typeorm: '^1.1.0',
    ...(withDatabase && { 'sql.js': '^1.17.0' }),
  };
}

function install({ tree, context }: App, manifest: Manifest, packages: [string, string][]): void {
  const all = [...Object.entries(manifest.dependencies ?? {}), ...packages];
  const dependencies = Object.fromEntries(all.sort(([a], [b]) => a.localeCompare(b, 'en')));
  const indent = /^[ \t]+/m.exec(tree.readText('package.json'))?.[0];
  tree.overwrite('package.json', `${JSON.stringify({ ...manifest, dependencies }, null, indent)}\n`);
  // What the devkit's NodePackageInstallTask says. The CLI has the devkit, but this package may not reach it.
  const options = { command: 'install', quiet: true, hideOutput: true };
  context.addTask({ toConfiguration: () => ({ name: 'node-package', options }) });
}
