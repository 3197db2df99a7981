// Reads and extends the app's TypeScript files. Every edit is an insertion.
import { createRequire } from 'node:module';
import { posix, resolve } from 'node:path';
import type { Tree } from '@angular-devkit/schematics';
import type * as TypeScript from 'typescript';

// The app's own compiler, so that the schematic adds no dependency to the package.
export const ts: typeof TypeScript = createRequire(resolve('package.json'))('typescript');

export function parse(tree: Tree, path: string): TypeScript.SourceFile {
  return ts.createSourceFile(path, tree.read(path)!.toString(), ts.ScriptTarget.Latest, true);
}

export function findAll<T extends TypeScript.Node>(
  root: TypeScript.Node,
  test: (node: TypeScript.Node) => node is T,
): T[] {
  const found = test(root) ? [root] : [];
  ts.forEachChild(root, (child) => void found.push(...findAll(child, test)));
  return found;
}

export function callsOf(root: TypeScript.Node, callee: RegExp): TypeScript.CallExpression[] {
  return findAll(root, ts.isCallExpression).filter((call) => callee.test(call.expression.getText()));
}

/** The value of the first property of that name, at any depth. */
export function optionOf(root: TypeScript.Node, name: string): TypeScript.Expression | undefined {
  return findAll(root, ts.isPropertyAssignment).find((one) => one.name.getText() === name)?.initializer;
}

/** `undefined` unless `node` is an object with that property of its own. */
export function propertyOf(node: TypeScript.Node, name: string): TypeScript.Expression | undefined {
  if (!ts.isObjectLiteralExpression(node)) return undefined;
  return node.properties.filter(ts.isPropertyAssignment).find((one) => one.name.getText() === name)
    ?.initializer;
}

/** The names of an object's properties, each with the text of its value. A spread has no name. */
export function propertiesOf(node: TypeScript.Node | undefined): [name: string, text: string][] {
  if (!node || !ts.isObjectLiteralExpression(node)) return [];
  return node.properties.map((one) => [
    one.name?.getText().replace(/['"]/g, '') ?? '',
    ts.isPropertyAssignment(one) ? one.initializer.getText() : '',
  ]);
}

export function importPath(from: string, to: string, extension: string): string {
  const path = posix.relative(posix.dirname(from), to).replace(/\.ts$/, extension);
  return path.startsWith('.') ? path : `./${path}`;
}

function insert(tree: Tree, file: TypeScript.SourceFile, position: number, text: string): void {
  const own = file.text.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text;
  tree.overwrite(file.fileName, file.text.slice(0, position) + own + file.text.slice(position));
}

/** After an empty line, in a file of any language. */
export function appendText(tree: Tree, path: string, addition: string): void {
  const text = tree.read(path)!.toString();
  const added = `${text.endsWith('\n') ? '' : '\n'}\n${addition}`;
  tree.overwrite(path, text + (text.includes('\r\n') ? added.replaceAll('\n', '\r\n') : added));
}

export function addImport(tree: Tree, path: string, name: string, specifier: string): void {
  const file = parse(tree, path);
  const imports = file.statements.filter(ts.isImportDeclaration);
  const names = (node: TypeScript.Node) => findAll(node, ts.isIdentifier).some(({ text }) => text === name);
  if (imports.some((one) => names(one) && one.moduleSpecifier.getText().slice(1, -1) === specifier)) return;
  if (names(file)) throw new Error(`${path} already uses the name ${name} for something else.`);
  const line = `import { ${name} } from '${specifier}';`;
  const last = imports.at(-1);
  insert(tree, file, last?.end ?? 0, last ? `\n${line}` : `${line}\n`);
}

/** Keeps the list on one line if it is on one, and the new items fit there. */
export function append(tree: Tree, list: TypeScript.ArrayLiteralExpression, items: string[]): void {
  const file = list.getSourceFile();
  const last = list.elements.at(-1);
  const end = last?.end ?? list.getStart() + 1;
  const comma = last ? ',' : '';
  if (![list.getText(), ...items].some((text) => text.includes('\n'))) {
    return insert(tree, file, end, `${comma} ${items.join(', ')}`.trimStart());
  }
  const margin = /^[ \t]*/.exec(file.text.slice(file.text.lastIndexOf('\n', list.getStart()) + 1))![0];
  const lines = `\n${items.join(',\n')}`.replaceAll('\n', `\n${margin}  `);
  insert(tree, file, end, comma + lines + (list.getText().includes('\n') ? '' : `,\n${margin}`));
}

export function addModuleImports(tree: Tree, path: string, items: string[]): void {
  const file = parse(tree, path);
  const metadata = callsOf(file, /^Module$/).at(-1)?.arguments[0];
  // A spread may bring `imports` of its own, which would hide ours or be hidden by them.
  if (
    metadata &&
    ts.isObjectLiteralExpression(metadata) &&
    !metadata.properties.some(ts.isSpreadAssignment)
  ) {
    const imports = metadata.properties.find(({ name }) => /^['"]?imports['"]?$/.test(name?.getText() ?? ''));
    if (!imports) {
      insert(tree, file, metadata.getStart() + 1, '\n  imports: [],');
      return addModuleImports(tree, path, items);
    }
    if (ts.isPropertyAssignment(imports) && ts.isArrayLiteralExpression(imports.initializer)) {
      return append(tree, imports.initializer, items);
    }
  }
  throw new Error(`${path} has no @Module({ imports: […] }) with a plain list to add to.`);
}
