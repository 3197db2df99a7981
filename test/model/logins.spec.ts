import session from 'express-session';
import fc from 'fast-check';
import { it, vi } from 'vitest';
import { sqlStore } from '../../src/index.js';
import { startApp } from '../support/app.js';
import { createDataSource } from '../support/database.js';
import { DAY, travel } from '../support/lifecycle.js';
import { seededDataSource } from '../support/users.js';
import { accountsFor } from './lasting-steps.js';
import { begin, finish, guards, steps } from './steps.js';

it.each([true, false])(
  'agrees with a model of who is logged in, owes a code or holds a token (sessions expire: %s)',
  { timeout: 600_000 },
  async (sessionsExpire) => {
    const [dataSource, storeDatabase] = [await seededDataSource(), await createDataSource()];
    const app = await startApp({
      dataSource,
      auth: {
        guards,
        store: sqlStore({ dataSource: storeDatabase }),
        ...(!sessionsExpire && { session: { store: new session.MemoryStore() } }),
      },
      module: { imports: [accountsFor(() => dataSource)] },
    });
    // The clock moves only when told to, and by a millisecond a step.
    vi.useFakeTimers({ toFake: ['Date'] });
    await fc.assert(
      fc.asyncProperty(fc.array(steps, { minLength: 50, maxLength: 90, size: 'max' }), async (sequence) => {
        const world = await begin(app, storeDatabase, sessionsExpire);
        for (const { play } of sequence) {
          travel(1);
          await play(world);
        }
        await finish(world);
        travel(40 * DAY);
      }),
      { numRuns: Number(process.env.TEST_RUNS ?? 40), endOnFailure: !process.env.TEST_SHRINK },
    );
  },
);
