import { isOurs } from '../harness/contenders.mjs';
import { table, target } from '../harness/report.mjs';
import { getMe, send } from '../harness/requests.mjs';
import { serverFor } from './throughput.mjs';

const REQUESTS = 100;
const READ = /^(SQL SELECT|Redis M?GET)$/;

export async function io(storage, options) {
  const rows = [];
  for (const name of options.contenders) {
    const server = await serverFor(name, storage, options);
    const [browser] = server.browsers;
    // About once a minute a request extends its login. That is this one, and so none of those that we count.
    await getMe(server, browser);
    await server.ask('recordCommands');
    const guest = await commandsOf(server, () => send(server, '/open'));
    const known = await commandsOf(server, () => send(server, '/open', browser));
    const guarded = await commandsOf(server, () => getMe(server, browser));
    rows.push([server.label, ...[guest, known, guarded].map(describe)]);
    if (!isOurs(name)) continue;

    const isOneRead = known.length === REQUESTS && known.every((command) => READ.test(command));
    target(`${server.label}: open route, with a cookie`, 'one read', describe(known), isOneRead);
    target(`${server.label}: open route, no cookie`, 'no I/O', describe(guest), guest.length === 0);
  }
  table(
    'Commands for each request',
    ['contender', 'open route, no cookie', 'open route, cookie', '`GET /me`'],
    rows,
  );
}

/** One request at a time, so that none shares a query. */
async function commandsOf(server, request) {
  for (let sent = 0; sent < REQUESTS; sent++) await request();
  return server.ask('takeCommands');
}

function describe(commands) {
  const each = [...new Set(commands)].map(
    (name) => `${commands.filter((command) => command === name).length / REQUESTS} ${name}`,
  );
  return each.join(', ') || 'none';
}
