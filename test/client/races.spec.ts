import { describe, expect, it, vi } from 'vitest';
import { jwtGuard, sessionGuard } from '../../src/index.js';
import { startPasswordless } from '../e2e/accounts/passwordless.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { ANN, BOB } from '../support/users.js';
import { clientOf, heldBack, keychain } from './support.js';

async function start(storage = keychain()) {
  const guards = {
    web: sessionGuard({ provider: 'users' }),
    jwt: jwtGuard({ provider: 'users', refresh: { singleUse: true } }),
  };
  const app = await startPasswordless({ state: true, emailVerification: false }, { auth: { guards } });
  const client = clientOf(app.url, { storage });
  function hold(label: string) {
    const held = heldBack();
    client.detours.set(label, (real) => (client.detours.delete(label), held.detour(real)));
    return held;
  }
  const who = async () => (await client.auth.state()).user?.id ?? null;
  const loginsOf = async (id: number) => (await app.auth.guard('jwt').logins({ id })).length;
  return { ...client, app, storage, hold, who, loginsOf };
}

describe('a client with a pair', () => {
  it("does not send one user's waiting request as the next user", async () => {
    const { auth, hold } = await start();
    await auth.login(ANN);
    travel(16 * MINUTE);
    const refresh = hold('POST /token/refresh');
    const waiting = auth.fetch('/jwt/me');
    await refresh.arrived;
    await auth.logout();
    await auth.login(BOB);
    refresh.release();
    expect((await waiting).status).toBe(401);
  });

  it('keeps a login that came after a slow logout', async () => {
    const { auth, hold, who } = await start();
    await auth.login(ANN);
    const slow = hold('DELETE /token');
    const logout = auth.logout();
    await slow.arrived;
    await auth.login(BOB);
    slow.release();
    await logout;
    expect(await who()).toBe(2);
  });

  it('revokes a slow login that a logout has overtaken', async () => {
    const { auth, hold, who, loginsOf } = await start();
    const slow = hold('POST /token');
    const login = auth.login(ANN);
    await slow.arrived;
    await auth.logout();
    slow.release();
    expect([(await login).error?.code, await who(), await loginsOf(1)]).toEqual(['unauthenticated', null, 0]);
  });

  it('revokes the pair that a new login replaces', async () => {
    const { auth, who, loginsOf } = await start();
    await auth.login(ANN);
    await auth.login(BOB);
    await vi.waitUntil(async () => (await loginsOf(1)) === 0, 20_000);
    expect(await who()).toBe(2);
  });

  it('tells a subscriber of a logout, whatever it had read before the login', async () => {
    const { auth } = await start();
    await auth.state();
    await auth.login(ANN);
    const listener = vi.fn();
    auth.subscribe(listener);
    await auth.logout();
    expect(listener.mock.calls.map(([{ user }]) => user)).toEqual([null]);
  });

  it('keeps a refreshed pair that the storage did not take at first', async () => {
    const { auth, storage, who } = await start();
    await auth.login(ANN);
    travel(16 * MINUTE);
    vi.spyOn(storage, 'set').mockRejectedValueOnce(new Error('locked'));
    expect((await auth.state()).error?.code).toBe('storage_error');
    travel(5 * MINUTE);
    expect(await who()).toBe(1);
  });

  it('refreshes an access token that is refused before its time, and drops a pair that was revoked', async () => {
    const { auth, app, storage, who } = await start();
    await auth.login(ANN);
    await storage.set({ ...(await storage.get()), access_token: 'signed.by.another-key' });
    expect(await who()).toBe(1);
    await app.auth.guard('jwt').logoutEverywhere({ id: 1 });
    expect([await who(), await storage.get()]).toEqual([null, null]);
  });

  it('logs in over stored text that is damaged', async () => {
    let text = '{"access_tok';
    const { auth, who } = await start({
      get: async () => text as never,
      set: async (value) => void (text = JSON.stringify(value)),
    });
    expect([await who(), (await auth.login(ANN)).error, await who()]).toEqual([null, null, 1]);
  });

  it('says so if the storage keeps nothing', async () => {
    const { auth } = await start({ get: async () => null, set: async () => undefined });
    expect((await auth.login(ANN)).error?.code).toBe('storage_error');
  });
});
