import { describe, expect, it, vi } from 'vitest';
import { FloodControl, MAX_HELD } from '../../src/guards/password/flood-control.js';
import { RequestContext } from '../../src/guards/request-context.js';
import { busy, HashQueue } from '../../src/hashing/hash-queue.js';
import { getUserProviderToken, Hasher } from '../../src/index.js';
import { startSite } from '../e2e/accounts/people.js';
import { startApp, type TestApp } from '../support/app.js';
import { recordQueries } from '../support/database.js';
import { cleanUp, pause } from '../support/lifecycle.js';
import { ANN, BOB } from '../support/users.js';

const NO_QUEUE = { auth: { hashing: { rounds: 4, maxQueue: 0 } } };

/** Takes every hashing thread until `release`. */
function occupy({ nest }: Pick<TestApp, 'nest'>) {
  const queue = nest.get(Hasher).queue!;
  const gate = pause();
  for (let thread = 0; thread < HashQueue.threads; thread++) void queue.run(gate.wait);
  cleanUp(gate.release);
  return { queue, release: gate.release };
}

describe('a flood of logins', () => {
  it('is told when to retry, and leaves a known browser its turn, for its own account only', async () => {
    const app = await startApp(NO_QUEUE);
    const known = (await app.login()).dropSession();
    const forged = app.browser({ cookie: `known_device=1.${'a'.repeat(16)}.${'b'.repeat(43)}` });
    const { release } = occupy(app);
    const waiting = known.copy().post('/login', ANN);
    const refused = await Promise.all([
      app.browser().post('/login', ANN),
      forged.post('/login', ANN),
      known.post('/login', BOB),
    ]);
    expect(refused.map(({ status, headers }) => [status, headers['retry-after']])).toEqual(
      Array(3).fill([503, '2']),
    );
    release();
    expect((await waiting).status).toBe(302);
  });

  it('looks up no more of a burst than the queue has places for', async () => {
    const app = await startApp({ ...NO_QUEUE, trustProxy: true });
    const gate = pause();
    const provider = app.nest.get(getUserProviderToken('users'));
    const lookUp = vi.spyOn(provider, 'retrieveByCredentials').mockImplementation(gate.wait);
    const statuses: number[] = [];
    const logins = Array.from({ length: HashQueue.threads + 5 }, async (_, index) => {
      const { status } = await app.browser({ 'x-forwarded-for': `203.0.113.${index}` }).post('/login', ANN);
      if (statuses.push(status) === 5) gate.release();
    });
    await Promise.all(logins);
    expect([statuses.slice(0, 5), lookUp.mock.calls.length]).toEqual([Array(5).fill(503), HashQueue.threads]);
  });

  it("asks no database for a stranger's form on Accounts' login page", async () => {
    const app = await startSite({}, NO_QUEUE);
    const tab = await app.open('/login');
    occupy(app);
    const queries = recordQueries(app.dataSource);
    await tab.submit('Log in', ANN);
    expect([tab.reply.status, tab.reply.headers['retry-after'], queries]).toEqual([503, '2', []]);
  });

  it('holds a bounded number of refusals, and sends the rest at once', async () => {
    const flood = new FloodControl(undefined, new RequestContext());
    const sent: number[] = [];
    const refusals = Array.from({ length: MAX_HELD + 2 }, (_, index) =>
      flood.hold({ setHeader: vi.fn() } as never, busy()).catch(() => sent.push(index)),
    );
    await Promise.race(refusals);
    expect(sent).toEqual([MAX_HELD, MAX_HELD + 1]);
  });

  it('lets known browsers and the others take turns', async () => {
    const queue = new HashQueue(2);
    const gates = Array.from({ length: HashQueue.threads }, pause);
    for (const gate of gates) void queue.run(gate.wait);
    const order: string[] = [];
    const runs = ['other', 'other', 'known', 'known'].map((who) => {
      queue.isPreferred = () => who === 'known';
      return queue.run(() => order.push(who));
    });
    gates[0]!.release();
    await Promise.all(runs);
    expect(order).toEqual(['known', 'other', 'known', 'other']);
  });
});
