import { mkdir, writeFile } from 'node:fs/promises';
import { chartOf } from '../harness/chart.mjs';
import { figure, range, ratioTarget, table } from '../harness/report.mjs';
import { openBrowsers } from '../harness/requests.mjs';
import { interleave, median, pluck, ratios } from '../harness/rounds.mjs';
import { assertSingleCopies, startServer } from '../harness/server.mjs';
import { loadMe } from '../harness/wrk.mjs';

export const CLIENTS = 64;

/** Ours, theirs, and the least ratio. */
const MANY = [
  ['redis', 'passport', 2],
  ['redis', 'better-auth', 3],
  ['sql', 'passport', 1.5],
];
const ONE = [
  ['redis', 'passport', 1],
  ['sql', 'passport', 1],
];

export async function throughput(storage, options) {
  const rows = await compare(storage, options, CLIENTS, MANY);
  if (!options.write) return;
  const folder = new URL('../../docs/images/', import.meta.url);
  await mkdir(folder, { recursive: true });
  await writeFile(
    new URL('performance.svg', folder),
    chartOf(`Requests a second: a guarded GET /me, ${CLIENTS} clients`, rows),
  );
}

export async function single(storage, options) {
  await compare(storage, options, 1, ONE);
}

/** Warms the servers up, measures them in interleaved rounds and prints their table. */
export async function race(title, servers, clients, { rounds, seconds, warmup }) {
  // By count: in equal time, a slower contender's code would get fewer runs in which to be optimized.
  for (const server of servers) await loadMe(server, { clients: CLIENTS, count: warmup });
  const results = await interleave(servers, rounds, (server) => loadMe(server, { clients, seconds }));
  for (const server of servers) await assertSingleCopies(server);

  const rows = servers.map(({ name, label }, at) => ({ name, label, rates: pluck(results[at], 'rate') }));
  const passport = rows.find(({ name }) => name === 'passport');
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

async function compare(storage, options, clients, goals) {
  const servers = [];
  for (const name of options.contenders) servers.push(await openBrowsers(await startServer(name, storage)));
  const load = clients === 1 ? '1 client' : `${clients} clients`;
  const rows = await race(`Guarded \`GET /me\`, ${load}`, servers, clients, options);
  for (const [one, other, least] of goals) {
    const [ours, theirs] = [one, other].map((wanted) => rows.find(({ name }) => name === wanted));
    if (ours && theirs)
      ratioTarget(`${load}: ${ours.label} ÷ ${theirs.label}`, least, ratios(ours.rates, theirs.rates));
  }
  return rows;
}
