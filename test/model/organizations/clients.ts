import { expect } from 'vitest';
import { newPassword } from '../../e2e/accounts/support.js';
import { outcome } from '../../e2e/organizations/support.js';
import type { Reply } from '../../support/browser.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import { bearer } from '../../support/pairs.js';
import { isSuspended, keyOf, type Login } from './model.js';
import { awaitToken, PASSWORD, type Instance, type World } from './world.js';

export const answerOf = (reply: Reply) => String(outcome(reply));

/** That login's client, or a guest's, on this instance. */
export function clientOn({ clients }: World, instance: Instance, login?: Login) {
  const held = login && clients.get(keyOf(login))?.browser;
  return held ? Object.assign(instance.api(held.headers), { cookies: held.cookies }) : instance.api();
}

export function keepPair(world: World, instance: Instance, key: string, { body }: Reply) {
  world.clients.set(key, {
    browser: instance.api(bearer(body.access_token)),
    refreshToken: body.refresh_token,
  });
}

/** Tries to, unless the login works. Somebody whose password is void sets a new one first. */
export async function logIn(world: World, instance: Instance, login: Login) {
  const { model } = world;
  const [{ email, way }, key, account] = [login, keyOf(login), model.accounts[login.email]];
  if (model.logins[key] || !account) return;
  const browser = instance.api();
  const send = () =>
    browser.post(way === 'pair' ? '/token' : '/login', { email, password: account.password ?? PASSWORD });
  if (!account.password) {
    expect(answerOf(await send()), 'a login after a forced reset').toBe('422 invalid_credentials');
    if (isSuspended(model, email)) return;
    await resetPassword(instance, email);
    Object.assign(account, { password: PASSWORD, isProved: true });
  }
  const reply = await send();
  expect(answerOf(reply), `the login of ${key}`).toBe(
    isSuspended(model, email) ? '403 account_suspended' : '200',
  );
  if (reply.status !== 200) return;
  model.logins[key] = {};
  if (way === 'pair') keepPair(world, instance, key, reply);
  else world.clients.set(key, { browser });
}

async function resetPassword(instance: Instance, email: string) {
  // An address gets one such mail a minute.
  travel(MINUTE);
  const token = awaitToken(instance, email, '/reset-password/');
  await instance.api().post('/forgot-password', { email });
  const reply = await instance
    .api()
    .post('/reset-password', { token: await token(), ...newPassword(PASSWORD) });
  expect(answerOf(reply), 'a reset').toBe('200');
}
