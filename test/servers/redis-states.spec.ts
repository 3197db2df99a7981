import { createClient } from 'redis';
import { describe, expect, it } from 'vitest';
import { redisStore } from '../../src/adapters/redis/index.js';
import { startAccounts, submit, who } from '../e2e/accounts/support.js';
import { startApp } from '../support/app.js';
import { STORE } from '../support/environment.js';
import { cleanUp } from '../support/lifecycle.js';
import { expectSound, FLOWS, guards } from '../support/outage-flows.js';
import { STORE_STATES } from '../support/saboteur.js';
import { startRedis } from '../support/servers.js';
import { ANN } from '../support/users.js';

/** A primary that has lost its replicas refuses every write, as a replica does. */
const SETTINGS = { 'read-only': 'min-replicas-to-write', full: 'maxmemory' };

async function ownRedis() {
  const client = await createClient({ url: (await startRedis()).url }).connect();
  cleanUp(() => client.destroy());
  async function whileItIs<T>(state: keyof typeof SETTINGS, work: () => Promise<T>) {
    await client.configSet(SETTINGS[state], '1');
    return work().finally(() => client.configSet(SETTINGS[state], '0'));
  }
  return { store: redisStore({ client, timeout: '30s' }), whileItIs };
}

describe.runIf(STORE === 'redis')('a real Redis', () => {
  it.each(STORE_STATES)(
    'that is %s lets each flow work, or fail with a 503 that changes nobody',
    async (state) => {
      const { store, whileItIs } = await ownRedis();
      const app = await startApp({ auth: { guards, store, audit: true } });
      for (const [title, flow] of Object.entries(FLOWS)) {
        const browser = await flow.prepare(app);
        const reply = await whileItIs(state, () => flow.act(browser));
        expect(reply.status < 400 || reply.status, title).toBe(flow.worksWhile?.includes(state) || 503);
        await expectSound(flow, browser, reply, { what: title, mayHaveRun: false });
      }
    },
  );

  it('that is full lets a browser log out through Accounts', async () => {
    const { store, whileItIs } = await ownRedis();
    const browser = (await startAccounts({}, { auth: { store } })).pages();
    await browser.get('/login');
    await submit(browser, '/login', ANN);
    const copy = browser.copy();
    expect(await who(copy)).toBe(1);
    const { status } = await whileItIs('full', () => submit(browser, '/logout'));
    expect([status, await who(browser), await who(copy)]).toEqual([302, 401, 401]);
  });
});
