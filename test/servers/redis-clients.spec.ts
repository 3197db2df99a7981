import { createClient, RESP_TYPES } from 'redis';
import { createClient as createClient4 } from 'redis4';
import { describe, expect, it, vi } from 'vitest';
import { redisStore, type RedisClient } from '../../src/adapters/redis/index.js';
import { storeContract } from '../../src/testing/index.js';
import { createRedis } from '../support/database.js';
import { REDIS_URL, STORE } from '../support/environment.js';
import { cleanUp, HOUR, logs } from '../support/lifecycle.js';
import { CLIENTS } from '../support/redis-relay.js';

async function connect4(legacyMode: boolean) {
  const client = await createClient4({ url: REDIS_URL, legacyMode }).connect();
  cleanUp(() => client.disconnect());
  return client;
}

async function connect5(options: Parameters<typeof createClient>[0]) {
  const client = await createClient({ url: REDIS_URL, ...options }).connect();
  cleanUp(() => client.destroy());
  return client;
}

const typeMapping = { [RESP_TYPES.BLOB_STRING]: Buffer, [RESP_TYPES.NUMBER]: String };
const SET_UPS: Record<string, () => Promise<RedisClient>> = {
  'node-redis 4': () => connect4(false),
  'node-redis 4 in legacy mode': () => connect4(true),
  'node-redis with a Buffer type mapping': () => connect5({ commandOptions: { typeMapping } }),
  'node-redis with a client-side cache': () => connect5({ RESP: 3, clientSideCache: {} }),
};

const record = () => ({ kind: 'test', id: 'one', owner: null, data: 'text', expiresAt: Date.now() + HOUR });

async function open(client: RedisClient, timeout = 30_000) {
  return redisStore({ client, prefix: (await createRedis()).prefix, timeout });
}

describe.runIf(STORE === 'redis')('redisStore', () => {
  describe.each(Object.entries(SET_UPS))('on %s', (_, connect) =>
    storeContract(it, async () => open(await connect())),
  );

  it('says at start-up that it cannot use a client that only takes callbacks', async () => {
    const legacy = (await connect5({})).legacy() as unknown as RedisClient;
    expect(() => redisStore({ client: legacy })).toThrow('not client.legacy()');
  });

  it.each(Object.entries(CLIENTS))(
    'on %s, does not take a blocked event loop for a slow Redis',
    async (_, connect) => {
      const client = await connect(REDIS_URL);
      const store = await open(client, 500);
      const stored = record();
      await store.put(stored);
      const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 600);
      const get = client.get.bind(client) as (key: string) => Promise<unknown>;
      vi.spyOn(client, 'get').mockImplementationOnce(
        ((key: string) => (queueMicrotask(block), get(key))) as never,
      );
      expect(await store.get('test', 'one')).toEqual(stored);
      const counting = store.increment('key', HOUR);
      block();
      expect((await counting).count).toBe(1);
    },
  );

  it('works, and warns once, on a server that puts two keys of one slot apart', async () => {
    const { client } = await createRedis();
    const store = await open({
      get: (key) => client.get(key),
      eval: (script: string, options: { keys: string[] }) =>
        options.keys.length > 1
          ? Promise.reject(new Error("CROSSSLOT Keys in request don't hash to the same slot"))
          : client.eval(script, options),
    });
    expect([
      await store.create(record()),
      await store.create(record()),
      await store.delete('test', 'one'),
    ]).toEqual([true, false, true]);
    const { expiresAt } = await store.increment('key', HOUR);
    await store.decrement('key', expiresAt);
    expect((await store.increment('key', HOUR)).count).toBe(1);
    expect(logs.lines).toEqual([expect.stringContaining('can take effect twice')]);
  });
});
