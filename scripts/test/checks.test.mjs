// Each check fails when it should: it runs on a copy of the built checkout that has been damaged.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { it } from 'node:test';
import { read } from '../lib/project.mjs';

const adding = (line) => (text) => `${text}\n${line}\n`;

function copyOfCheckout(test) {
  const cwd = mkdtempSync(join(tmpdir(), 'gatehouse-check-'));
  test.after(() => rmSync(cwd, { recursive: true }));
  for (const path of ['package.json', 'src', 'dist', 'docs', 'scripts', 'client', '.prettierrc.json']) {
    cpSync(path, join(cwd, path), { recursive: true });
  }
  symlinkSync(resolve('node_modules'), join(cwd, 'node_modules'), 'junction');
  const run = (script, ...args) =>
    spawnSync(process.execPath, [`scripts/${script}.mjs`, ...args], { cwd, encoding: 'utf8' });
  return {
    run,
    change: (path, edit) => {
      const file = join(cwd, path);
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, edit(existsSync(file) ? read(file) : ''));
    },
    fails: (command, ...messages) => {
      const { status, stderr } = run(...command.split(' '));
      assert.equal(status, 1);
      for (const message of messages) assert.match(stderr, message);
      return stderr;
    },
  };
}

await it('check-imports finds each kind of wrong import', (test) => {
  const { change, fails } = copyOfCheckout(test);
  change('src/support/a.ts', adding("import type { A } from '../guards/a.js';"));
  change('src/contracts/a.ts', adding("export * from '../hashing/a.js';\ntype A = import('typeorm').A;"));
  for (const folder of ['adapters/redis', 'moving-in', 'sql'])
    change('src/records/a.ts', adding(`import '../${folder}/a.js';`));
  change('src/adapters/redis/a.ts', adding("import '../typeorm/a.js';"));
  change('src/http/a.ts', adding("import type { B } from './b.js';"));
  change('src/http/b.ts', adding("import type { A } from './a.js';"));
  change('src/guards/a.ts', adding("await import('fastify');"));
  change('src/accounts/a.ts', adding("import '../support/a.js';"));
  change('src/accounts/core/a.ts', adding("import type { A } from '../features/login/index.js';"));
  change('src/accounts/features/a/a.ts', adding("import '../b/b.js';\nimport '../../index.js';"));
  change('src/accounts/features/b/b.ts', adding("import '../a/a.js';"));
  change('src/accounts/core/users/a.ts', adding("import type { A } from '../mail/mailer.js';"));
  change('src/accounts/core/misc/a.ts', adding("import '../users/a.js';"));
  for (const file of ['../../core/mail/mailer.js', '../../../internal.js'])
    change('src/accounts/features/magic-link/a.ts', adding(`import '${file}';`));
  change('src/index.ts', adding("export * from './testing/index.js';"));
  change('src/unknown/a.ts', adding(''));
  fails(
    'check-imports',
    /guards is not below support/,
    /hashing is not below contracts/,
    /contracts\/a.ts may not import typeorm/,
    /adapters is not below records/,
    /moving-in is not below records/,
    /sql is not below records/,
    /no adapter needs another/,
    /a circle: src\/http\/a.ts → src\/http\/b.ts → src\/http\/a.ts/,
    /guards\/a.ts may not import fastify/,
    /only through index.js/,
    /core\/ names no feature/,
    /a\/a.ts may not import ..\/..\/index.js: it lists the features/,
    /mail is not below users/,
    /misc\/a.ts may not import .* has no place/,
    /mailer.js: this feature uses public exports only/,
    /internal.js: this feature uses public exports only/,
    /features\/a imports a feature that imports it/,
    /features\/b is missing from src\/accounts\/index.ts/,
    /index.ts may not import .\/testing/,
    /give src\/unknown\/ a layer/,
  );
});

await it('check-entries finds optional, undeclared and missing things', (test) => {
  const { change, fails } = copyOfCheckout(test);
  change(
    'dist/esm/auth.service.js',
    adding("import '@node-rs/argon2';\nimport './adapters/redis/index.js';"),
  );
  change('dist/adapters/redis/index.d.ts', adding("export type { Redis } from 'ioredis';"));
  change('dist/auth.service.d.ts', adding('export declare const left: Stripped;'));
  fails(
    'check-entries',
    /@node-rs\/argon2 .* is optional/,
    /belongs to nestjs-gatehouse\/redis/,
    /ioredis .* neither a dependency nor a peer/,
    /Cannot find name 'Stripped'/,
  );
});

await it('the API listing goes stale with a signature, even in a type that is not exported', (test) => {
  const { run, change, fails } = copyOfCheckout(test);
  run('api');
  assert.equal(run('api', '--check').status, 0);
  change('dist/throttle/throttle-options.d.ts', (text) => text.replace('limit?: number', 'limit?: string'));
  fails('api --check', /API.md is stale/);
});

await it('check-reference compares in both directions', (test) => {
  const { change, fails } = copyOfCheckout(test);
  change('docs/options.md', () => '## sessionGuard\n| `remember.lifetime` | |\n| `remember.colour` | |\n');
  change('docs/events-and-errors.md', () => '## Error codes\n| `auth_busy` | |\n| `teapot` | |\n');
  const output = fails(
    'check-reference',
    /lacks `remember.grace`/,
    /lists `remember.colour`/,
    /lacks `unauthenticated`/,
    /lists `teapot`/,
    /"Events": there is no such section/,
  );
  assert.doesNotMatch(output, /`remember.lifetime`|`auth_busy`/);
});

await it("the manual's table of routes goes stale with a route's description", (test) => {
  const { run, change, fails } = copyOfCheckout(test);
  run('routes');
  assert.equal(run('routes', '--check').status, 0);
  change('dist/accounts/features/devices/devices.flow.js', (text) => text.replace('lastSeenAt:', 'seenAt:'));
  fails('routes --check', /The table of routes .* is stale/);
});

await it('check-samples names the line of a wrong sample, and only that', (test) => {
  const { change, fails } = copyOfCheckout(test);
  const block = (code) => `\`\`\`ts\n${code}\n\`\`\`\n`;
  change('page.md', adding(block('// src/a.ts\nexport const a = user.id;')));
  change('page.md', adding(block("import { a } from './src/a.js';\nawait auth.attempt(a);")));
  assert.match(fails('check-samples page.md'), /^page.md:10: TS2345[^\n]*\n$/);
});

await it("the client's checks find a route that has moved, and a client that has grown", (test) => {
  const { run, change, fails } = copyOfCheckout(test);
  assert.equal(run('client', '--check').status, 0);
  change('dist/accounts/features/state/state.feature.js', (text) => text.replace('/user/state', '/user/now'));
  fails('client --check', /routes.ts is stale/);
  change('client/dist/esm/index.js', adding(`export const more = '${randomBytes(1000).toString('hex')}';`));
  fails('check-client-size', /must stay under 5000/);
});
