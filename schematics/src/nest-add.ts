// `nest add nestjs-gatehouse`. Changes reach the disk only if every step succeeds.
import { posix } from 'node:path';
import type { Rule } from '@angular-devkit/schematics';
import { configuresAuth, has, survey } from './app.js';
import { code, type Code } from './code.js';
import { layerOf } from './layers/choose.js';
import type { Users } from './layers/layer.js';
import { addOrganizations } from './organizations/module.js';
import { addImport, addModuleImports, importPath } from './source.js';
import { write } from './templates.js';

interface Options {
  sourceRoot: string;
  tokens?: boolean;
  organizations?: boolean;
}

export function nestAdd({ sourceRoot, tokens, organizations }: Options): Rule {
  return (tree, context) => {
    const inSource = (path: string) => posix.join(sourceRoot, path);
    const rootModule = inSource('app.module.ts');
    const app = survey(tree, context, sourceRoot, rootModule);
    const configured = app.files.find(configuresAuth);
    if (
      configured &&
      organizations &&
      !app.files.some(({ text }) => text.includes('gatehouse/organizations'))
    )
      context.logger.warn(
        'No organisations were added. docs/organizations.md shows how, for an app that has a login.',
      );
    if (configured) return context.logger.info(`${configured.fileName} has AuthModule already.`);
    if (!tree.exists(rootModule)) throw new Error(`There is no ${rootModule} to add the login to.`);

    const users = layerOf(app).prepare(app);
    const loginModule = inSource('login/login.module.ts');
    const files = [loginModule, inSource('login/login.controller.ts')];
    if (has(app, 'supertest')) files.push(inSource('login/login.controller.spec.ts'));
    if (users.insert) files.push(inSource('login/create-user.ts'));
    const values = { ...valuesOf(users), js: app.extension };
    for (const path of files) write(app, path, values, tokens ? 'tokens' : '.');

    addImport(tree, rootModule, 'LoginModule', importPath(rootModule, loginModule, app.extension));
    addModuleImports(tree, rootModule, ['LoginModule']);
    if (organizations) addOrganizations(app, users, tokens);
    if (!users.insert) return;
    context.logger.info('Make a first user: npx nest start --entryFile login/create-user -- you@example.com');
  };
}

function valuesOf({
  provider,
  options,
  type,
  login,
  password,
  insert,
}: Users): Record<string, Code | string> {
  const columns = password === 'password' ? [] : [code`columns: { password: '${password}' }`];
  const lines = [...options, ...columns].reduce((all, one) => code`${all}\n          ${one},`, code``);
  // Inside the method, `typeof user` would mean its parameter.
  const isName = /^\w+$/.test(type.text);
  return {
    provider: code`${provider}({${lines}\n        })`,
    User: isName ? type : 'User',
    declaration: isName ? '' : code`type User = ${type};\n\n`,
    email: login,
    password,
    insert: insert ?? '',
  };
}
