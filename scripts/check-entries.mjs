// Each built entry point needs only what an app is sure to have, and its declarations compile.
import { isBuiltin } from 'node:module';
import { posix, relative } from 'node:path';
import { errorsIn, importsOf, loadDeclarations } from './lib/compiler.mjs';
import { conclude, entries, manifest, packageOf, read } from './lib/project.mjs';

const peers = Object.keys(manifest.peerDependencies);
const optional = peers.filter((name) => manifest.peerDependenciesMeta[name]?.optional);
const declared = [...Object.keys(manifest.dependencies), ...peers];
const [main, ...subpaths] = entries;

/** Follows our own files from `start`, and gives every import met on the way. */
function reach(start) {
  const files = new Set([posix.normalize(start)]);
  const imports = [];
  for (const file of files) {
    for (const found of importsOf(file)) {
      imports.push({ file, ...found });
      if (found.target)
        files.add(start.endsWith('.d.ts') ? found.target.replace(/js$/, 'd.ts') : found.target);
    }
  }
  return imports;
}

function faultOf(entry, { file, specifier, target, lazy }) {
  if (target) {
    const owner = subpaths.find(({ esm, cjs }) =>
      [esm, cjs].some((file) => `./${target}`.startsWith(`${posix.dirname(file)}/`)),
    );
    return entry === main && owner && `belongs to ${owner.name}`;
  }
  if (isBuiltin(specifier)) return;
  if (!declared.includes(packageOf(specifier))) return 'is neither a dependency nor a peer';
  // A declaration file may name an optional peer if the compiler is told to do without it.
  if (file.endsWith('.d.ts') && /@ts-ignore.*\n.*from '(.*)'/.exec(read(file))?.[1] === specifier) return;
  return entry === main && !lazy && optional.includes(packageOf(specifier)) && 'is optional';
}

const { program, isOurs } = loadDeclarations();

const loaded = entries.flatMap((entry) =>
  [...reach(entry.esm), ...reach(entry.types)].flatMap((found) => {
    const fault = faultOf(entry, found);
    return fault ? `${entry.name} loads ${found.specifier} in ${found.file}, which ${fault}.` : [];
  }),
);

// `stripInternal` can remove a declaration that another one still names.
const broken = errorsIn(program, program.getSourceFiles().filter(isOurs)).map(
  ({ file, line, message }) => `${relative('.', file)}:${line}: ${message}`,
);

conclude(
  [...loaded, ...broken],
  `${entries.length} entry points load only what they may, and their types compile.`,
);
