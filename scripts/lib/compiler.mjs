import { existsSync } from 'node:fs';
import { posix, resolve, sep } from 'node:path';
import ts from 'typescript';
import { clientEntries, conclude, entries as serverEntries, read, requireBuild } from './project.mjs';

/** A strict app's settings. Bundler resolution accepts relative imports with and without `.js`. */
export const appOptions = {
  module: ts.ModuleKind.ESNext,
  moduleResolution: ts.ModuleResolutionKind.Bundler,
  moduleDetection: ts.ModuleDetectionKind.Force,
  target: ts.ScriptTarget.ES2023,
  strict: true,
  isolatedModules: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  noEmit: true,
  types: ['node'],
  jsx: ts.JsxEmit.ReactJSX,
  paths: Object.fromEntries(clientEntries.map(({ name, types }) => [name, [resolve(types)]])),
};

/** Errors in the given files only: other packages' declarations are not ours to mend. */
export function errorsIn(program, files) {
  return files
    .flatMap((file) => [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)])
    .map(({ file, start, code, messageText }) => ({
      file: file.fileName,
      line: file.getLineAndCharacterOfPosition(start).line + 1,
      message: `TS${code}: ${ts.flattenDiagnosticMessageText(messageText, '\n  ')}`,
    }));
}

/** The built declarations of every entry point, as an app's compiler sees them. */
export function loadDeclarations(entries = serverEntries) {
  requireBuild();
  const missing = entries.filter(({ types }) => !existsSync(types));
  if (missing.length > 0) conclude(missing.map(({ name, types }) => `${name}: ${types} was not built.`));
  const program = ts.createProgram(
    entries.map(({ types }) => resolve(types)),
    appOptions,
  );
  const checker = program.getTypeChecker();
  const unalias = (symbol) =>
    symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  const isOurs = (node) =>
    ['dist', 'client/dist'].some((folder) =>
      resolve(node.getSourceFile().fileName).startsWith(resolve(folder) + sep),
    );

  /** Name → symbol. */
  function exportsOf({ types }) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(resolve(types)));
    return new Map(checker.getExportsOfModule(module).map((symbol) => [symbol.name, unalias(symbol)]));
  }

  return { program, checker, unalias, isOurs, exportsOf };
}

/** What a file imports. `lazy` is an `import()` call; `target` is the path of a relative import. */
export function importsOf(file) {
  const found = [];
  const add = ({ text: specifier }, lazy) => {
    const target = specifier.startsWith('.') ? posix.join(posix.dirname(file), specifier) : undefined;
    found.push({ specifier, target, lazy });
  };
  const visit = (node) => {
    if (ts.isImportDeclaration(node) || ts.isExportDeclaration(node)) {
      if (node.moduleSpecifier) add(node.moduleSpecifier, false);
    } else if (ts.isImportTypeNode(node)) {
      add(node.argument.literal, false);
    } else if (ts.isCallExpression(node) && node.expression.kind === ts.SyntaxKind.ImportKeyword) {
      if (ts.isStringLiteralLike(node.arguments[0])) add(node.arguments[0], true);
    }
    ts.forEachChild(node, visit);
  };
  visit(ts.createSourceFile(file, read(file), ts.ScriptTarget.Latest));
  return found;
}
