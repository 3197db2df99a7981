// Installs the package beside Nest and pg alone, compiles an app on the manual's driver, and runs it.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { versionOf } from '../lib/peers.mjs';
import { manifest } from '../lib/project.mjs';
import { attempt, run } from './app.mjs';

const NEST = ['@nestjs/common', '@nestjs/core', '@nestjs/platform-express'];
const OTHERS = ['reflect-metadata', 'rxjs', 'pg', '@types/pg', '@types/node', 'typescript'];

export function checkWithoutTypeOrm(folder, tarball, kind) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  const others = OTHERS.map((name) => `${name}@${manifest.devDependencies[name]}`);
  run(folder, 'npm', 'install', tarball, ...NEST.map((name) => versionOf(name, kind)), ...others);
  for (const name of ['typeorm', '@nestjs/typeorm'])
    assert(!existsSync(join(folder, 'node_modules', name)), name);

  cpSync('test/docs/samples/pg.driver.ts', join(folder, 'pg.driver.ts'));
  cpSync('scripts/install/bare-pool.ts', join(folder, 'main.ts'));
  const flags = '--strict --experimentalDecorators --module nodenext --target es2023 --types node'.split(' ');
  // Without skipLibCheck. Other packages' declarations may fail that; the app's files and ours may not.
  const { output } = attempt(folder, 'npx', 'tsc', ...flags, 'main.ts');
  const foreign = new RegExp(`^node_modules/(?!${manifest.name}/)`);
  assert.deepEqual(
    output.split('\n').filter((line) => /error TS/.test(line) && !foreign.test(line)),
    [],
  );
  run(folder, 'node', 'main.js');
}
