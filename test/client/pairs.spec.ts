import { Body, Controller, Get, Post, UnauthorizedException, UseGuards } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import { AuthGuard, AuthService, jwtGuard, sessionGuard } from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { startPasswordless, TOTP_SECRET } from '../e2e/accounts/passwordless.js';
import { sql } from '../support/database.js';
import { DAY, MINUTE, travel } from '../support/lifecycle.js';
import { ANN, BOB } from '../support/users.js';
import { clientOf, FAILURES, heldBack, keychain } from './support.js';

const REFRESH = 'POST /token/refresh';

@Controller()
class AppRoutes {
  constructor(private readonly auth: AuthService) {}

  @Post('echo') @UseGuards(AuthGuard('jwt')) echo(@Body() body: object) {
    return body;
  }

  @Post('pin') @UseGuards(AuthGuard('jwt')) pin() {
    throw new UnauthorizedException('Wrong PIN');
  }

  @Get('for-all') async forAll() {
    return { isIn: await this.auth.guard('jwt').check() };
  }

  @Post('foreign') foreign() {
    return { access_token: 'theirs', refresh_token: 'theirs' };
  }
}

/** Ann has logged in. A refresh token works only once, so that any second use would show. */
async function start(singleUse = true) {
  const guards = {
    web: sessionGuard({ provider: 'users' }),
    jwt: jwtGuard({ provider: 'users', refresh: { singleUse } }),
  };
  const app = await startPasswordless(
    { state: true, emailVerification: false, deviceLogin: true },
    { auth: { guards }, module: { controllers: [AppRoutes] } },
  );
  const storage = keychain();
  const client = clientOf(app.url, { storage });
  await client.auth.login(ANN);
  return {
    ...client,
    app,
    storage,
    /** The server's clock alone moves on, so that only its 401 tells of the expiry. */
    expireUnnoticed: async () => {
      travel(16 * MINUTE);
      await storage.set({ ...(await storage.get()), expires_at: undefined });
    },
  };
}

const json = (body: object) => ({
  method: 'POST',
  headers: { 'Content-Type': 'application/json' },
  body: JSON.stringify(body),
});

describe('a pair', () => {
  it('is refreshed once for many requests of two clients, and each is sent again with its body', async () => {
    const { app, auth, storage, count, expireUnnoticed } = await start();
    const other = clientOf(app.url, { storage: { ...storage } });
    await expireUnnoticed();
    const replies = await Promise.all([
      ...[1, 2, 3].map((n) => auth.fetch('/echo', json({ n }))),
      other.auth.fetch(new Request(`${app.url}/echo`, json({ n: 4 }))),
    ]);
    expect(await Promise.all(replies.map((one) => one.json()))).toEqual([1, 2, 3, 4].map((n) => ({ n })));
    expect(count(REFRESH) + other.count(REFRESH)).toBe(1);
  });

  it('is refreshed beforehand, for a route that would serve an expired token as a guest', async () => {
    const { auth } = await start();
    travel(16 * MINUTE);
    expect(await (await auth.fetch('/for-all')).json()).toEqual({ isIn: true });
  });

  it('is refreshed for the state, which shows no logout meanwhile', async () => {
    const { auth, expireUnnoticed } = await start();
    const users: unknown[] = [];
    auth.subscribe(({ user }) => users.push(user?.id));
    await expireUnnoticed();
    expect([(await auth.state()).data?.user?.id, users]).toEqual([1, [1]]);
  });

  it("is not refreshed for a 401 of the app's own, whose request is not sent again", async () => {
    const { auth, count } = await start();
    expect((await auth.fetch('/pin', { method: 'POST' })).status).toBe(401);
    expect([count('POST /pin'), count(REFRESH)]).toEqual([1, 0]);
  });

  it('sends a request again only once, and a stream never', async () => {
    const { auth, detours, count } = await start();
    detours.set('POST /echo', () => Response.json({ code: 'unauthenticated' }, { status: 401 }));
    expect((await auth.fetch('/echo', json({}))).status).toBe(401);
    expect([count('POST /echo'), count(REFRESH)]).toEqual([2, 1]);
    await auth.fetch('/echo', { method: 'POST', body: new Blob(['{}']).stream() });
    expect([count('POST /echo'), count(REFRESH)]).toEqual([3, 2]);
  });

  it.each(FAILURES)('stays when its refresh meets %s', async (_, code, detour) => {
    const { auth, storage, detours, expireUnnoticed } = await start();
    await expireUnnoticed();
    const before = await storage.get();
    detours.set(REFRESH, detour);
    for (const method of [auth.state, auth.devices]) expect((await method()).error?.code).toBe(code);
    expect(await storage.get()).toEqual(before);
    detours.clear();
    expect((await auth.state()).data?.user?.id).toBe(1);
  });

  it("makes fetch() give the refresh's failure, and not the request's 401", async () => {
    const { app, auth, detours, expireUnnoticed } = await start();
    await expireUnnoticed();
    detours.set(REFRESH, FAILURES[0]![2]);
    await expect(auth.fetch('/jwt/me')).rejects.toThrow('fetch failed');
    detours.clear();
    await sql(app.dataSource, 'ALTER TABLE users RENAME TO out_of_reach');
    const response = await auth.fetch('/jwt/me');
    expect([response.status, await response.json()]).toMatchObject([503, { code: 'auth_unavailable' }]);
    await sql(app.dataSource, 'ALTER TABLE out_of_reach RENAME TO users');
    expect((await auth.fetch('/jwt/me')).status).toBe(200);
  });

  it('goes on after the answer to a refresh was lost', async () => {
    const { auth, detours } = await start(false);
    travel(16 * MINUTE);
    detours.set(REFRESH, (real) => real().then(() => Promise.reject(new TypeError('fetch failed'))));
    expect((await auth.state()).error?.code).toBe('network_error');
    detours.clear();
    travel(DAY);
    expect((await auth.state()).data?.user?.id).toBe(1);
  });

  it('gives up a refresh that gets no answer, and is kept', async () => {
    const { app, storage } = await start();
    travel(16 * MINUTE);
    const limits: (() => void)[] = [];
    const timers = vi
      .spyOn(globalThis, 'setTimeout')
      .mockImplementation(((end: () => void) => limits.push(end)) as never);
    const fetch = (_: unknown, { signal }: RequestInit) =>
      new Promise<Response>((_, reject) => {
        timers.mockRestore();
        signal!.addEventListener('abort', () => reject(signal!.reason));
        for (const end of limits) end();
      });
    expect((await clientOf(app.url, { storage, fetch }).auth.state()).error?.code).toBe('network_error');
    expect((await storage.get())?.refresh_token).toMatch(/^ngr1/);
  });

  it('is dropped once the server refuses to refresh it', async () => {
    const { auth, storage } = await start();
    travel(31 * DAY);
    expect(await auth.state()).toMatchObject({ data: { user: null }, error: null });
    expect(await storage.get()).toBeNull();
  });

  it('ends on the server at a logout, also with an expired access token', async () => {
    const { app, auth, storage, count } = await start();
    const { refresh_token } = (await storage.get())!;
    travel(16 * MINUTE);
    expect([(await auth.logout()).error, await storage.get(), count(REFRESH)]).toEqual([null, null, 0]);
    expect((await app.api().post('/token/refresh', { refresh_token })).status).toBe(401);
  });

  it.each(['a logout', 'another login'])(
    'does not come back by a refresh that %s has overtaken',
    async (what) => {
      const { auth, storage, detours, count, expireUnnoticed } = await start();
      const { detour, arrived, release } = heldBack();
      await expireUnnoticed();
      detours.set(REFRESH, detour);
      const slow = auth.fetch('/echo', json({}));
      await arrived;
      await (what === 'a logout' ? auth.logout() : auth.login(BOB));
      const after = await storage.get();
      release();
      expect([(await slow).status, count('POST /echo'), await storage.get()]).toEqual([401, 1, after]);
    },
  );

  it('finishes a login whose app was closed between the password and the code', async () => {
    const { app, auth, storage } = await start();
    await auth.logout();
    await app.giveSecondFactor();
    await auth.login(ANN);
    const restarted = clientOf(app.url, { storage }).auth;
    expect((await restarted.state()).data?.next).toBe('two_factor');
    await restarted.passChallenge({ code: totp(TOTP_SECRET) });
    expect((await restarted.state()).data?.user?.id).toBe(1);
    expect((await storage.get())?.state).toBeUndefined();
  });

  it('comes by a device code that a browser approves', async () => {
    const { app } = await start();
    const [device, browser] = [clientOf(app.url, { storage: keychain() }).auth, clientOf(app.url).auth];
    const { device_code, user_code } = (await device.requestDeviceCode({ client_id: 'TV' })).data!;
    const poll = () =>
      device.grantToken({ grant_type: 'urn:ietf:params:oauth:grant-type:device_code', device_code });
    expect((await poll()).error).toMatchObject({ code: 'authorization_pending', status: 400 });
    await browser.login(BOB);
    await browser.confirmPassword(BOB);
    expect((await browser.pendingDevice({ user_code })).data?.clientId).toBe('TV');
    await browser.approveDevice({ user_code });
    travel(MINUTE);
    expect([(await poll()).error, (await device.state()).data?.user?.id]).toEqual([null, 2]);
  });

  it('is refreshed and revoked by the methods of those names', async () => {
    const { auth, storage } = await start();
    const before = await storage.get();
    const { data } = await auth.refreshToken();
    expect(data?.refresh_token).not.toBe(before?.refresh_token);
    expect((await storage.get())?.refresh_token).toBe(data?.refresh_token);
    await auth.revokeToken();
    expect((await auth.refreshToken()).error?.code).toBe('invalid_grant');
  });

  it("is not replaced by another service's tokens in an answer", async () => {
    const { auth } = await start();
    expect((await auth.call('POST', '/foreign')).data?.access_token).toBe('theirs');
    expect((await auth.state()).data?.user?.id).toBe(1);
  });

  it('is an error, and no logout, while its storage fails', async () => {
    const { app, storage } = await start();
    const locked = () => Promise.reject(new Error('The keychain is locked.'));
    const unreadable = clientOf(app.url, { storage: { ...storage, get: locked } }).auth;
    const unwritable = clientOf(app.url, { storage: { ...storage, set: locked } }).auth;
    for (const { error } of [
      await unreadable.state(),
      await unreadable.logout(),
      await unwritable.login(BOB),
    ])
      expect(error?.code).toBe('storage_error');
  });
});
