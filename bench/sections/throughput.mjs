import { mkdir, writeFile } from 'node:fs/promises';
import { createClient } from 'redis';
import { chartOf } from '../harness/chart.mjs';
import { TOKEN_CONTENDERS } from '../harness/contenders.mjs';
import { delayed } from '../harness/delay.mjs';
import { figure, range, ratioTarget, table } from '../harness/report.mjs';
import { inParallel, openBrowsers } from '../harness/requests.mjs';
import { interleave, median, pluck, ratios } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { loadMe } from '../harness/wrk.mjs';

export const CLIENTS = 64;

/** Ours, theirs, and the least ratio. Without one, the ratio is only reported. */
const MANY = [
  ['redis', 'passport', 2],
  ['redis', 'better-auth', 3],
  ['sql', 'passport', 1.5],
  ['redis', 'none', 0.85],
  ['sql', 'none', 0.85],
  ['fastify-redis', 'fastify-none'],
  ['fastify-sql', 'fastify-none'],
  ['redis', 'first-redis'],
  ['sql', 'first-sql'],
];
const ONE = [
  ['redis', 'passport', 1.5],
  ['sql', 'passport', 1],
  ['redis', 'first-redis'],
  ['sql', 'first-sql'],
];
const DISTANT = [
  ['redis', 'passport', 2],
  ['sql', 'passport', 2],
  ['first-redis', 'passport'],
];
const OPEN = [
  ['redis', 'first-redis', 1],
  ['sql', 'first-sql', 1],
];
const TOKENS = [
  ['jwt-redis', 'passport-jwt', 1.5],
  ['jwt-sql', 'passport-jwt', 1.5],
  ['jwt-redis', 'passport-jwt-key'],
  ['jwt-sql', 'passport-jwt-key'],
];

export async function throughput(storage, options) {
  const rows = await compare(`Guarded, ${CLIENTS} clients`, storage, options, { clients: CLIENTS }, MANY);
  if (!options.write) return;
  const folder = new URL('../../docs/images/', import.meta.url);
  await mkdir(folder, { recursive: true });
  await writeFile(
    new URL('performance.svg', folder),
    chartOf(`Requests a second: a guarded GET /me, ${CLIENTS} clients`, rows),
  );
}

export async function single(storage, options) {
  await compare('Guarded, 1 client', storage, namedIn(ONE, options), { clients: 1 }, ONE);
}

/** With a session cookie, on a route that never asks for the user. */
export async function open(storage, options) {
  const load = { clients: CLIENTS, path: '/open' };
  await compare(`Open route, ${CLIENTS} clients`, storage, namedIn(OPEN, options), load, OPEN);
}

/** The stores are a network hop away. */
export async function distance(near, options) {
  const postgresUrl = await delayed(near.postgresUrl, 5432, 1);
  const redisUrl = await delayed(near.redisUrl, 6379, 1);
  const [direct, relayed] = [await pingTime(near.redisUrl), await pingTime(redisUrl)];
  console.log(`\nA PING takes ${figure(direct, 2)} ms, and ${figure(relayed, 2)} ms through the relay.`);
  const storage = { ...near, postgresUrl, redisUrl };
  const chosen = { ...namedIn(DISTANT, options), running: new Map() };
  await compare('Guarded, 1 client, 1 ms away', storage, chosen, { clients: 1 }, DISTANT);
}

export async function tokens(storage, options) {
  const chosen = { ...options, contenders: Object.keys(TOKEN_CONTENDERS) };
  await compare(`With a JWT, ${CLIENTS} clients`, storage, chosen, { clients: CLIENTS }, TOKENS);
}

/** With its browsers logged in. Sections that run together share it through `running`. */
export async function serverFor(name, storage, { running }) {
  if (!running.has(name)) running.set(name, await openBrowsers(await startServer(name, storage)));
  return running.get(name);
}

/** Warms the servers up, measures them in interleaved rounds and prints their table. */
export async function race(title, servers, load, { rounds, seconds, warmup }) {
  for (const server of servers) {
    // By count: in equal time, a slower contender's code would get fewer runs in which to be optimized.
    if (!server.isWarm) await loadMe(server, { clients: CLIENTS, count: warmup });
    server.isWarm = true;
  }
  const results = await interleave(servers, rounds, async (server) => {
    // While it waited for its turn, its pool may have closed its connections.
    await loadMe(server, { ...load, count: Math.max(50, load.clients * 3) });
    return loadMe(server, { ...load, seconds });
  });

  const rows = servers.map(({ name, label }, at) => ({ name, label, rates: pluck(results[at], 'rate') }));
  const passport = rows.find(({ name }) => name.endsWith('passport') || name === 'passport-jwt');
  table(
    title,
    [
      'contender',
      'requests/s',
      'range',
      ...(passport ? ['× Passport'] : []),
      'p50 ms',
      'p99 ms',
      'CPU µs/request',
    ],
    rows.map(({ label, rates }, at) => [
      label,
      figure(median(rates)),
      range(rates),
      ...(passport ? [figure(median(ratios(rates, passport.rates)), 2)] : []),
      figure(median(pluck(results[at], 'p50')), 2),
      figure(median(pluck(results[at], 'p99')), 2),
      `${figure(median(pluck(results[at], 'cpu')))} (${range(pluck(results[at], 'cpu'))})`,
    ]),
  );
  return rows;
}

async function compare(title, storage, options, load, goals) {
  const servers = [];
  for (const name of options.contenders) servers.push(await serverFor(name, storage, options));
  const rows = await race(title, servers, load, options);
  for (const [one, other, least] of goals) {
    const [ours, theirs] = [one, other].map((wanted) => rows.find(({ name }) => name === wanted));
    if (ours && theirs)
      ratioTarget(`${title}: ${ours.label} ÷ ${theirs.label}`, least, ratios(ours.rates, theirs.rates));
  }
  return rows;
}

function namedIn(goals, options) {
  return { ...options, contenders: options.contenders.filter((name) => goals.flat().includes(name)) };
}

async function pingTime(url) {
  const client = await createClient({ url }).connect();
  const times = await inParallel(300, 1, async () => {
    const start = performance.now();
    await client.ping();
    return performance.now() - start;
  });
  await client.close();
  return median(times);
}
