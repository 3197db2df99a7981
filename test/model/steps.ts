import fc from 'fast-check';
import type { DataSource } from 'typeorm';
import { expect } from 'vitest';
import { accessTokenGuard, jwtGuard, sessionGuard } from '../../src/index.js';
import { run, type TestApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { DAY, HOUR, MINUTE, travel } from '../support/lifecycle.js';
import { hashOf } from '../support/users.js';
import { LastingModel } from './lasting-model.js';
import { checkAll, lastingSteps, logInWithCode } from './lasting-steps.js';
import { ACCOUNTS, Model, type Account, type GuardName } from './model.js';
import { call, grant, pairSteps, refresh } from './pair-steps.js';
import { step, type World } from './world.js';

export const guards = {
  web: sessionGuard({ provider: 'users' }),
  admin: sessionGuard({ provider: 'admins' }),
  api: accessTokenGuard({ provider: 'users' }),
  jwt: jwtGuard({ provider: 'users' }),
  ops: accessTokenGuard({ provider: 'admins' }),
};

const browser = fc.nat(2);
const guard = fc.constantFrom<GuardName>('web', 'web', 'web', 'admin');
const account = fc.constantFrom(ACCOUNTS[0]!, ...ACCOUNTS);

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

async function login(world: World, index: number, who: Account, remember: boolean) {
  const { model, lasting, browsers, passwords } = world;
  model.login(index, who, remember);
  if (lasting.factors.has(who)) return logInWithCode(world, index, who, remember);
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

export const steps = fc.oneof(
  ...lastingSteps,
  ...pairSteps,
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

export async function begin(
  app: TestApp,
  storeDatabase: DataSource,
  sessionsExpire: boolean,
): Promise<World> {
  const passwords = new Map(ACCOUNTS.map((who) => [who, 'secret']));
  for (const who of ACCOUNTS) await setPassword(app, who, 'secret');
  const world: World = {
    app,
    storeDatabase,
    lasting: new LastingModel(),
    passwords,
    model: new Model(sessionsExpire),
    browsers: [app.browser(), app.browser(), app.browser()],
    phones: [],
  };
  // All start as copies of one remembered browser, where the interesting cases are.
  await login(world, 0, ACCOUNTS[0]!, true);
  for (const index of [1, 2]) copy(world, 0, index);
  // And one phone has a copy of the other's pair, from before its last refresh.
  travel(1);
  await grant(world, 0, ACCOUNTS[0]!);
  world.phones[1] = world.phones[0]!;
  await refresh(world, 0, false);
  return world;
}

/** Checks everything once more, and leaves the users without records. */
export async function finish(world: World) {
  const { app } = world;
  for (const index of [0, 1, 2])
    for (const name of ['web', 'admin'] as const) await visit(world, index, name);
  for (const index of [0, 1]) {
    await call(world, index);
    await refresh(world, index, false);
  }
  await checkAll(world);
  for (const who of ACCOUNTS) await app.auth.guard(who.guard).forgetUser(who);
}
