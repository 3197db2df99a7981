import { pbkdf2Sync } from 'node:crypto';
import { hash as argon2 } from '@node-rs/argon2';
import bcrypt from 'bcrypt';
import { scoped } from '../harness/clean-up.mjs';
import { isOurs } from '../harness/contenders.mjs';
import { figure, range, table, target } from '../harness/report.mjs';
import { logIn } from '../harness/requests.mjs';
import { interleave, median, pluck } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { createStorage } from '../harness/storage.mjs';
import { emailOf, PASSWORD } from '../harness/users.mjs';

const ABSENT = { group: 'absent', label: 'unknown user' };

/** Whether the time or the answer of a failed login tells who has an account. */
export async function timing(storage, { contenders, cost, rounds }) {
  const ours = contenders.filter(isOurs);
  const samples = rounds * 2;
  const oldCost = Math.max(4, cost - 4);
  const recent = { group: 'recent', label: 'wrong password', hash: await bcrypt.hash(PASSWORD, cost) };
  const usual = [
    { group: 'nopass', label: 'no password', hash: null },
    recent,
    { group: 'legacy', label: `old hash (cost ${oldCost})`, hash: await bcrypt.hash(PASSWORD, oldCost) },
  ];
  await compare('bcrypt', storage, usual, { names: ours, cost, samples });

  // A server takes its pace from its table, so each needs a database of its own. The store plays no part.
  const slower = await slowerHashes(cost);
  const tables = [...slower.map((one) => [one.label, [one]]), ['mixed hashes', [recent, ...slower]]];
  for (const [title, groups] of tables) {
    await scoped(async () =>
      compare(title, await createStorage({ users: 0 }), groups, { names: ours.slice(0, 1), cost, samples }),
    );
  }
}

/** Each is meant to be slower than bcrypt of that cost. */
async function slowerHashes(cost) {
  const scale = 2 ** (cost - 12);
  const [memoryCost, rounds] = [131_072 * scale, Math.round(2_000_000 * scale)];
  const key = pbkdf2Sync(PASSWORD, 'benchmark', rounds, 32, 'sha256').toString('base64');
  return [
    { group: 'argon2', label: 'argon2id', hash: await argon2(PASSWORD, { memoryCost, timeCost: 7 }) },
    { group: 'costly', label: `bcrypt of cost ${cost + 1}`, hash: await bcrypt.hash(PASSWORD, cost + 1) },
    { group: 'django', label: 'PBKDF2', hash: `pbkdf2_sha256$${rounds}$benchmark$${key}` },
  ];
}

async function compare(title, storage, groups, { names, cost, samples }) {
  for (const { group, hash } of groups) {
    await storage.addUsers(group, samples + 1, null);
    await storage.sql.query('UPDATE users SET password = $1 WHERE email LIKE $2', [hash, `${group}-%`]);
  }
  const cases = [ABSENT, ...groups];
  const rows = [];
  let sent = 0;
  for (const name of names) {
    const server = await startServer(name, storage, cost);
    // A new account and address each time, so the throttle counts every guess and refuses none.
    const guess = ({ group }, round) =>
      logIn(server, emailOf(group, round + 1), ++sent, { password: 'not-the-password', status: 401 });
    const all = await interleave(cases, samples + 1, guess);
    const replies = all.map(([_warmUp, ...rest]) => rest);

    const answers = new Set(
      replies.flat().map(({ body, headers }) => JSON.stringify([body, { ...headers, date: '' }])),
    );
    if (answers.size > 1)
      throw new Error(`${server.label} answers them differently:\n${[...answers].join('\n')}`);
    const times = replies.map((each) => pluck(each, 'ms'));
    const medians = times.map(median);
    const gap = Math.max(...medians) / Math.min(...medians) - 1;
    rows.push([server.label, ...times.map((each) => `${figure(median(each), 1)} (${range(each)})`)]);
    // The unknown user comes first, before any login has shown the server a hash.
    rows.push(['its first attempts', ...all.map(([first]) => figure(first.ms, 1))]);
    target(
      `${server.label}, ${title}: slowest kind of failed login over fastest`,
      'within 10%',
      `${figure(gap * 100, 1)}%`,
      gap <= 0.1,
    );
  }
  table(
    `Milliseconds for a failed login at cost ${cost} on a table of ${title}, ${samples} of each`,
    ['contender', ...pluck(cases, 'label')],
    rows,
  );
}
