import { Redis } from 'ioredis';
import { describe, expect, it } from 'vitest';
import { memoryStore, Records, sqlStore } from '../../src/index.js';
import { redisStore } from '../../src/adapters/redis/index.js';
import { storeContract } from '../../src/testing/index.js';
import { createDataSource, createRedis } from '../support/database.js';
import { DB, REDIS_URL, STORE } from '../support/environment.js';
import { cleanUp, HOUR } from '../support/lifecycle.js';

const onSql = {
  [`sqlStore on ${DB}`]: async () => sqlStore({ dataSource: await createDataSource() }).open(),
};
const onRedis = {
  'redisStore with node-redis': async () => redisStore({ ...(await createRedis()), timeout: '30s' }),
  'redisStore with ioredis': async () => {
    const { prefix } = await createRedis();
    const client = new Redis(REDIS_URL);
    cleanUp(() => client.quit());
    return redisStore({ client, prefix, timeout: '30s' });
  },
};
const stores =
  STORE === 'redis'
    ? onRedis
    : { ...onSql, ...(DB === 'sqljs' && { memoryStore: async () => memoryStore() }) };

describe.each(Object.entries(stores))('%s', (_, open) => {
  storeContract(it, open);

  it('loses none of many parallel updates of a record', async () => {
    const records = new Records<{ count: number }>(await open(), 'test');
    await records.put({ id: 'one', owner: null, value: { count: 0 }, expiresAt: Date.now() + HOUR });
    await Promise.all(
      Array.from({ length: 20 }, () =>
        records.update('one', ({ value }) => ({ value: { count: value.count + 1 } })),
      ),
    );
    expect((await records.get('one'))?.value).toEqual({ count: 20 });
  });

  it('takes a record of another format for an outage, and an impossible id for none', async () => {
    const store = await open();
    await new Records(store, 'test', 2).put({
      id: 'one',
      owner: null,
      value: {},
      expiresAt: Date.now() + HOUR,
    });
    const records = new Records(store, 'test');
    await expect(records.get('one')).rejects.toMatchObject({ code: 'auth_unavailable' });
    for (const id of ['one ', 'あ', '\0', '', {}, undefined])
      expect(await records.get(id as string)).toBe(null);
  });
});
