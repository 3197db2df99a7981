import session from 'express-session';
import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { run, startApp, type TestApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { DAY, HOUR, MINUTE, travel } from '../support/lifecycle.js';
import { hashOf } from '../support/users.js';
import { ACCOUNTS, Model, type Account, type GuardName } from './model.js';

interface World {
  app: TestApp;
  model: Model;
  browsers: Browser[];
  passwords: Map<Account, string>;
}

const browser = fc.nat(2);
const guard = fc.constantFrom<GuardName>('web', 'web', 'web', 'admin');
const account = fc.constantFrom(ACCOUNTS[0]!, ...ACCOUNTS);

function step<T extends unknown[]>(
  name: string,
  weight: number,
  args: { [K in keyof T]: fc.Arbitrary<T[K]> },
  play: (world: World, ...args: T) => unknown,
) {
  const arbitrary = fc.tuple<T>(...args).map((values) => ({
    play: (world: World) => play(world, ...values),
    toString: () => `${name}${JSON.stringify(values)}`,
  }));
  return { weight, arbitrary };
}

async function visit({ app, model, browsers }: World, index: number, name: GuardName) {
  app.events.length = 0;
  const found = model.visit(index, name);
  expect(await browsers[index]!.who(`/${name}/me`), `browser ${index} on ${name}`).toBe(
    found?.account.id ?? 401,
  );
  expect(
    app.events.map(({ type }) => type),
    'how it was decided',
  ).toEqual(model.events);
  return found;
}

async function login({ model, browsers, passwords }: World, index: number, who: Account, remember: boolean) {
  model.login(index, who, remember);
  const body = { email: who.email, password: passwords.get(who), guard: who.guard, remember };
  expect((await browsers[index]!.post('/login', body)).status).toBe(302);
}

function close({ model, browsers }: World, index: number) {
  model.close(index);
  browsers[index]!.dropSession();
}

function copy({ model, browsers }: World, from: number, to: number) {
  model.copy(from, to);
  browsers[to] = browsers[from]!.copy();
}

const steps = fc.oneof(
  step('visit', 8, [browser, guard], visit),
  step('login', 4, [browser, account, fc.constantFrom(true, true, true, false)], login),
  step('logout', 1, [browser, guard], async ({ model, browsers }, index, name) => {
    model.logout(index, name);
    expect((await browsers[index]!.post('/logout', { guard: name })).status).toBe(200);
  }),
  step('close', 1, [browser], close),
  step('copy', 4, [browser, browser], copy),
  step('comeBack', 8, [browser, guard], (world, index, name) => {
    close(world, index);
    return visit(world, index, name);
  }),
  // No sum of these comes within a minute of a limit, where the touch interval would blur it.
  step(
    'wait',
    4,
    [
      fc.constantFrom(
        7 * MINUTE,
        7 * MINUTE,
        7 * MINUTE,
        3 * HOUR + 2 * MINUTE,
        77 * MINUTE,
        3 * HOUR + 2 * MINUTE,
        16 * DAY + 6 * MINUTE,
      ),
    ],
    ({ model }, ms) => [(model.now += ms), travel(ms)],
  ),
  step('revoke', 1, [browser, guard, fc.nat()], async (world, index, name, pick) => {
    const own = await visit(world, index, name);
    if (!own) return;
    const alive = world.model.loginsOf(own.account);
    await run(world.browsers[index]!, async (auth) => {
      const listed = (await auth.guard(name).logins()).sort((a, b) => +a.createdAt - +b.createdAt);
      if (listed.length === alive.length) await auth.guard(name).revokeLogin(listed[pick % alive.length]!.id);
      return listed.length;
    }).then(({ result }) => expect(result, 'the device list').toBe(alive.length));
    const target = alive[pick % alive.length]!;
    if (target === own) world.model.logout(index, name);
    target.ended = true;
  }),
  step('keepOnlyThis', 1, [browser, guard, fc.boolean()], async (world, index, name, changesPassword) => {
    const own = await visit(world, index, name);
    if (!own) return;
    const { model, passwords, browsers } = world;
    const password = passwords.get(own.account) + (changesPassword ? '+' : '');
    model.keepOnly(index, own);
    passwords.set(own.account, password);
    await run(browsers[index]!, async (auth) => {
      if (changesPassword) await auth.guard(name).changePassword(own.account, password);
      else await auth.guard(name).logoutOtherDevices(password);
    });
  }),
  step('endAll', 1, [account, fc.boolean()], async ({ app, model, passwords }, who, bySql) => {
    model.endAll(who);
    if (bySql) await setPassword(app, who, passwords.get(who)!);
    else await app.auth.guard(who.guard).logoutEverywhere(who);
  }),
);

function setPassword(app: TestApp, who: Account, password: string) {
  return sql(
    app.dataSource,
    `UPDATE ${who.guard === 'web' ? 'users' : 'admins'} SET password = ? WHERE id = ?`,
    hashOf(password),
    who.id,
  );
}

it.each([true, false])(
  'agrees with a model of who should be logged in (sessions expire: %s)',
  { timeout: 600_000 },
  async (sessionsExpire) => {
    const app = await startApp({
      auth: sessionsExpire ? {} : { session: { store: new session.MemoryStore() } },
    });
    // The clock moves only when told to, and by a millisecond a step.
    vi.useFakeTimers({ toFake: ['Date'] });
    await fc.assert(
      fc.asyncProperty(fc.array(steps, { minLength: 30, maxLength: 60, size: 'max' }), async (sequence) => {
        const passwords = new Map(ACCOUNTS.map((who) => [who, 'secret']));
        for (const who of ACCOUNTS) await setPassword(app, who, 'secret');
        const world = {
          app,
          passwords,
          model: new Model(sessionsExpire),
          browsers: [app.browser(), app.browser(), app.browser()],
        };
        // All start as copies of one remembered browser, where the interesting cases are.
        await login(world, 0, ACCOUNTS[0]!, true);
        for (const index of [1, 2]) copy(world, 0, index);
        for (const { play } of sequence) {
          travel(1);
          await play(world);
        }
        for (const index of [0, 1, 2])
          for (const name of ['web', 'admin'] as const) await visit(world, index, name);
        travel(40 * DAY);
      }),
      { numRuns: Number(process.env.TEST_RUNS ?? 40), endOnFailure: !process.env.TEST_SHRINK },
    );
  },
);
