import { execFileSync } from 'node:child_process';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import type { Release } from './instance.js';

const COMMIT = 'a5affbc';

/** `false` in a shallow clone or an archive, where only the recordings test the first release's formats. */
export const hasFirstRelease = (() => {
  try {
    execFileSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { stdio: 'ignore' });
    return true;
  } catch {
    return false;
  }
})();

/** The first release, built from git history once and then kept. */
export function firstRelease(): Release {
  const folder = execFileSync(process.execPath, ['scripts/build-first-release.mjs'], { encoding: 'utf8' });
  const load = createRequire(join(folder.trim(), 'dist/index.js'));
  return { ...load('./index.js'), ...load('./accounts/index.js'), ...load('./store/redis/index.js') };
}
