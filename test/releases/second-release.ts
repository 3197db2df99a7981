import { execFileSync } from 'node:child_process';
import { builtRelease } from './built-release.js';

export const SECOND_RELEASE = '90ecf7c';

/** `false` in a shallow clone or an archive, where only the recordings test the second release's formats. */
export const hasSecondRelease = (() => {
  try {
    execFileSync('git', ['cat-file', '-e', `${SECOND_RELEASE}^{commit}`], { stdio: 'ignore' });
    return true;
  } catch {
    return false;
  }
})();

export const secondRelease = () => builtRelease(SECOND_RELEASE);
