import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { figure, ratioTarget, table } from '../harness/report.mjs';
import { inParallel, openBrowsers, send } from '../harness/requests.mjs';
import { interleave, median, ratios } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { createStorage } from '../harness/storage.mjs';
import { CLIENTS, race } from './throughput.mjs';

const SMALL = 101;
const CLI = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));
const JSON_ONLY = { accept: 'application/json' };

/** What `MemberGuard` costs, and whether a list of members slows down in an organisation that holds every user. */
export async function members(_, options) {
  const storage = await createStorage();
  const { sql, users } = storage;
  const flags = ['schema', 'sql', '--dialect', 'postgres', '--organizations-only'];
  await sql.query(execFileSync(process.execPath, [CLI, ...flags], { encoding: 'utf8' }));
  await sql.query("INSERT INTO organizations (name) VALUES ('Everybody'), ('A few')");
  await sql.query("INSERT INTO memberships SELECT 1, id, 'member' FROM users");

  const plain = await openBrowsers(await startServer('sql', storage));
  const guarded = await startServer('sql', { ...storage, settings: { members: true } });
  const [own] = guarded.userIds;
  await sql.query("INSERT INTO memberships SELECT 2, id, 'member' FROM users WHERE id BETWEEN $1 AND $2", [
    own,
    own + SMALL - 1,
  ]);
  const { browsers } = await openBrowsers(guarded);
  await inParallel(browsers.length, 8, (at) =>
    send(guarded, '/user/current-organization', {
      method: 'PUT',
      json: { id: 1 },
      headers: browsers[at].headers,
    }),
  );
  const servers = [plain, { ...guarded, label: `${guarded.label}, with MemberGuard` }];
  const rows = await race(`MemberGuard, ${CLIENTS} clients`, servers, { clients: CLIENTS }, options);
  ratioTarget('With MemberGuard ÷ without', undefined, ratios(rows[1].rates, rows[0].rates));

  const parts = [
    [`first of ${SMALL}`, '/organizations/2/members'],
    [`first of ${figure(users)}`, '/organizations/1/members'],
    [`last of ${figure(users)}`, `/organizations/1/members?after=${users - 100}`],
  ];
  async function time([, path]) {
    const replies = await inParallel(100, 1, () =>
      send(guarded, path, { headers: { ...browsers[0].headers, ...JSON_ONLY } }),
    );
    if (replies.some(({ body }) => JSON.parse(body).length !== 100))
      throw new Error(`${path} gave no 100 members.`);
    return median(replies.map(({ ms }) => ms));
  }
  await interleave(parts, 2, time);
  const times = await interleave(parts, options.rounds, time);
  table(
    '100 members of a list',
    ['part', 'p50 ms'],
    parts.map(([name], at) => [name, figure(median(times[at]), 2)]),
  );
  for (const at of [1, 2])
    ratioTarget(
      `Speed of the ${parts[at][0]} members ÷ the ${parts[0][0]}`,
      0.9,
      ratios(times[0], times[at]),
    );
}
