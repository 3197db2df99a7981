import { Agent, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { addressOf, PASSWORD, userOf } from './users.mjs';

const USER_AGENT = 'Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0';
// Under the server's five seconds, so that no request meets a connection that is closing.
const agent = new Agent({ keepAlive: true, timeout: 2000 });

/** One timed request. Any status but `status` fails the run. */
export async function send(
  server,
  path,
  { headers, json, method = json ? 'POST' : 'GET', status = 200 } = {},
) {
  const start = performance.now();
  const response = await new Promise((resolve, reject) => {
    const all = { 'user-agent': USER_AGENT, ...(json && { 'content-type': 'application/json' }), ...headers };
    request(server.url + path, { agent, method, headers: all }, resolve)
      .on('error', reject)
      .end(json && JSON.stringify(json));
  });
  const body = await text(response);
  const ms = performance.now() - start;
  if (response.statusCode !== status)
    throw new Error(`${server.label} answered ${path} with ${response.statusCode}, not ${status}: ${body}`);
  return { ms, body, headers: response.headers };
}

export function logIn(server, email, address, { password = PASSWORD, status } = {}) {
  const headers = { 'x-forwarded-for': addressOf(address) };
  return send(server, '/login', { json: { email, password }, headers, status });
}

/** Logs a user in with their password. `answer` is what `GET /me` must say to this browser. */
export async function openBrowser(server, id) {
  const user = userOf(id);
  const reply = await logIn(server, user.email, id);
  const cookie = (reply.headers['set-cookie'] ?? []).map((line) => line.split(';')[0]).join('; ');
  const { accessToken } = JSON.parse(reply.body);
  const credential = accessToken ? { authorization: `Bearer ${accessToken}` } : { cookie };
  return {
    headers: { ...credential, 'x-browser': String(id) },
    answer: JSON.stringify({ browser: String(id), ...user }),
  };
}

export async function openBrowsers(server) {
  const { userIds, storage } = server;
  server.browsers = await inParallel(userIds.length, 8, (at) => openBrowser(server, userIds[at]));
  // Otherwise autovacuum would change the query plans at a moment of its own choosing.
  await storage.sql.query('ANALYZE');
  return server;
}

export async function getMe(server, { headers, answer }) {
  const reply = await send(server, '/me', { headers });
  if (reply.body !== answer) throw new Error(`${server.label} answered ${reply.body}, not ${answer}.`);
  return reply;
}

/** Calls `work` `count` times, `clients` at once. */
export async function inParallel(count, clients, work) {
  const results = [];
  let next = 0;
  async function client() {
    while (next < count) {
      const at = next++;
      results[at] = await work(at);
    }
  }
  await Promise.all(Array.from({ length: clients }, client));
  return results;
}
