import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Release } from './instance.js';

const ENTRIES = [
  'index.js',
  'accounts/index.js',
  'accounts/contract.js',
  'social/index.js',
  'store/redis/index.js',
];

/** `false` in a shallow clone or an archive, where only the recordings test that release's formats. */
export function isInHistory(commit: string): boolean {
  return spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { stdio: 'ignore' }).status === 0;
}

/** The exports of an earlier release, which is built from git history once and then kept. */
export function builtRelease(commit: string): Release {
  const folder = execFileSync(process.execPath, ['scripts/build-release.mjs', commit], { encoding: 'utf8' });
  const files = ENTRIES.map((entry) => join(folder.trim(), 'dist', entry)).filter((file) => existsSync(file));
  const load = createRequire(files[0]!);
  return Object.assign({}, ...files.map((file) => load(file)));
}
