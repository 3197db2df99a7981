import { createServer, connect, type AddressInfo, type Socket } from 'node:net';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { RedisStore } from 'connect-redis';
import { describe, expect, it, vi } from 'vitest';
import { accessTokenGuard, sessionGuard } from '../../src/index.js';
import { redisStore } from '../../src/store/redis/index.js';
import { run, startApp } from '../support/app.js';
import { createRedis } from '../support/database.js';
import { REDIS_URL, STORE } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import { ANN } from '../support/users.js';

/** A local relay in front of Redis that the test can cut or stall. */
async function relay() {
  const state = { mode: 'open' as 'open' | 'cut' | 'stalled', sockets: new Set<Socket>() };
  const { hostname, port } = new URL(REDIS_URL);
  const server = createServer((client) => {
    if (state.mode === 'cut') return void client.destroy();
    const redis = connect(Number(port || 6379), hostname);
    for (const socket of [client, redis]) {
      state.sockets.add(
        socket.on('error', () => {}).on('close', () => [client, redis].map((one) => one.destroy())),
      );
    }
    client.on('data', (data) => state.mode === 'open' && redis.write(data));
    redis.pipe(client);
  });
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  const drop = () => state.sockets.forEach((socket) => socket.destroy());
  cleanUp(() => (drop(), server.close()));
  const url = Object.assign(new URL(REDIS_URL), {
    host: `127.0.0.1:${(server.address() as AddressInfo).port}`,
  }).href;
  return { url, state, drop };
}

const CLIENTS = {
  async 'node-redis'(url: string) {
    const client = await createClient({ url, socket: { reconnectStrategy: 20 } })
      .on('error', () => {})
      .connect();
    cleanUp(() => client.destroy());
    return client;
  },
  async ioredis(url: string) {
    const client = new Redis(url, { retryStrategy: () => 20 }).on('error', () => {});
    cleanUp(() => client.disconnect());
    return client;
  },
};

describe.runIf(STORE === 'redis')('redisStore', () => {
  it('gives every key an expiry, and names one key in each command', async () => {
    const { client, prefix } = await createRedis();
    const scripts = vi.spyOn(client, 'eval');
    const guards = { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };
    const app = await startApp({ auth: { guards, store: redisStore({ client, prefix }) } });
    await app.browser().post('/login', { ...ANN, password: 'wrong' });
    const browser = await app.login({ ...ANN, remember: true });
    await app.auth.guard('api').issue({ id: 1 }, { name: 'for ever' });
    expect((await run(browser.dropSession(), (auth) => auth.logoutOtherDevices(ANN.password))).result).toBe(
      true,
    );

    const keys = await client.keys(`${prefix}*`);
    expect(new Set(keys.map((key) => key.split(':')[2]))).toEqual(new Set(['record', 'owner', 'counter']));
    for (const key of keys) expect(await client.pTTL(key), key).toBeGreaterThan(0);
    expect(new Set(scripts.mock.calls.map(([, options]) => options?.keys?.length))).toEqual(new Set([1]));
  });

  it('works beside connect-redis as the session store', async () => {
    const { client, prefix } = await createRedis();
    const app = await startApp({ auth: { session: { store: new RedisStore({ client, prefix }) } } });
    const browser = await app.login();
    const copy = browser.copy();
    expect([await browser.who(), (await client.keys(`${prefix}*`)).length]).toEqual([1, 1]);
    await browser.post('/logout');
    expect([await browser.who(), await copy.who()]).toEqual([401, 401]);
  });

  it.each(Object.entries(CLIENTS))(
    'F18 with %s, answers 503 while Redis is stalled or gone, and then goes on',
    async (_, open) => {
      const { prefix } = await createRedis();
      const { url, state, drop } = await relay();
      const app = await startApp({
        auth: { store: redisStore({ client: await open(url), prefix, timeout: '1s' }) },
      });
      const browser = await app.login();
      state.mode = 'stalled';
      expect(await browser.who()).toBe(503);
      state.mode = 'cut';
      drop();
      expect(await browser.who()).toBe(503);
      state.mode = 'open';
      await expect.poll(() => browser.who(), { timeout: 20_000 }).toBe(1);
    },
  );
});
