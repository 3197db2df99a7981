// `--organizations`. A module of its own, so that LoginModule's test still needs no database.
import { posix } from 'node:path';
import type { App } from '../app.js';
import { code } from '../code.js';
import type { Users } from '../layers/layer.js';
import { addImport, addModuleImports, importPath } from '../source.js';
import { write } from '../templates.js';

export function addOrganizations(app: App, users: Users, tokens?: boolean): void {
  const { tree, rootModule, extension } = app;
  const folder = posix.join(app.sourceRoot, 'organizations');
  const path = posix.join(folder, 'organizations.module.ts');
  const models = users.addOrganizations(folder);
  const options = [
    ...(users.login === 'email' ? [] : [`username: '${users.login}'`]),
    ...(tokens ? ["tokens: { guard: 'jwt' }"] : []),
  ];
  write(app, path, {
    models: models ? code`\n    ${models},` : '',
    options: options.map((option) => `\n      ${option},`).join(''),
  });
  addImport(tree, rootModule, 'OrganizationsModule', importPath(rootModule, path, extension));
  addModuleImports(tree, rootModule, ['OrganizationsModule']);
}
