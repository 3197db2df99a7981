import fc from 'fast-check';
import { expect } from 'vitest';
import { TwoFactor } from '../../src/accounts/index.js';
import type { TokenPair } from '../../src/index.js';
import { run } from '../support/app.js';
import { bearer } from '../support/pairs.js';
import { ACCOUNTS, type Account, type HeldPair } from './model.js';
import { step, type World } from './world.js';

/** What a token client holds, and what the model thinks of it. */
export interface Phone {
  pair: TokenPair;
  held: HeldPair;
}

const phone = fc.nat(1);
const member = fc.constantFrom(ACCOUNTS[0]!, ACCOUNTS[0]!, ACCOUNTS[1]!);
const clientOf = ({ app, phones }: World, index: number) =>
  app.browser(bearer(phones[index]!.pair.accessToken));

export async function grant({ app, model, lasting, passwords, phones }: World, index: number, who: Account) {
  const attempt = (exempt: boolean) =>
    run(app.browser(), (auth) => {
      if (exempt) app.nest.get(TwoFactor).exempt(who);
      return auth.guard('jwt').attemptGrant({ email: who.email, password: passwords.get(who) });
    });
  const owesCode = lasting.factors.has(who);
  if (owesCode) expect((await attempt(false)).body.code, 'the code is owed').toBe('two_factor_required');
  phones[index] = { pair: (await attempt(owesCode)).result!, held: model.grant(who) };
}

export async function call(world: World, index: number) {
  const login = world.model.usePair(world.phones[index]!.held);
  expect(await clientOf(world, index).who('/jwt/me'), `phone ${index}`).toBe(login?.account.id ?? 401);
  return login;
}

export async function refresh({ app, model, phones }: World, index: number, isLost: boolean) {
  app.events.length = 0;
  const held = model.refresh(phones[index]!.held);
  const { result: pair } = await run(app.browser(), (auth) =>
    auth.guard('jwt').refresh(phones[index]!.pair.refreshToken),
  );
  expect([pair !== null, app.events.map(({ type }) => type)], `a refresh on phone ${index}`).toEqual([
    held !== undefined,
    model.events,
  ]);
  if (pair && held && !isLost) phones[index] = { pair, held };
}

export const pairSteps = [
  step('grant', 3, [phone, member], grant),
  step('call', 4, [phone], call),
  step('refresh', 8, [phone, fc.constantFrom(false, false, true)], refresh),
  step('copyPair', 3, [phone], ({ phones }, from) => (phones[1 - from] = phones[from]!)),
  step('endPair', 1, [phone, fc.boolean()], async (world, index, byRefreshToken) => {
    const { pair, held } = world.phones[index]!;
    if (byRefreshToken) await world.app.auth.guard('jwt').revokeGrant(pair.refreshToken);
    else if (await call(world, index))
      await run(clientOf(world, index), (auth) => auth.guard('jwt').logout());
    else return;
    held.login.ended = true;
  }),
  step('keepOnlyPair', 1, [phone, fc.boolean()], async (world, index, changesPassword) => {
    const own = await call(world, index);
    if (!own) return;
    const { model, passwords } = world;
    const password = passwords.get(own.account) + (changesPassword ? '+' : '');
    const { result: listed } = await run(clientOf(world, index), async (auth) => {
      const jwt = auth.guard('jwt');
      const { length } = await jwt.logins();
      await (changesPassword ? jwt.changePassword(own.account, password) : jwt.logoutOtherDevices(password));
      return length;
    });
    expect(listed, 'the device list').toBe(model.loginsOf(own.account).length);
    passwords.set(own.account, password);
    model.endAll(own.account);
    own.ended = false;
  }),
];
