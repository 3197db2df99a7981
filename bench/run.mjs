// Tables go to standard output as Markdown; progress and errors go to standard error.
import { readFileSync } from 'node:fs';
import { availableParallelism, cpus, loadavg } from 'node:os';
import { cleanUp, scoped } from './harness/clean-up.mjs';
import { printTargets } from './harness/report.mjs';
import { assertSingleCopies } from './harness/server.mjs';
import { createStorage } from './harness/storage.mjs';
import { assertWrk } from './harness/wrk.mjs';
import { readOptions, usageOf } from './options.mjs';
import { flood } from './sections/flood.mjs';
import { io } from './sections/io.mjs';
import { assertMongo, layers } from './sections/layers.mjs';
import { logins } from './sections/logins.mjs';
import { members } from './sections/members.mjs';
import { guesses, memory } from './sections/memory.mjs';
import { profile } from './sections/profile.mjs';
import { scale } from './sections/scale.mjs';
import { distance, open, single, throughput, tokens } from './sections/throughput.mjs';
import { timing } from './sections/timing.mjs';

// Those that write much come last, so that no checkpoint or vacuum falls into a timed round.
// The sections of a group share their servers.
const GROUPS = [
  { throughput, single, open, io },
  ...Object.entries({ distance, tokens, layers, flood, logins, timing, scale, members, memory, guesses }).map(
    ([name, run]) => ({ [name]: run }),
  ),
];
const SECTIONS = Object.assign({}, ...GROUPS);

async function main() {
  const options = readOptions(Object.keys(SECTIONS));
  if (options.help) return console.log(usageOf(Object.keys(SECTIONS)));
  assertWrk();
  if (!options.profile) await assertMongo(options);
  const storage = await createStorage();
  console.log(await describeSetting(storage));
  if (options.profile) return profile(storage, options);

  try {
    for (const group of GROUPS) await scoped(() => runGroup(group, storage, options));
  } finally {
    printTargets();
  }
}

async function runGroup(group, storage, options) {
  const running = new Map();
  for (const name of options.sections.filter((name) => name in group)) {
    const start = performance.now();
    console.error(`Running ${name}…`);
    await group[name](storage, { ...options, running });
    console.error(`${name} took ${Math.round((performance.now() - start) / 1000)} s.`);
  }
  for (const server of running.values()) await assertSingleCopies(server);
}

async function describeSetting({ sql, redis }) {
  const versionOf = (folder) =>
    JSON.parse(readFileSync(new URL(`${folder}/package.json`, import.meta.url), 'utf8')).version;
  return [
    `${availableParallelism()} cores of ${cpus()[0].model}, load average ${loadavg()[0].toFixed(1)}`,
    `Node ${process.versions.node}`,
    `PostgreSQL ${(await sql.query('SHOW server_version')).rows[0].server_version.split(' ')[0]}`,
    `Redis ${/redis_version:(\S+)/.exec(await redis.info('server'))[1]}`,
    `Nest ${versionOf('../node_modules/@nestjs/core')}`,
    `TypeORM ${versionOf('../node_modules/typeorm')}`,
    `Passport ${versionOf('node_modules/passport')}`,
    `Better Auth ${versionOf('node_modules/better-auth')}.`,
  ].join('; ');
}

let interrupted = false;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    interrupted = true;
    void cleanUp().then(() => process.exit(130));
  });
}

try {
  await scoped(main);
} catch (error) {
  if (!interrupted) console.error(`The benchmark failed: ${error.message}`);
  process.exitCode = 1;
}
