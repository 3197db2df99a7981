// A bundler lets a package be missing only where it is loaded directly inside a `try`. For CommonJS, tsc moves
// the require() of an `await import()` into a callback, which hides that `try`. This moves it back.
import { writeFileSync } from 'node:fs';
import { filesIn, manifest, read } from './lib/project.mjs';

const LAZY = /await Promise\.resolve\(\)\.then\(\(\) => (__importStar\(require\(['"]([^'"]+)['"]\)\))\)/g;
const packageOf = (name) => name.split('/', name.startsWith('@') ? 2 : 1).join('/');

for (const file of filesIn('dist', '.js')) {
  const built = read(file);
  const exposed = built.replace(LAZY, (whole, load, name) =>
    manifest.peerDependenciesMeta[packageOf(name)]?.optional ? load : whole,
  );
  if (exposed !== built) writeFileSync(file, exposed);
}
