// What the app has already.
import type { Tree } from '@angular-devkit/schematics';
import type { CallExpression, SourceFile } from 'typescript';
import { callsOf, findAll, parse, ts } from './source.js';

export interface UserEntity {
  path: string;
  name: string;
  /** The properties, where the class has one by a name that we know. */
  login?: string;
  password?: string;
}

export interface Survey {
  /** The file that sets up nestjs-gatehouse. */
  configuredIn?: string;
  /** The call of `TypeOrmModule.forRoot` or `forRootAsync`. */
  database?: CallExpression;
  user?: UserEntity;
}

const LOGIN_NAMES = ['email', 'username', 'userName', 'login'];
const PASSWORD_NAMES = ['password', 'passwordHash', 'password_hash', 'hashedPassword'];

export function survey(tree: Tree, sourceRoot: string): Survey {
  const files: SourceFile[] = [];
  tree.getDir(sourceRoot).visit((path) => {
    if (/(?<![.-](spec|test|d))\.ts$/.test(path)) files.push(parse(tree, path.slice(1)));
  });
  return {
    configuredIn: files.find(configuresAuth)?.fileName,
    database: files.map(databaseIn).find(Boolean),
    user: files.flatMap(userEntitiesIn)[0],
  };
}

export function databaseIn(file: SourceFile): CallExpression | undefined {
  return callsOf(file, /^TypeOrmModule\.forRoot(Async)?$/)[0];
}

function configuresAuth(file: SourceFile): boolean {
  return file.statements
    .filter(ts.isImportDeclaration)
    .some((one) => /\bAuthModule\b[^]*['"]nestjs-gatehouse['"]/.test(one.getText()));
}

function userEntitiesIn(file: SourceFile): UserEntity[] {
  return findAll(file, ts.isClassDeclaration)
    .filter((one) => /^Users?(Entity)?$/.test(one.name?.text ?? '') && callsOf(one, /^Entity$/).length > 0)
    .map((entity) => {
      const has = (name: string) => entity.members.some((member) => member.name?.getText() === name);
      return {
        path: file.fileName,
        name: entity.name!.text,
        login: LOGIN_NAMES.find(has),
        password: PASSWORD_NAMES.find(has),
      };
    });
}
