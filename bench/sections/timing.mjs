import { isOurs } from '../harness/contenders.mjs';
import { figure, range, table, target } from '../harness/report.mjs';
import { logIn } from '../harness/requests.mjs';
import { interleave, median, pluck } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { emailOf } from '../harness/users.mjs';

/** Whether the time or the answer of a failed login tells who has an account. */
export async function timing(storage, { contenders, cost, rounds }) {
  const oldCost = Math.max(4, cost - 4);
  const cases = [
    { group: 'absent', label: 'unknown user' },
    { group: 'nopass', label: 'no password', cost: null },
    { group: 'recent', label: 'wrong password', cost },
    { group: 'legacy', label: `old hash (cost ${oldCost})`, cost: oldCost },
  ];
  const samples = rounds * 2;
  for (const one of cases) if ('cost' in one) await storage.addUsers(one.group, samples + 1, one.cost);

  const rows = [];
  let sent = 0;
  for (const name of contenders.filter(isOurs)) {
    const server = await startServer(name, storage, cost);
    // A new account and address each time, so the throttle counts every guess and refuses none.
    const guess = ({ group }, round) =>
      logIn(server, emailOf(group, round + 1), ++sent, { password: 'not-the-password', status: 401 });
    const replies = (await interleave(cases, samples + 1, guess)).map(([_warmUp, ...rest]) => rest);

    const answers = new Set(
      replies.flat().map(({ body, headers }) => JSON.stringify([body, { ...headers, date: '' }])),
    );
    if (answers.size > 1)
      throw new Error(`${server.label} answers them differently:\n${[...answers].join('\n')}`);
    const times = replies.map((each) => pluck(each, 'ms'));
    const medians = times.map(median);
    const gap = Math.max(...medians) / Math.min(...medians) - 1;
    rows.push([server.label, ...times.map((each) => `${figure(median(each), 1)} (${range(each)})`)]);
    target(
      `${server.label}: slowest kind of failed login over fastest`,
      'within 10%',
      `${figure(gap * 100, 1)}%`,
      gap <= 0.1,
    );
  }
  table(
    `Milliseconds for a failed login at cost ${cost}, ${samples} of each`,
    ['contender', ...pluck(cases, 'label')],
    rows,
  );
}
