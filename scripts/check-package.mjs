// Gives publint and attw a tarball of each package's present build. Left to pack for itself, attw would build everything again.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { clientManifest, manifest, requireBuild, tarballOf } from './lib/project.mjs';

const run = (command, ...args) => execFileSync(command, args, { stdio: 'inherit' });

requireBuild();
const folder = mkdtempSync(join(tmpdir(), 'gatehouse-package-'));
try {
  run(
    'npm',
    'pack',
    '.',
    './client',
    '--ignore-scripts',
    '--loglevel',
    'error',
    '--pack-destination',
    folder,
  );
  for (const one of [manifest, clientManifest]) {
    const tarball = join(folder, tarballOf(one));
    run('publint', '--strict', tarball);
    run('attw', tarball);
  }
} finally {
  rmSync(folder, { recursive: true });
}
