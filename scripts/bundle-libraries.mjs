// Jest cannot load a package that is ES modules only, not by import() either. So each file in
// src/support/bundled/ is built with its library inside it, and the libraries' licences go along.
import { readdirSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { filesIn, read } from './lib/project.mjs';

const entryPoints = filesIn('src/support/bundled', '.ts');
const packages = new Set();

for (const [format, root] of Object.entries({ cjs: 'dist', esm: 'dist/esm' })) {
  const outdir = `${root}/support/bundled`;
  const options = { entryPoints, format, outdir, platform: 'node', target: 'node20' };
  const { metafile } = await build({ ...options, bundle: true, metafile: true, preserveSymlinks: true });
  for (const input of Object.keys(metafile.inputs).sort()) {
    const folder = /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0];
    if (folder) packages.add(folder);
  }
}

const notices = [...packages].map((folder) => {
  const { name, version } = JSON.parse(read(`${folder}/package.json`));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (!licence) throw new Error(`${name} has no licence file to ship with its code.`);
  return `# ${name} ${version}\n\n${read(`${folder}/${licence}`)}`;
});
writeFileSync('dist/THIRD-PARTY-LICENSES.md', notices.join('\n'));
