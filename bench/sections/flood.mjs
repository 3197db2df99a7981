import { setTimeout as sleep } from 'node:timers/promises';
import { scoped } from '../harness/clean-up.mjs';
import { isOurs } from '../harness/contenders.mjs';
import { figure, table, target } from '../harness/report.mjs';
import { getMe, openBrowser, send } from '../harness/requests.mjs';
import { median, quantile } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { PASSWORD, userOf } from '../harness/users.mjs';
import { loadLogins } from '../harness/wrk.mjs';

const ACCOUNTS = 5000;
/** At the default cost, the first fits in the hashing queue and the second overflows it. */
const FLOODS = [32, 512];

export async function flood(storage, { contenders, cost, seconds }) {
  await storage.addUsers('flood', ACCOUNTS, cost);

  const rows = [];
  for (const name of contenders.filter((name) => isOurs(name) || name === 'passport')) {
    // Passport's queue has no bound: behind the larger flood one file read would take minutes.
    for (const clients of isOurs(name) ? FLOODS : FLOODS.slice(0, 1)) {
      // A new server each time, as the last one still has hashes waiting.
      const { label, quiet, during, logins, known } = await scoped(async () =>
        measure(await startServer(name, storage, cost), clients, seconds * (clients > 100 ? 6 : 2)),
      );
      const taken = logins.answered - logins.busy;
      rows.push([
        label,
        clients,
        figure(taken),
        figure(logins.busy),
        ...[...quiet, ...during].map(describe),
        known ? figure(known.ms) : '',
      ]);
      if (!isOurs(name)) continue;
      const p99 = Math.max(...during.map((times) => quantile(times, 0.99)));
      target(
        `${label}: p99 of other routes, ${clients} clients logging in`,
        'under 100 ms',
        `${figure(p99, 1)} ms`,
        p99 < 100,
      );
    }
  }
  table(
    `A flood of logins at cost ${cost}: milliseconds, p50 / p99`,
    [
      'contender',
      'clients',
      'logins',
      '503s',
      '`/me`, quiet',
      'file, quiet',
      '`/me`, flood',
      'file, flood',
      "a known browser's login",
    ],
    rows,
  );
}

async function measure(server, clients, seconds) {
  // The last user is no other section's, so the upgrade of their cheap hash disturbs nothing.
  const browser = await openBrowser(server, server.storage.users);
  const probes = [() => getMe(server, browser), () => send(server, '/file')];
  const watch = (ms) => Promise.all(probes.map((probe) => timesOf(probe, ms)));
  const logInAgain = () =>
    send(server, '/login', {
      json: { email: userOf(server.storage.users).email, password: PASSWORD },
      headers: { cookie: /known_device=[^;]*/.exec(browser.headers.cookie)[0] },
    });
  const quiet = await watch(500);
  const [logins, during, known] = await Promise.all([
    loadLogins(
      server,
      { clients, seconds: seconds + 1 },
      { group: 'flood', names: ACCOUNTS, password: PASSWORD, statuses: [200, 503] },
    ),
    sleep(1000).then(() => watch(seconds * 1000)),
    isOurs(server.name) && sleep(2000).then(logInAgain),
  ]);
  return { label: server.label, quiet, during, logins, known };
}

async function timesOf(probe, ms) {
  const times = [];
  for (const end = performance.now() + ms; performance.now() < end; await sleep(10))
    times.push((await probe()).ms);
  return times;
}

const describe = (times) => `${figure(median(times), 1)} / ${figure(quantile(times, 0.99), 1)}`;
