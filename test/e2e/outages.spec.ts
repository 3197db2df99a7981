import session from 'express-session';
import { describe, expect, it, vi } from 'vitest';
import { getUserProviderToken, memoryStore } from '../../src/index.js';
import { run, startApp } from '../support/app.js';
import { PAGE } from '../support/browser.js';
import { sql } from '../support/database.js';
import { ADAPTER, STORE } from '../support/environment.js';
import { logs, MINUTE, pause, travel } from '../support/lifecycle.js';
import { expectSound, FLOWS, guards, REMEMBER } from '../support/outage-flows.js';
import { FAULTS, saboteur, STORE_STATES, whileStoreIs } from '../support/saboteur.js';
import { ANN } from '../support/users.js';

/** The writes that a flow can do without: lifting the throttle, keeping the intended page, and noting a use. */
function isBookkeeping(title: string, method: string, [first]: unknown[]) {
  if (title === 'a redirect to the login page') return true;
  if (method === 'put') return (first as { kind: string }).kind === 'throttle_reset';
  return method === 'replace' && title === 'a request';
}

describe.each(Object.entries(FLOWS))('%s', (title, flow) => {
  it(
    'lets nobody in, locks nobody out and logs nobody out, whatever happens to any one call',
    { timeout: 300_000 },
    async () => {
      // The other runs have the SQL store and Redis.
      const inMemory = ADAPTER === 'fastify' && { store: memoryStore() };
      const app = await startApp({ auth: { guards, throttle: { limit: 3 }, ...inMemory } });
      const during = saboteur(app);
      for (const fault of FAULTS) {
        for (let step = 1; ; step++) {
          const browser = await flow.prepare(app);
          const { reply, struck, args } = await during(fault, step, () => flow.act(browser));
          const what = `call ${step}, ${struck}: ${fault}`;
          const isOptional = struck !== '' && isBookkeeping(title, struck, args);
          if (!struck) expect([step > 1, reply.status < 400], what).toEqual([true, true]);
          else if (fault === 'fails' && !isOptional) expect(reply.status, what).toBeGreaterThanOrEqual(500);
          else if (fault === 'twice' || (fault === 'fails' && isOptional))
            expect(reply.status, what).toBeLessThan(400);
          await expectSound(flow, browser, reply, { what, mayHaveRun: !['fails', 'lost'].includes(fault) });
          // Redis reads a list record by record, so logins left over would add calls without end.
          for (const id of [1, 2]) await app.auth.logoutEverywhere({ id });
          // No one can tell a count that a store made twice from two attempts. Our stores never do that.
          if (fault === 'twice' && struck === 'increment') travel(15 * MINUTE);
          if (!struck) break;
        }
      }
    },
  );

  it.each(STORE_STATES)('works, or is a 503 that changes nobody, while the store is %s', async (state) => {
    // test/servers/redis-states.spec.ts has a real Redis refuse.
    const app = await startApp({
      auth: { guards, audit: true, ...(STORE === 'redis' && { store: memoryStore() }) },
    });
    const browser = await flow.prepare(app);
    const reply = await whileStoreIs(app, state, () => flow.act(browser));
    expect(reply.status < 400 || reply.status).toBe(flow.worksWhile?.includes(state) || 503);
    await expectSound(flow, browser, reply, { what: state, mayHaveRun: false });
  });
});

describe('the throttle', () => {
  const WRONG = { ...ANN, password: 'wrong' };

  it.each([
    ['lost', 'increment'],
    ['late', 'increment'],
    ['fails', 'decrement'],
  ] as const)('does not count right passwords against a user (%s %s)', async (fault, method) => {
    const app = await startApp();
    const during = saboteur(app);
    const attempt = async (body: object) => (await app.browser().post('/login', body)).status;
    // The second counter is that of the account at this address.
    for (let round = 0; round < 5; round++)
      expect((await during(fault, 2, () => attempt(ANN), method)).reply).toBe(500);
    const statuses = [await attempt(ANN)];
    for (let round = 0; round < 6; round++) statuses.push(await attempt(WRONG));
    expect(statuses).toEqual([302, 401, 401, 401, 401, 401, 429]);
  });

  it.each(['fails', 'lost', 'late'] as const)('gives no guess for free when a call %s', async (fault) => {
    const app = await startApp();
    const during = saboteur(app);
    const guess = async () => (await app.browser().post('/login', WRONG)).status;
    const statuses = [];
    for (let step = 1; step <= 12; step++)
      statuses.push((await during(fault, step, guess)).reply, await guess());
    expect(statuses.filter((status) => status === 401).length).toBeLessThanOrEqual(5);
    expect(statuses.at(-1)).toBe(429);
  });
});

describe('a revocation', () => {
  it.each(['logoutEverywhere', 'revokeLogin'] as const)(
    'by %s also ends a login that is being replaced at that moment',
    async (how) => {
      const app = await startApp();
      const [owner, thief] = [await app.login(), await app.login()];
      const { id } = (await run(owner, (auth) => auth.logins())).result.find(({ current }) => !current)!;
      // The owner has found the thief's login, and the thief has seen that it is alive. The owner deletes it first.
      const gates = [pause(), pause()];
      const waiting = [...gates];
      const remove = app.store.delete.bind(app.store);
      vi.spyOn(app.store, 'delete').mockImplementation(async (kind, given) => {
        if (given === id) await waiting.shift()?.wait();
        return remove(kind, given);
      });
      const revoking = run(owner, (auth) =>
        how === 'revokeLogin' ? auth.revokeLogin(id) : auth.logoutEverywhere(),
      );
      await gates[0]!.reached;
      const moving = run(thief, (auth) => auth.logoutOtherDevices(ANN.password));
      await gates[1]!.reached;
      gates[0]!.release();
      await revoking;
      gates[1]!.release();
      await moving;
      expect(await thief.who()).toBe(401);
    },
  );
});

describe('an outage', () => {
  it('of the users table is a 503, and puts no secret into the log', async () => {
    const app = await startApp({ auth: { guards } });
    const browser = await app.login(REMEMBER);
    const changing = run(browser, async (auth) => {
      const provider = app.nest.get(getUserProviderToken('users'));
      const update = provider.updatePassword.bind(provider);
      vi.spyOn(provider, 'updatePassword').mockImplementation((...args) =>
        sql(app.dataSource, 'ALTER TABLE users RENAME TO gone').then(() => update(...args)),
      );
      await auth.changePassword({ id: 1 }, 'new-secret');
    });
    expect((await changing).body).toEqual({
      statusCode: 503,
      code: 'auth_unavailable',
      message: expect.not.stringContaining('users'),
    });
    expect([await browser.who(), (await app.browser().post('/login', ANN)).status]).toEqual([503, 503]);
    expect(logs.lines.join()).toMatch(/^(?![^]*(\$2b|secret))[^]*users/);
    await sql(app.dataSource, 'ALTER TABLE gone RENAME TO users');
    expect(await browser.who()).toBe(1);
  });

  it.runIf(ADAPTER === 'express')(
    'under an express-session that the app mounts is a 503, and keeps its cookie',
    async () => {
      const store = new session.MemoryStore();
      const own = session({ store, secret: 'its own', resave: false, saveUninitialized: false });
      const browser = await (await startApp({ before: (nest) => nest.use(own) })).login();
      store.emit('disconnect');
      expect(await browser.get('/me', PAGE)).toMatchObject({ status: 503, setCookies: [] });
      store.emit('connect');
      expect(await browser.who()).toBe(1);
    },
  );

  it("of an app's own session store is a 5xx, also where express-session would go on without one", async () => {
    const store = new session.MemoryStore();
    const browser = await (await startApp({ auth: { session: { store } } })).login();
    vi.spyOn(store, 'get').mockImplementationOnce((_, done) => done(new Error('down')));
    expect(await browser.who()).toBe(500);
    store.emit('disconnect');
    expect(await browser.who()).toBe(503);
    store.emit('connect');
    expect(await browser.who()).toBe(1);
  });
});
