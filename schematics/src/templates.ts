// Writes a file from its template in schematics/files/.
import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import type { App } from './app.js';
import type { Code, Import } from './code.js';
import { importPath } from './source.js';

/**
 * `<%name%>` stands for that value, and `<%imports%>` or `<%typeImports%>` for the imports of those that are used.
 * The template comes from the folder `variant`, if that has one.
 */
export function write(app: App, path: string, values: Record<string, Code | string>, variant = '.'): void {
  if (app.tree.exists(path)) throw new Error(`${path} is in the way. Move it and run this again.`);
  const places = [variant, '.'].map((folder) =>
    join(__dirname, '../../schematics/files', folder, `${posix.basename(path)}.template`),
  );
  const imports: Import[] = [];
  const text = readFileSync(places.find(existsSync)!, 'utf8').replace(/<%(\w+)%>/g, (whole, key: string) => {
    const value = values[key] ?? whole;
    if (typeof value === 'string') return value;
    imports.push(...value.imports);
    return value.text;
  });
  app.tree.create(path, withImports(app, path, text, imports));
}

function withImports({ extension }: App, path: string, template: string, imports: Import[]): string {
  const keyword = template.includes('<%typeImports%>') ? 'import type' : 'import';
  const lines = { packages: '', files: '' };
  let text = template;
  for (const from of new Set(imports.map((one) => one.from))) {
    const names = [...new Set(imports.filter((one) => one.from === from).map(({ name }) => name))].join(', ');
    const isFile = from.startsWith('/');
    const end = ` } from '${isFile ? importPath(path, from.slice(1), extension) : from}';\n`;
    if (text.includes(end)) text = text.replace(end, () => `, ${names}${end}`);
    else lines[isFile ? 'files' : 'packages'] += `${keyword} { ${names}${end}`;
  }
  return text.replace(/<%(imports|typeImports)%>\n/, () => lines.packages + lines.files);
}
