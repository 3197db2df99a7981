import { RedisStore } from 'connect-redis';
import { describe, expect, it } from 'vitest';
import { accessTokenGuard, sessionGuard } from '../../src/index.js';
import { redisStore } from '../../src/adapters/redis/index.js';
import { run, startApp } from '../support/app.js';
import { createRedis } from '../support/database.js';
import { STORE } from '../support/environment.js';
import { CLIENTS, startRelay } from '../support/redis-relay.js';
import { ANN } from '../support/users.js';

describe.runIf(STORE === 'redis')('redisStore', () => {
  it('gives every key an expiry', async () => {
    const { client, prefix } = await createRedis();
    const guards = { web: sessionGuard({ provider: 'users' }), api: accessTokenGuard({ provider: 'users' }) };
    const app = await startApp({ auth: { guards, store: redisStore({ client, prefix }) } });
    await app.browser().post('/login', { ...ANN, password: 'wrong' });
    const browser = await app.login({ ...ANN, remember: true });
    await app.auth.guard('api').issue({ id: 1 }, { name: 'for ever' });
    expect((await run(browser.dropSession(), (auth) => auth.logoutOtherDevices(ANN.password))).result).toBe(
      true,
    );

    const keys = await client.keys(`${prefix}*`);
    expect(new Set(keys.map((key) => key.split(':')[2]))).toEqual(
      new Set(['record', 'owner', 'counter', 'receipt']),
    );
    for (const key of keys) expect(await client.pTTL(key), key).toBeGreaterThan(0);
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
    'with %s, answers 503 while Redis is stalled or gone, and then goes on',
    async (_, open) => {
      const { prefix } = await createRedis();
      const relay = await startRelay();
      const app = await startApp({
        auth: { store: redisStore({ client: await open(relay.url), prefix, timeout: '1s' }) },
      });
      const browser = await app.login();
      relay.stall();
      expect(await browser.who()).toBe(503);
      relay.cut();
      expect(await browser.who()).toBe(503);
      relay.heal();
      await expect.poll(() => browser.who(), { timeout: 20_000 }).toBe(1);
    },
  );
});
