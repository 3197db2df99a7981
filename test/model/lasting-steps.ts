import fc from 'fast-check';
import type { DataSource } from 'typeorm';
import { expect } from 'vitest';
import { AccountsModule, TwoFactor } from '../../src/accounts/index.js';
import { newPassword, STRONG } from '../e2e/accounts/support.js';
import { run } from '../support/app.js';
import { sql } from '../support/database.js';
import { hashOf } from '../support/users.js';
import type { Token } from './lasting-model.js';
import { ACCOUNTS, type Account } from './model.js';
import { step, type World } from './world.js';

const KEY = 'JBSWY3DPEHPK3PXPJBSWY3DPEHPK3PXP';
const MEMBERS = ACCOUNTS.filter(({ guard }) => guard === 'web');
const NO_LIMIT = { limit: 1e6 };

const member = fc.constantFrom(...MEMBERS);
const account = fc.constantFrom(...ACCOUNTS);
const tokenGuardOf = ({ guard }: Account) => (guard === 'web' ? 'api' : 'ops');

/** Gives the row the id that this address always has, as a table that reuses ids might. */
function insertUser(dataSource: DataSource, email: string, hash: string) {
  const { id } = MEMBERS.find((one) => one.email === email)!;
  return sql(dataSource, 'INSERT INTO users (id, email, password) VALUES (?, ?, ?)', id, email, hash);
}

export const accountsFor = (dataSourceOf: (tenant?: string) => DataSource) =>
  AccountsModule.forRoot({
    login: false,
    twoFactor: true,
    // So that a sign-up logs nobody in.
    emailVerification: true,
    registration: {
      create: ({ email, passwordHash, tenant }) => insertUser(dataSourceOf(tenant), email, passwordHash),
    },
    appUrl: 'https://app.example',
    mail: { transport: { sendMail() {} }, from: 'app@app.example' },
    throttle: { signUps: NO_LIMIT, codes: NO_LIMIT },
  });

async function turnOn({ app, lasting }: World, who: Account) {
  lasting.turnOn(who, await app.nest.get(TwoFactor).import(who, KEY));
}

/** For a user with a second factor: the password alone is refused, and works with a recovery code. */
export async function logInWithCode(world: World, index: number, who: Account, remember: boolean) {
  const { app, lasting, browsers, passwords } = world;
  const credentials = { email: who.email, password: passwords.get(who) };
  expect((await app.browser().post('/login', credentials)).body?.code, 'the code is owed').toBe(
    'two_factor_required',
  );
  if (lasting.factors.get(who)!.unused.length === 0) await turnOn(world, who);
  const { result } = await run(browsers[index]!, async (auth) => {
    await app.nest.get(TwoFactor).verify(who, { recovery_code: lasting.spendCode(who) });
    return auth.guard('web').attempt(credentials, remember);
  });
  expect(result, 'a login with a recovery code').toBe(true);
}

async function useToken({ app }: World, { account: who, plainText, revoked }: Token) {
  const client = app.browser({ authorization: `Bearer ${plainText}` });
  expect(await client.who(`/${tokenGuardOf(who)}/me`), 'a token').toBe(revoked ? 401 : who.id);
}

async function checkFactor({ app, lasting }: World, who: Account) {
  const [twoFactor, factor] = [app.nest.get(TwoFactor), lasting.factors.get(who)];
  expect(await twoFactor.isEnabled(who), 'the second factor').toBe(factor !== undefined);
  const spent = factor?.spent.at(-1);
  if (!spent) return;
  const { result } = await run(app.browser(), () => twoFactor.verify(who, { recovery_code: spent }));
  expect(result, 'a spent code').toBe(false);
}

export async function checkAll(world: World) {
  for (const token of world.lasting.tokens) await useToken(world, token);
  for (const who of MEMBERS) await checkFactor(world, who);
}

const pickToken = ({ lasting: { tokens } }: World, pick: number) => tokens[pick % tokens.length];

export const lastingSteps = [
  step('turnOn', 2, [member], turnOn),
  step('turnOff', 1, [member], async ({ app, lasting }, who) => {
    lasting.factors.delete(who);
    await app.nest.get(TwoFactor).disable(who);
  }),
  step('checkFactor', 1, [member], checkFactor),
  step('issue', 3, [account], async ({ app, lasting }, who) => {
    const issued = await app.auth.guard(tokenGuardOf(who)).issue(who, { name: 'cli' });
    lasting.tokens.push({ ...issued, account: who, revoked: false });
  }),
  step('useToken', 2, [fc.nat()], async (world, pick) => {
    const token = pickToken(world, pick);
    if (token) await useToken(world, token);
  }),
  step('revokeToken', 1, [account, fc.nat()], async (world, who, pick) => {
    const token = pickToken(world, pick);
    if (!token) return;
    const isTheirs = token.account === who && !token.revoked;
    expect(await world.app.auth.guard(tokenGuardOf(who)).revoke(who, token.id), 'a revocation').toBe(
      isTheirs,
    );
    token.revoked ||= isTheirs;
  }),
  step('revokeTokens', 1, [account], async ({ app, model, lasting }, who) => {
    lasting.revokeAll(who);
    model.endPairs(who);
    await app.auth.guard(who.guard).revokeTokens(who);
  }),
  step('emptyStore', 1, [], async ({ model, storeDatabase }) => {
    model.emptyStore();
    await sql(storeDatabase, 'DELETE FROM auth_records');
  }),
  step('reuseId', 1, [member, fc.boolean()], async ({ app, model, lasting, passwords }, who, bySignUp) => {
    model.endAll(who);
    lasting.forget(who);
    passwords.set(who, STRONG);
    await sql(app.dataSource, 'DELETE FROM users WHERE id = ?', who.id);
    if (bySignUp) {
      const form = { email: who.email, name: 'New', ...newPassword() };
      expect((await app.browser({ accept: 'application/json' }).post('/register', form)).status).toBe(201);
    } else {
      await app.auth.guard('web').forgetUser(who);
      await insertUser(app.dataSource, who.email, hashOf(STRONG));
    }
  }),
];
