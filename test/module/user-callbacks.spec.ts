import { resolve } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

const FIXTURE = resolve('test/module/user-callbacks.ts');

it('compiles each callback for a user who is a class, an interface or a Mongoose document', () => {
  const { config } = ts.readConfigFile('tsconfig.json', (path) => ts.sys.readFile(path));
  const options = {
    ...ts.convertCompilerOptionsFromJson(config.compilerOptions, resolve()).options,
    declaration: false,
  };
  const copies = new Map(
    ['UserClass', 'UserInterface', 'UserDocument'].map((type) => [
      FIXTURE.replace(/ts$/, `${type}.ts`),
      ts.sys.readFile(FIXTURE)!.replace('type User = UserClass;', `type User = ${type};`),
    ]),
  );
  expect(new Set(copies.values()).size).toBe(3);
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => copies.get(resolve(path)) ?? ts.sys.readFile(path);
  const program = ts.createProgram([...copies.keys()], options, host);
  const errors = [...copies.keys()].flatMap((path) =>
    program.getSemanticDiagnostics(program.getSourceFile(path)),
  );
  expect(ts.formatDiagnostics(errors, host)).toBe('');
}, 180_000);
