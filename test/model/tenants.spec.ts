import session from 'express-session';
import fc from 'fast-check';
import type { DataSource } from 'typeorm';
import { expect, it, vi } from 'vitest';
import { databaseProvider, entityProvider, sqlStore, type AuthModuleOptions } from '../../src/index.js';
import { sharedStoreOf } from '../../src/records/tenant.store.js';
import { run, startApp } from '../support/app.js';
import { createDataSource } from '../support/database.js';
import { DAY, travel } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { at } from '../support/tenants.js';
import { seededDataSource, User } from '../support/users.js';
import { accountsFor } from './lasting-steps.js';
import { begin, finish, guards, steps } from './steps.js';
import { step, type World } from './world.js';

const TENANTS = ['acme', 'bolt'];
const RUNS = Number(process.env.TEST_RUNS ?? 12);

/** Shows the other tenant all that one holds. Neither model changes, so any harm shows in a later step. */
const stray = step('stray', 1, [fc.nat(2), fc.nat(1)], async (world, browser, phone) => {
  const { app, browsers, phones, lasting } = world;
  const away = at(TENANTS.find((one) => one !== app.auth.tenant())!);
  const { accessToken, refreshToken } = phones[phone]!.pair;
  app.events.length = 0;
  const replies = [
    await browsers[browser]!.get('/web/me', away),
    await browsers[browser]!.get('/admin/me', away),
    await app.browser(away).get('/jwt/me', bearer(accessToken)),
  ];
  for (const { plainText } of lasting.tokens.slice(-2))
    replies.push(await app.browser(away).get('/api/me', bearer(plainText)));
  replies.forEach(({ status }) => expect(status, 'at the other tenant').toBe(401));
  await browsers[browser]!.post('/logout', {}, away);
  const { result } = await run(app.browser(away), (auth) => auth.guard('jwt').refresh(refreshToken));
  expect([result, app.events]).toEqual([null, []]);
}).arbitrary;

const turns = fc.array(
  fc.tuple(fc.nat(1), fc.oneof({ weight: 8, arbitrary: steps }, { weight: 1, arbitrary: stray })),
  { minLength: 70, maxLength: 110, size: 'max' },
);

/** Two tenants whose users have the same ids and addresses, each with a model that knows nothing of the other. */
async function start(auth: Partial<AuthModuleOptions> = {}) {
  const sources: Record<string, DataSource> = {
    acme: await seededDataSource(),
    bolt: await seededDataSource(),
  };
  const dataSource = (tenant?: string) => sources[tenant!]!;
  const storeDatabase = await createDataSource();
  const app = await startApp({
    dataSource: storeDatabase,
    auth: {
      tenant: (request) => request.header('x-tenant'),
      guards,
      providers: {
        users: entityProvider({ entity: User, dataSource }),
        admins: databaseProvider({ table: 'admins', dataSource }),
      },
      ...auth,
    },
    module: { imports: [accountsFor(dataSource)] },
  });
  const inTenant = <T>(index: number, work: () => T) => app.auth.runInTenant(TENANTS[index]!, work);
  const appOf = (tenant: string) => ({
    ...app,
    dataSource: dataSource(tenant),
    browser: (headers = {}) => app.browser({ ...at(tenant), ...headers }),
  });
  vi.useFakeTimers({ toFake: ['Date'] });

  const property = fc.asyncProperty(turns, async (sequence) => {
    const worlds: World[] = [];
    for (const [index, tenant] of TENANTS.entries())
      worlds.push(await inTenant(index, () => begin(appOf(tenant), storeDatabase, !auth.session)));
    // The clock and the store are all that the two have in common.
    const empty = worlds.map(({ model }) => model.emptyStore.bind(model));
    for (const { model } of worlds) model.emptyStore = () => empty.forEach((one) => one());
    for (const [index, { play }] of sequence) {
      travel(1);
      await inTenant(index, () => play(worlds[index]!));
      worlds[1 - index]!.model.now = worlds[index]!.model.now;
    }
    for (const [index, world] of worlds.entries()) await inTenant(index, () => finish(world));
    travel(40 * DAY);
  });
  return { app, property };
}

it.each([
  ['lasting records beside their users', async () => ({})],
  [
    "one lasting store, the app's session store and an original tenant",
    async () => ({
      lastingStore: sqlStore({ dataSource: await createDataSource() }),
      session: { store: new session.MemoryStore() },
      originalTenant: 'acme',
    }),
  ],
])('agrees with a model of each of two tenants, with %s', { timeout: 600_000 }, async (_, options) => {
  const { property } = await start(await options());
  await fc.assert(property, { numRuns: RUNS, endOnFailure: !process.env.TEST_SHRINK });
});

it('notices a store that lets tenants share their records', { timeout: 600_000 }, async () => {
  const { app, property } = await start();
  const shared = sharedStoreOf(app.store);
  for (const method of ['get', 'list', 'create', 'put', 'replace', 'delete'] as const)
    Object.assign(app.store, { [method]: shared[method].bind(shared) });
  const { errorInstance } = await fc.check(property, { seed: 1, numRuns: 12, endOnFailure: true });
  expect(String(errorInstance)).toMatch(/the device list|browser \d on|phone \d/);
});
