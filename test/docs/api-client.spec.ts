import { readFileSync } from 'node:fs';
import { expect, it, vi } from 'vitest';
import { AccountsModule } from '../../src/accounts/index.js';
import { unavailable } from '../../src/support/errors.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { startJwtApp } from '../support/pairs.js';
import { ANN } from '../support/users.js';
import { createApi, type Pair } from './samples/api-client.js';

async function start() {
  vi.stubEnv('no_proxy', '127.0.0.1');
  const seen = { refreshes: 0, pair: null as Pair | null };
  const accounts = AccountsModule.forRoot({
    tokens: { guard: 'jwt' },
    actions: { refreshToken: (_, next) => (seen.refreshes++, next()) },
  });
  const app = await startJwtApp({}, { module: { imports: [accounts] } });
  const api = createApi(app.url, {
    get: async () => seen.pair,
    set: async (pair) => {
      seen.pair = pair;
    },
  });
  seen.pair = (await api.post('/token', ANN)).data;
  const me = () =>
    api.get('/jwt/me').then(
      ({ data }) => data.id,
      (error) => error.response.status,
    );
  travel(16 * MINUTE);
  return { ...app, api, seen, me };
}

it('docs/tokens.md shows the very client that runs here', () => {
  expect(readFileSync('docs/tokens.md', 'utf8')).toContain(
    readFileSync('test/docs/samples/api-client.ts', 'utf8'),
  );
});

it('the Axios client refreshes once for many requests, and repeats each with its body', async () => {
  const { api, seen, me } = await start();
  const confirming = api.post('/user/confirm-password', ANN).then(({ status }) => status);
  expect(await Promise.all([confirming, me(), me(), me()])).toEqual([201, 1, 1, 1]);
  expect(seen.refreshes).toBe(1);
});

it('the Axios client keeps its pair through an outage, and drops it once the login has ended', async () => {
  const { seen, me, store, auth } = await start();
  const down = vi.spyOn(store, 'get').mockRejectedValue(unavailable('The store', 'down'));
  expect(await me()).toBe(503);
  down.mockRestore();
  expect(await me()).toBe(1);
  await auth.logoutEverywhere({ id: 1 });
  expect([await me(), seen.pair, await me(), seen.refreshes]).toEqual([401, null, 401, 3]);
});
