import { randomBytes } from 'node:crypto';
import { isOurs } from '../harness/contenders.mjs';
import { figure, ratioTarget } from '../harness/report.mjs';
import { inParallel, openBrowsers } from '../harness/requests.mjs';
import { ratios } from '../harness/rounds.mjs';
import { startServer } from '../harness/server.mjs';
import { createStorage } from '../harness/storage.mjs';
import { BROWSERS, USERS } from '../harness/users.mjs';
import { CLIENTS, race } from './throughput.mjs';

const USERS_PER_LOGIN = 10;

export async function scale(small, options) {
  const names = options.contenders.filter(isOurs);
  if (names.length === 0) return;
  // In one Redis database both apps would search the same, larger, table of keys.
  const large = await createStorage({ users: USERS * 10, nextRedisDatabase: true });
  const servers = [];
  for (const name of names) {
    for (const storage of [small, large]) {
      const server = await openBrowsers(await startServer(name, storage));
      const wanted = storage.users / USERS_PER_LOGIN;
      const logins = await (server.store === 'redis' ? copyKeys : copyRows)(server, wanted / BROWSERS - 1);
      if (logins !== wanted) throw new Error(`${server.label} holds ${logins} login records, not ${wanted}.`);
      servers.push({
        ...server,
        label: `${server.label}, ${figure(storage.users)} users, ${figure(logins)} logins`,
      });
    }
  }
  const rows = await race(`Ten times the data, ${CLIENTS} clients`, servers, { clients: CLIENTS }, options);
  for (let at = 0; at < rows.length; at += 2) {
    const [store] = rows[at].label.split(',');
    ratioTarget(`${store}: ten times the data ÷ once`, 0.9, ratios(rows[at + 1].rates, rows[at].rates));
  }
}

// Both copy what the real logins stored, under new ids, so the seeded format cannot drift from the real one.

async function copyKeys({ storage, keyPrefix }, copies) {
  const keys = await storage.keysUnder(keyPrefix);
  await inParallel(keys.length * copies, 1000, (at) => {
    const key = keys[at % keys.length];
    const copy = key.replace(/[^:]+$/, ({ length }) =>
      randomBytes(length).toString('base64url').slice(0, length),
    );
    return storage.redis.copy(key, copy);
  });
  return (await storage.keysUnder(`${keyPrefix}*:record:login:`)).length;
}

async function copyRows({ storage: { sql }, tablePrefix }, copies) {
  const table = `${tablePrefix}records`;
  const renamed = (column) =>
    `left(split_part(${column}, ':', 1) || ':' || encode(sha256((${column} || n)::bytea), 'hex'), length(${column}))`;
  await sql.query(
    `INSERT INTO ${table} (id, owner, data, expires_at)
     SELECT ${renamed('id')}, ${renamed('owner')}, data, expires_at FROM ${table}, generate_series(1, $1) n`,
    [copies],
  );
  // Ids are random, so this scatters the live rows among the copies.
  await sql.query(`CLUSTER ${table} USING ${table}_pkey`);
  await sql.query(`VACUUM ANALYZE ${table}`);
  return (await sql.query(`SELECT count(*)::int FROM ${table} WHERE id LIKE 'login:%'`)).rows[0].count;
}
