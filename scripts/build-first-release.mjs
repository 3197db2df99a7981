// Builds the first release from git history, once, and prints its folder. Tests and the benchmark run it beside this one.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const COMMIT = 'a5affbc';
const ROOT = fileURLToPath(new URL('..', import.meta.url));
const CACHE = join(ROOT, 'node_modules/.cache');
const BUILD = join(CACHE, `gatehouse-${COMMIT}`);

if (!existsSync(BUILD)) {
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(`${BUILD}-`);
  try {
    const files = ['src', 'package.json', 'tsconfig.json', 'tsconfig.build.json'];
    const archive = execFileSync('git', ['archive', COMMIT, ...files], { cwd: ROOT, maxBuffer: 1e8 });
    writeFileSync(join(folder, 'source.tar'), archive);
    execFileSync('tar', ['-xf', 'source.tar'], { cwd: folder });
    const compile = ['-p', 'tsconfig.build.json', '--noCheck', '--declaration', 'false'];
    execFileSync(process.execPath, [join(ROOT, 'node_modules/typescript/bin/tsc'), ...compile], {
      cwd: folder,
    });
    // Another process may have been quicker.
    if (!existsSync(BUILD)) renameSync(folder, BUILD);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
console.log(BUILD);
