// Builds src/ as CommonJS and as ES modules, with the compiler that the repository's root has installed.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const compile = (...flags) =>
  execFileSync(process.execPath, [tsc, '-p', '.', ...flags], { stdio: 'inherit' });

process.chdir(fileURLToPath(new URL('.', import.meta.url)));
rmSync('dist', { recursive: true, force: true });
compile();
compile('--module', 'esnext', '--outDir', 'dist/esm', '--noCheck');
writeFileSync('dist/esm/package.json', '{ "type": "module", "sideEffects": false }\n');
