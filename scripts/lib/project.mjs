// What every script needs to know about this checkout. All paths are relative to its root.
import { existsSync, readdirSync, readFileSync } from 'node:fs';

export const read = (path) => readFileSync(path, 'utf8');

export const manifest = JSON.parse(read('package.json'));

export const clientManifest = JSON.parse(read('client/package.json'));

/** What `npm pack` names the file. */
export const tarballOf = ({ name, version }) => `${name}-${version}.tgz`;

/** The package's entry points, from its `exports`. */
export const entries = Object.entries(manifest.exports)
  .filter(([, target]) => target.require)
  .map(([subpath, target]) => ({
    name: manifest.name + subpath.slice(1),
    cjs: target.require,
    esm: target.import,
    types: target.require.replace(/\.js$/, '.d.ts'),
  }));

/** The same for the client. */
export const clientEntries = Object.entries(clientManifest.exports)
  .filter(([, target]) => target.require)
  .map(([subpath, target]) => ({
    name: clientManifest.name + subpath.slice(1),
    types: `client/${target.require.slice(2, -'.js'.length)}.d.ts`,
  }));

export function filesIn(folder, extension) {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { recursive: true })
    .filter((file) => file.endsWith(extension))
    .map((file) => `${folder}/${file.replaceAll('\\', '/')}`)
    .sort();
}

/** `@scope/name/deep` gives `@scope/name`. */
export const packageOf = (specifier) => specifier.split('/', specifier.startsWith('@') ? 2 : 1).join('/');

export function requireBuild() {
  if (!existsSync(manifest.main)) conclude(['There is no build to check. Run `npm run build` first.']);
}

/** Ends a check: prints its problems and fails, or prints what it covered. */
export function conclude(problems, covered) {
  if (problems.length === 0) return console.log(covered);
  console.error(problems.join('\n'));
  process.exit(1);
}
