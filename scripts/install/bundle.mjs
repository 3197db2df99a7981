// Builds an app into one file with the package inside it, while none of the optional peers is installed.
import assert from 'node:assert/strict';
import { entries, manifest } from '../lib/project.mjs';

// Everything but this package stays outside, so that a failure is ours and not that of Nest's own optional peers.
const WEBPACK_CONFIG = `const externals = require('webpack-node-externals');
module.exports = (options) => ({ ...options, externals: [externals({ allowlist: [/^${manifest.name}/] })] });
`;

const BUILDS = {
  rspack(app) {
    app.run('npm', 'install', '--save-dev', '@rspack/core', 'webpack-node-externals');
    // sql.js reads its WebAssembly from beside its own script.
    const config = JSON.parse(app.read('nest-cli.json'));
    const compilerOptions = { builder: 'rspack', bundleDependencies: { exclude: ['sql.js'] } };
    app.write('bundled.json', JSON.stringify({ ...config, compilerOptions }));
    app.run('npx', 'nest', 'build', '--config', 'bundled.json');
  },
  webpack(app) {
    app.write('webpack.config.js', WEBPACK_CONFIG);
    app.run('npx', 'nest', 'build', '--builder', 'webpack');
  },
};

export function bundle(app, bundler) {
  const main = app.read('src/main.ts');
  // The Swagger entry is left out: it needs its optional peer, as the manual says.
  const loads = entries.filter(({ name }) => !name.endsWith('/swagger'));
  const uses = loads.map(
    ({ name }, index) => `import * as entry${index} from '${name}';\nObject.keys(entry${index});\n`,
  );
  app.write('src/main.ts', uses.join('') + main);
  BUILDS[bundler](app);
  app.write('src/main.ts', main);
  assert.match(app.read('dist/main.js'), /class \w*SessionGuard/, 'The package is not in the bundle.');
}
