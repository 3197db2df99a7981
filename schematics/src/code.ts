// Pieces of TypeScript that know their imports, and so can go into any file.
import { posix } from 'node:path';
import type { Declaration, Expression, SourceFile } from 'typescript';
import { findAll, ts } from './source.js';

export interface Import {
  name: string;
  /** A package, or with a leading slash a file of the app. */
  from: string;
}

export interface Code {
  text: string;
  imports: Import[];
}

export function code(strings: TemplateStringsArray, ...parts: (Code | string)[]): Code {
  return {
    text: String.raw({ raw: strings }, ...parts.map((part) => (typeof part === 'string' ? part : part.text))),
    imports: parts.flatMap((part) => (typeof part === 'string' ? [] : part.imports)),
  };
}

export function named(name: string, from: string): Code {
  return { text: name, imports: [{ name, from }] };
}

/** `undefined` if `file` neither imports nor exports that name. */
export function nameIn(file: SourceFile, name: string): Code | undefined {
  const imported = findAll(file, ts.isImportSpecifier).find((one) => one.name.text === name);
  if (imported) {
    const specifier = imported.parent.parent.parent.moduleSpecifier.getText().slice(1, -1);
    const from = specifier.startsWith('.') ? posix.join('/', file.fileName, '..', specifier) : specifier;
    const original = imported.propertyName ? `${imported.propertyName.text} as ` : '';
    return { text: name, imports: [{ name: original + name, from }] };
  }
  const declarations = [...findAll(file, ts.isVariableDeclaration), ...findAll(file, ts.isClassDeclaration)];
  const isListed = findAll(file, ts.isExportSpecifier).some((one) => one.getText() === name);
  const isExported = isListed || declarations.some((one) => one.name?.getText() === name && hasExport(one));
  return isExported ? named(name, `/${file.fileName}`) : undefined;
}

/** A string, a name, or a property of a name, as another file can say it. */
export function constant(expression: Expression): Code | undefined {
  if (ts.isStringLiteralLike(expression)) return code`${expression.getText()}`;
  if (ts.isPropertyAccessExpression(expression)) {
    const owner = constant(expression.expression);
    return owner && code`${owner}.${expression.name.text}`;
  }
  if (!ts.isIdentifier(expression)) return undefined;
  const file = expression.getSourceFile();
  const declared = findAll(file, ts.isVariableDeclaration).find(
    (one) => one.name.getText() === expression.text,
  );
  const value = declared?.initializer;
  return (
    nameIn(file, expression.text) ?? (value && ts.isStringLiteralLike(value) ? constant(value) : undefined)
  );
}

function hasExport(declaration: Declaration): boolean {
  const flags = ts.getCombinedModifierFlags(declaration);
  return Boolean(flags & ts.ModifierFlags.Export) && !(flags & ts.ModifierFlags.Default);
}
