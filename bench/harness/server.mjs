import { fork } from 'node:child_process';
import { once } from 'node:events';
import { atEnd } from './clean-up.mjs';
import { CONTENDERS, LAYER_CONTENDERS, TOKEN_CONTENDERS } from './contenders.mjs';
import { removeKeys } from './storage.mjs';
import { browserIds, CHEAP_COST } from './users.mjs';

let started = 0;

/** Starts a contender in a process of its own, with its own tables and keys. */
export async function startServer(name, storage, cost = CHEAP_COST) {
  const number = ++started;
  const settings = {
    ...(CONTENDERS[name] ?? TOKEN_CONTENDERS[name] ?? LAYER_CONTENDERS[name]),
    ...storage.settings,
    cost,
    postgresUrl: storage.postgresUrl,
    redisUrl: storage.redisUrl,
    keyPrefix: `${storage.name}:${number}:`,
    tablePrefix: `auth${number}_`,
    userIds: browserIds(storage.users),
  };
  const child = fork(new URL('../apps/main.mjs', import.meta.url), {
    execArgv: ['--expose-gc'],
    env: { ...process.env, NODE_ENV: 'production', BETTER_AUTH_TELEMETRY: '0' },
    // A server's log must not land among the tables.
    stdio: ['ignore', 2, 2, 'ipc'],
  });
  const exited = once(child, 'exit');
  atEnd(async () => {
    // A gentler signal would wait for queued hashes.
    child.kill('SIGKILL');
    await exited;
    await removeKeys(storage, settings.keyPrefix);
  });

  async function ask(message) {
    if (child.connected) child.send(message);
    const [reply] = await Promise.race([once(child, 'message'), exited]);
    if (!reply || typeof reply !== 'object') throw new Error(`${settings.label} stopped unexpectedly.`);
    return reply.result;
  }

  return { ...settings, name, storage, ask, exited, url: await ask(settings) };
}

/** Two copies of a library would split its caches. Call it after measuring. */
export async function assertSingleCopies(server) {
  const scripts = await server.ask('loadedScripts');
  for (const library of ['@nestjs/common', '@nestjs/core', 'typeorm']) {
    const folder = `/node_modules/${library}/`;
    const roots = scripts
      .filter((url) => url.includes(folder))
      .map((url) => url.slice(0, url.lastIndexOf(folder)));
    const copies = new Set(roots.map((root) => root.replace('file://', ''))).size;
    if (copies !== 1) throw new Error(`${server.label} loaded ${copies} copies of ${library}.`);
  }
}
