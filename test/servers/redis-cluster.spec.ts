import { Cluster } from 'ioredis';
import { createCluster } from 'redis';
import { createCluster as createCluster4 } from 'redis4';
import { beforeAll, describe, expect, it } from 'vitest';
import { memoryStore } from '../../src/index.js';
import { redisStore, type RedisClient } from '../../src/adapters/redis/index.js';
import { storeContract } from '../../src/testing/index.js';
import { firstRelease, hasFirstRelease } from '../releases/first-release.js';
import { KEY, startInstance, thisRelease } from '../releases/instance.js';
import { startApp } from '../support/app.js';
import { uniqueName } from '../support/database.js';
import { STORE } from '../support/environment.js';
import { cleanUp, HOUR, logs } from '../support/lifecycle.js';
import { startRedisCluster } from '../support/servers.js';
import { ANN, seededDataSource } from '../support/users.js';

const ignore = () => {};
const CLIENTS: Record<string, (url: string) => Promise<RedisClient>> = {
  async 'node-redis 4'(url) {
    const client = createCluster4({ rootNodes: [{ url }] }).on('error', ignore);
    await client.connect();
    cleanUp(() => client.disconnect());
    return client;
  },
  async 'node-redis 5'(url) {
    const client = await createCluster({ rootNodes: [{ url }] })
      .on('error', ignore)
      .connect();
    cleanUp(() => client.destroy());
    return client;
  },
  async ioredis(url) {
    const client = new Cluster([url], { keyPrefix: 'shop:' }).on('error', ignore);
    await client.ping();
    cleanUp(() => client.disconnect());
    return client;
  },
};

describe.runIf(STORE === 'redis')('Redis Cluster', () => {
  let nodes: Awaited<ReturnType<typeof startRedisCluster>>;
  beforeAll(async () => void (nodes = await startRedisCluster()));

  describe.each(Object.entries(CLIENTS))('on %s', (_, connect) => {
    const open = async (prefix?: string) =>
      redisStore({ client: await connect(nodes[0]!.url), prefix, timeout: '30s' });

    storeContract(it, open);

    it.runIf(hasFirstRelease).each(['[a]*', '{tag}'])(
      "moves the first release's records off every shard at start-up, with the prefix %s",
      async (start) => {
        const [dataSource, store] = [await seededDataSource(), await open(`${start}${uniqueName()}:`)];
        const old = await startInstance(firstRelease(), { dataSource, auth: () => ({ store }) });
        // These users have no row, so only a scan of the keys can find their records.
        const users = Array.from({ length: 20 }, (_, index) => ({ id: index + 10 }));
        for (const user of [...users, { id: 1 }]) await old.twoFactor().import(user, KEY);
        const [kept, revoked] = [await old.issue(), await old.issue()];
        const upgrade = () => startInstance(thisRelease, { dataSource, auth: () => ({ store }) });
        expect(await (await upgrade()).whoHas(revoked)).toBe(1);
        await old.auth.guard('api').revoke({ id: 1 }, revoked.id);
        expect(await (await upgrade()).whoHas(revoked)).toBe(401);

        const later = await startInstance(thisRelease, {
          dataSource,
          auth: () => ({ store: memoryStore() }),
        });
        for (const user of users) expect(await later.twoFactor().isEnabled(user)).toBe(true);
        expect([await later.whoHas(kept), logs.lines]).toEqual([1, []]);
      },
    );

    it.each(['auth:', '{auth}:'])(
      'sends each command to its own shard, with the prefix %s',
      async (prefix) => {
        const app = await startApp({ auth: { store: await open(prefix) } });
        for (const node of nodes) await node.cli('config', 'resetstat');
        for (let round = 0; round < 5; round++) {
          const browser = await app.login({ ...ANN, remember: true });
          expect(await browser.dropSession().who()).toBe(1);
          await browser.post('/logout');
          expect(await browser.who()).toBe(401);
        }
        for (const node of nodes) expect(await node.cli('info', 'errorstats')).not.toMatch(/MOVED|CROSSSLOT/);
        expect(logs.lines).toEqual([]);
      },
    );
  });

  it('with a dead shard, still reads the records of the others, on every client', async () => {
    const [first, , dying] = await startRedisCluster();
    const ids = Array.from({ length: 30 }, (_, index) => `id${index}`);
    const stores = [];
    for (const [name, connect] of Object.entries(CLIENTS)) {
      const store = redisStore({ client: await connect(first!.url), prefix: `${name}:`, timeout: '2s' });
      for (const id of ids)
        await store.put({ kind: 'test', id, owner: null, data: id, expiresAt: Date.now() + HOUR });
      const lost = (await dying!.cli('keys', `*${name}:v1:record:*`))
        .split('\n')
        .map((key) => key.split(':').pop());
      expect(lost.length).toBeGreaterThan(3);
      stores.push({ name, store, lost });
    }
    await dying!.stop();

    for (const { name, store, lost } of stores) {
      const read = (id: string) =>
        store.get('test', id).then(
          (record) => record?.data,
          ({ code }) => code,
        );
      expect(await Promise.all(ids.map(read)), name).toEqual(
        ids.map((id) => (lost.includes(id) ? 'auth_unavailable' : id)),
      );
    }
  });
});
