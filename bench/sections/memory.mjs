import { setTimeout as sleep } from 'node:timers/promises';
import { isOurs } from '../harness/contenders.mjs';
import { figure, table, target } from '../harness/report.mjs';
import { openBrowsers } from '../harness/requests.mjs';
import { pluck } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { loadLogins, loadMe } from '../harness/wrk.mjs';
import { CLIENTS } from './throughput.mjs';

const STEPS = 5;
const MB = 2 ** 20;
/** Growth that still counts as flat. RSS also holds what the allocator has not given back. */
const FLAT = { heapUsed: 2 * MB, rss: 32 * MB };

export function memory(storage, { contenders, requests }) {
  return watch(`${figure(requests)} requests`, storage, contenders, async (server) => {
    await openBrowsers(server);
    return sample(server, requests, (count) => loadMe(server, { clients: CLIENTS, count }));
  });
}

export function guesses(storage, { contenders, names }) {
  return watch(`guesses at ${figure(names)} names`, storage, contenders, async (server) => {
    let first = 0;
    const samples = await sample(server, names, async (count) => {
      const guess = { group: 'nobody', first, names: 2 ** 30, password: 'a-guess', statuses: [401] };
      const result = await loadLogins(server, { clients: 32, count }, guess);
      first += result.sent;
      return result;
    });
    const counters = await countersOf(server);
    if (counters < names) throw new Error(`${server.label} holds ${counters} counters for ${names} names.`);
    return samples;
  });
}

async function sample(server, total, load) {
  const samples = [];
  for (let step = 0; step < STEPS; step++) {
    const { rate, cpu } = await load(Math.ceil(total / STEPS));
    console.error(
      `  ${server.label}: step ${step + 1} of ${STEPS}, ${figure(rate)} requests/s, ${figure(cpu)} CPU µs each`,
    );
    // The requests that were under way when the load stopped still hold memory.
    await sleep(300);
    samples.push(await server.ask('memory'));
  }
  return samples;
}

/** Both stores at once: memory does not need a quiet machine. The first step is the warm-up. */
async function watch(title, storage, contenders, run) {
  const servers = [];
  for (const name of contenders.filter(isOurs)) servers.push(await startServer(name, storage));
  const results = await Promise.all(servers.map(run));
  const rows = servers.flatMap(({ label }, at) => {
    const samples = results[at];
    // From the lowest earlier sample: what start-up gives back must not hide a leak.
    const [heap, rss] = ['heapUsed', 'rss'].map(
      (kind) => samples.at(-1)[kind] - Math.min(...pluck(samples.slice(0, -1), kind)),
    );
    target(
      `${label}: memory over ${title}`,
      `flat (heap +${FLAT.heapUsed / MB} MB, RSS +${FLAT.rss / MB} MB at most)`,
      `heap ${growth(heap)}, RSS ${growth(rss)}`,
      heap <= FLAT.heapUsed && rss <= FLAT.rss,
    );
    return [
      [label, 'heap', ...samples.map((one) => figure(one.heapUsed / MB, 1))],
      [label, 'RSS', ...samples.map((one) => figure(one.rss / MB, 1))],
    ];
  });
  const steps = Array.from({ length: STEPS }, (_, step) => `${((step + 1) * 100) / STEPS}%`);
  table(`Megabytes over ${title}`, ['contender', 'memory', ...steps], rows);
}

async function countersOf({ store, storage, keyPrefix, tablePrefix }) {
  if (store === 'redis') return (await storage.keysUnder(`${keyPrefix}*:counter:`)).length;
  return (await storage.sql.query(`SELECT count(*)::int FROM ${tablePrefix}counters WHERE hits > 0`)).rows[0]
    .count;
}

const growth = (bytes) => `${bytes < 0 ? '−' : '+'}${figure(Math.abs(bytes) / MB, 1)} MB`;
