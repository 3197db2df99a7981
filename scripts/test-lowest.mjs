// Runs the request, outage and database suites on the lowest peers that package.json claims.
// Name a set to run only that one, and then any of Vitest's arguments: `npm run test:lowest -- nest-11 outages`.
// Without such arguments, nest-10 also runs test/integrations/.
// `--sample`, before those, runs only the few specs that CI does.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { versionOf } from './lib/peers.mjs';

/** What GraphQL, gateways and microservices need beside Nest 10. */
const BESIDE_NEST_10 = [
  ...'microservices websockets platform-socket.io platform-ws'
    .split(' ')
    .map((name) => `@nestjs/${name}@10.4.0`),
  ...'graphql@12 apollo@12 mercurius@12 event-emitter@2 config@3 terminus@10'
    .split(' ')
    .map((name) => `@nestjs/${name}`),
  ...'@apollo/server@4 @as-integrations/fastify@2 mercurius@14'.split(' '),
];

const SETS = {
  'nest-10': { nest: 10, extra: BESIDE_NEST_10, integrations: true },
  'nest-11': { nest: 11 },
  // This driver is compiled at install, which is why it is no devDependency.
  'nest-12': { nest: 12, sqlite: 'better-sqlite3', extra: ['better-sqlite3@12'] },
};
const NEST = 'common core platform-express platform-fastify swagger testing typeorm'.split(' ');
const PACKAGES = [...NEST.map((name) => `@nestjs/${name}`), 'typeorm'];

const isSample = process.argv[2] === '--sample';
const [chosen, ...vitestArguments] = process.argv.slice(isSample ? 3 : 2);
if (chosen && !SETS[chosen]) throw new Error(`Choose a set from: ${Object.keys(SETS).join(', ')}.`);

for (const name of chosen ? [chosen] : Object.keys(SETS)) {
  const { nest, sqlite = 'sqljs', extra = [], integrations } = SETS[name];
  // Inside the checkout, so that Node finds every other package in the checkout's node_modules.
  const cwd = `.lowest/${name}`;
  mkdirSync(cwd, { recursive: true });
  for (const path of ['src', 'test', 'tsconfig.json', 'vitest.config.mts']) {
    rmSync(`${cwd}/${path}`, { recursive: true, force: true });
    cpSync(path, `${cwd}/${path}`, { recursive: true, filter: (one) => !one.endsWith('node_modules') });
  }
  writeFileSync(`${cwd}/package.json`, '{ "private": true }\n');

  // Unoptimised, SQLite compiles in seconds instead of minutes.
  const env = { ...process.env, CFLAGS: '-O0', SCARF_ANALYTICS: 'false', TEST_SQLITE: sqlite };
  const run = (command, ...args) => execFileSync(command, args, { cwd, env, stdio: 'inherit' });
  const versions = [...PACKAGES.map((one) => versionOf(one, { nest, lowest: true })), ...extra];
  console.log(`\n${name}: ${versions.join(' ')}`);
  const flags = '--save-exact --legacy-peer-deps --no-audit --no-fund --loglevel error';
  run('npm', 'install', ...flags.split(' '), ...versions);
  const vitest = (...args) => run(process.execPath, '../../node_modules/vitest/vitest.mjs', 'run', ...args);
  vitest('--mode', isSample ? 'lowest-sample' : 'lowest', ...vitestArguments);
  if (integrations && !isSample && vitestArguments.length === 0) vitest('test/integrations/');
}
