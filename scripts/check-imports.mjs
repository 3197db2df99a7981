// Imports in src/ point one way, those of types included.
import { importsOf } from './lib/compiler.mjs';
import { conclude, filesIn, packageOf } from './lib/project.mjs';

/** From the bottom up. A folder imports from the rows above its own in this list; `.` is src/ itself. */
const LAYERS = [
  ['support'],
  ['store', 'hashing', 'events'],
  ['throttle', 'providers'],
  ['guards'],
  ['http'],
  ['config', '.'],
  ['accounts', 'testing', 'swagger'],
];

const folderOf = (file) => /^src\/([^/]+)\//.exec(file)?.[1] ?? '.';
const layerOf = (file) => LAYERS.findIndex((folders) => folders.includes(folderOf(file)));

function faultOfOwn(file, target) {
  const [from, to] = [folderOf(file), folderOf(target)];
  if (!target.startsWith('src/')) return 'it is outside src/';
  if (from === to) return;
  if (from === 'accounts' && target !== 'src/index.js')
    return 'accounts/ reaches the core only through index.js';
  // The module and its configuration are one layer, and the only one whose halves know each other.
  if (layerOf(target) === layerOf(file) && [from, to].includes('.')) return;
  if (layerOf(target) >= layerOf(file)) return `${to} is not below ${from}`;
}

function faultOfPackage(file, name) {
  if (/^(@nestjs\/)?typeorm$/.test(name) && !/^src\/(providers|store\/sql)\//.test(file)) {
    return 'only providers/ and store/sql/ speak TypeORM';
  }
  if (/^(express|fastify|@fastify\/|@nestjs\/platform-)/.test(name) && layerOf(file) < layerOf('src/http/')) {
    return 'nothing below http/ knows the HTTP framework';
  }
}

const files = filesIn('src', '.ts');
const problems = files.flatMap((file) => {
  if (layerOf(file) < 0) return `${file}: give src/${folderOf(file)}/ a layer in scripts/check-imports.mjs.`;
  return importsOf(file).flatMap(({ specifier, target }) => {
    const fault = target ? faultOfOwn(file, target) : faultOfPackage(file, packageOf(specifier));
    return fault ? `${file} may not import ${specifier}: ${fault}.` : [];
  });
});
conclude(problems, `Imports point one way in ${files.length} files.`);
