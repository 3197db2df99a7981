// The app that we add to, and what it has already.
import type { SchematicContext, Tree } from '@angular-devkit/schematics';
import type { SourceFile } from 'typescript';
import { parse, ts } from './source.js';

interface Manifest {
  type?: string;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  prisma?: { schema?: string };
}

export interface App {
  tree: Tree;
  context: SchematicContext;
  sourceRoot: string;
  rootModule: string;
  manifest: Manifest;
  /** Of relative imports: `.js` in an ES module app. */
  extension: string;
  /** As they were before we changed any, and without tests. */
  files: SourceFile[];
}

export function survey(tree: Tree, context: SchematicContext, sourceRoot: string, rootModule: string): App {
  const manifest = tree.readJson('package.json') as Manifest;
  const extension = manifest.type === 'module' ? '.js' : '';
  return { tree, context, sourceRoot, rootModule, manifest, extension, files: sourcesAt(tree, sourceRoot) };
}

export function has({ manifest }: App, name: string): boolean {
  return name in { ...manifest.dependencies, ...manifest.devDependencies };
}

/** That file, or those in that folder. */
export function pathsAt(tree: Tree, path: string): string[] {
  if (/\.(ts|prisma)$/.test(path)) return tree.exists(path) ? [path] : [];
  const paths: string[] = [];
  tree.getDir(path).visit((one) => paths.push(one.slice(1)));
  return paths;
}

export function sourcesAt(tree: Tree, path: string): SourceFile[] {
  return pathsAt(tree, path)
    .filter((one) => /(?<![.-](spec|test|d))\.ts$/.test(one))
    .map((one) => parse(tree, one));
}

export function configuresAuth(file: SourceFile): boolean {
  return file.statements
    .filter(ts.isImportDeclaration)
    .some((one) => /\bAuthModule\b[^]*['"]nestjs-gatehouse['"]/.test(one.getText()));
}

export function install(app: App, wanted: Record<string, string>): void {
  const { tree, context, manifest } = app;
  const missing = Object.entries(wanted).filter(([name]) => !has(app, name));
  if (missing.length === 0) return;
  const all = [...Object.entries(manifest.dependencies ?? {}), ...missing];
  const dependencies = Object.fromEntries(all.sort(([a], [b]) => a.localeCompare(b, 'en')));
  const indent = /^[ \t]+/m.exec(tree.readText('package.json'))?.[0];
  tree.overwrite('package.json', `${JSON.stringify({ ...manifest, dependencies }, null, indent)}\n`);
  // What the devkit's NodePackageInstallTask says. The CLI has the devkit, but this package may not reach it.
  const options = { command: 'install', quiet: true, hideOutput: true };
  context.addTask({ toConfiguration: () => ({ name: 'node-package', options }) });
}
