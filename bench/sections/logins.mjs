import bcrypt from 'bcrypt';
import { isOurs } from '../harness/contenders.mjs';
import { figure, range, ratioTarget, table } from '../harness/report.mjs';
import { inParallel, logIn } from '../harness/requests.mjs';
import { interleave, median, ratios } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { emailOf, PASSWORD } from '../harness/users.mjs';

const CLIENTS = 8;
const ACCOUNTS = 500;

export async function logins(storage, { contenders, cost, rounds, seconds }) {
  await storage.addUsers('login', ACCOUNTS, cost);
  const hash = await bcrypt.hash(PASSWORD, cost);
  const subjects = [{ label: 'Bare `bcrypt.compare`', once: () => bcrypt.compare(PASSWORD, hash) }];
  let sent = 0;
  for (const name of contenders.filter((name) => isOurs(name) || name === 'passport')) {
    const server = await startServer(name, storage, cost);
    const once = () => logIn(server, emailOf('login', (++sent % ACCOUNTS) + 1), sent);
    subjects.push({ label: server.label, ours: isOurs(name), once });
  }

  async function rateOf({ once }, count) {
    const start = performance.now();
    await inParallel(count, CLIENTS, once);
    return count / ((performance.now() - start) / 1000);
  }
  // A fixed number, all awaited: at a few logins a second, those cut off by a timer would skew the rate.
  const [[bareRate]] = await interleave(subjects, 1, (subject) => rateOf(subject, CLIENTS));
  const count = CLIENTS * Math.ceil((bareRate * seconds) / CLIENTS);
  const rates = await interleave(subjects, rounds, (subject) => rateOf(subject, count));

  const rows = subjects.map(({ label, ours }, at) => {
    const shares = ratios(rates[at], rates[0]);
    if (ours) ratioTarget(`${label}: logins ÷ bare bcrypt`, 0.9, shares);
    return [label, figure(median(rates[at]), 1), range(rates[at], 1), figure(median(shares), 2)];
  });
  table(
    `Logins at bcrypt cost ${cost}, ${CLIENTS} clients`,
    ['contender', 'logins/s', 'range', '× bare'],
    rows,
  );
}
