// The client, installed from its tarball into a folder that has nothing else.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { clientManifest, read } from '../lib/project.mjs';
import { run } from './app.mjs';

const HOOK = `import { createAuthClient } from 'nestjs-gatehouse-client';
import { useAuth } from 'nestjs-gatehouse-client/react';
export const useName = (): string | undefined => useAuth(createAuthClient<{ name: string }>()).user?.name;
console.log(typeof useAuth);
`;

export function checkClient(folder, tarball) {
  mkdirSync(folder);
  const write = (name, text) => writeFileSync(join(folder, name), text);
  write('package.json', '{ "private": true }');
  run(folder, 'npm', 'install', '--offline', tarball);
  const installed = readdirSync(join(folder, 'node_modules')).filter((name) => !name.startsWith('.'));
  assert.deepEqual(installed, [clientManifest.name]);

  // The oldest TypeScript and React that we claim.
  run(folder, 'npm', 'install', 'typescript@5.1.3', 'react@18.0.0');
  for (const kind of ['mts', 'cts']) {
    write(`use.${kind}`, read('scripts/install/client-consumer.ts.txt'));
    write(`hook.${kind}`, HOOK);
  }
  const files = ['use.mts', 'use.cts', 'hook.mts', 'hook.cts'];
  run(folder, 'npx', 'tsc', '--strict', '--module', 'node16', '--target', 'es2020', ...files);
  for (const kind of ['mjs', 'cjs']) {
    assert.equal(run(folder, 'node', `use.${kind}`).trim(), 'POST /api/login invalid_credentials Wrong.');
    assert.equal(run(folder, 'node', `hook.${kind}`).trim(), 'function');
  }
}
