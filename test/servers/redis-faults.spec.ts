import { describe, expect, it } from 'vitest';
import { redisStore } from '../../src/adapters/redis/index.js';
import { startApp } from '../support/app.js';
import { createRedis } from '../support/database.js';
import { STORE } from '../support/environment.js';
import { HOUR, MINUTE, travel } from '../support/lifecycle.js';
import { expectSound, FLOWS, guards, REMEMBER } from '../support/outage-flows.js';
import { CLIENTS, startRelay } from '../support/redis-relay.js';
import { startRedis } from '../support/servers.js';
import { ANN, ROOT } from '../support/users.js';

/** A store behind a relay, and another on the same keys with a sound connection. */
async function behindRelay(name: keyof typeof CLIENTS, timeout = 30_000) {
  const { client: direct, prefix } = await createRedis();
  const relay = await startRelay();
  const client = await CLIENTS[name](relay.url);
  /** Ends the fault, and waits until Redis has run all that was still on its way. */
  const heal = async () => {
    const sprung = relay.heal();
    await expect.poll(() => client.ping(), { interval: 5, timeout: 20_000 }).toBe('PONG');
    return sprung;
  };
  const sound = redisStore({ client: direct, prefix, timeout: '30s' });
  const counts = async () =>
    Promise.all((await direct.keys(`${prefix}v1:counter:login:*`)).map((key) => direct.hGet(key, 'count')));
  return { relay, heal, sound, counts, store: redisStore({ client, prefix, timeout }) };
}

describe.runIf(STORE === 'redis')('when Redis runs a script and its answer is lost', () => {
  it('ioredis sends it again, and it takes effect once and gives the first answer', async () => {
    const { relay, heal, store, sound } = await behindRelay('ioredis');
    const resent = async <T>(call: () => Promise<T>) => {
      relay.atScript(1, 'lose');
      const answer = await call();
      expect(await heal()).toBe(true);
      return answer;
    };
    const record = { kind: 'test', id: 'one', owner: null, data: 'first', expiresAt: Date.now() + HOUR };
    expect(await resent(() => store.create(record))).toBe(true);
    expect(await resent(() => store.create(record))).toBe(false);
    expect(await resent(() => store.replace({ ...record, data: 'second' }, 'first'))).toBe(true);
    expect(await resent(() => store.delete('test', 'one'))).toBe(true);
    expect(await resent(() => store.delete('test', 'one'))).toBe(false);

    await sound.increment('key', HOUR);
    const { count, expiresAt } = await resent(() => store.increment('key', HOUR));
    await resent(() => store.decrement('key', expiresAt));
    expect([count, (await sound.increment('key', HOUR)).count]).toEqual([2, 2]);
  });

  describe.each(['ioredis', 'node-redis'] as const)('on %s', (name) => {
    it(
      'no flow lets anybody in, logs anybody out or leaves a count behind',
      { timeout: 300_000 },
      async () => {
        const { relay, heal, store, counts } = await behindRelay(name);
        const app = await startApp({ auth: { guards, store } });
        for (const [title, flow] of Object.entries(FLOWS)) {
          for (let step = 1, sprung = true; sprung; step++) {
            const browser = await flow.prepare(app);
            relay.atScript(step, 'lose');
            const reply = await flow.act(browser);
            sprung = await heal();
            const what = `${title}, script ${step}`;
            // Only ioredis sends it again. node-redis reports the lost connection.
            if (name === 'ioredis') expect(reply.status, what).toBeLessThan(400);
            await expectSound(flow, browser, reply, { what, mayHaveRun: true });
            expect(await counts(), what).toEqual([]);
            for (const id of [1, 2]) await app.auth.logoutEverywhere({ id });
          }
        }
      },
    );
  });
});

describe.runIf(STORE === 'redis')('when Redis stalls past the timeout', () => {
  it.each(['ioredis', 'node-redis'] as const)(
    'right passwords lock nobody out, on any instance (%s)',
    async (name) => {
      const { relay, heal, store, sound } = await behindRelay(name, 100);
      const stalled = await startApp({ auth: { store, throttle: { limit: 2, perAddress: { limit: 2 } } } });
      const other = await startApp({
        dataSource: stalled.dataSource,
        auth: { store: sound, throttle: { limit: 2, perAddress: { limit: 2 } } },
      });
      relay.stall();
      for (let round = 0; round < 5; round++)
        expect((await stalled.browser().post('/login', ANN)).status).toBe(503);
      await heal();
      expect(await (await other.login()).who()).toBe(1);
    },
  );
});

describe.runIf(STORE === 'redis')('when Redis is full', () => {
  it('those who are logged in stay so, and can log out', async () => {
    const redis = await startRedis({ 'maxmemory-policy': 'noeviction' });
    const store = redisStore({ client: await CLIENTS['node-redis'](redis.url), timeout: '30s' });
    const app = await startApp({ auth: { guards, store } });
    const [plain, remembered, twoGuards] = [await app.login(), await app.login(REMEMBER), await app.login()];
    const returning = (await app.login(REMEMBER)).dropSession();
    await twoGuards.post('/login', { ...ROOT, guard: 'admin' });
    await redis.cli('config', 'set', 'maxmemory', '1');
    // Now each request is due to note its activity.
    travel(5 * MINUTE);

    expect([await plain.who(), (await app.browser().post('/login', ANN)).status]).toEqual([1, 503]);
    for (const browser of [plain, remembered, twoGuards, returning]) {
      const copy = browser.copy();
      expect((await browser.post('/logout')).status).toBe(200);
      expect([await browser.who(), await copy.who()]).toEqual([401, 401]);
    }
    expect(await twoGuards.who('/admin/me')).toBe(1);
  });
});
