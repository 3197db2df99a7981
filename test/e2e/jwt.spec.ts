import { ForbiddenException } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import { LoginGates, sessionGuard } from '../../src/index.js';
import { unavailable } from '../../src/support/errors.js';
import { PROVIDERS, run } from '../support/app.js';
import { sql } from '../support/database.js';
import { DAY, MINUTE, SECOND, travel } from '../support/lifecycle.js';
import { startJwtApp } from '../support/pairs.js';
import { ANN, BOB, hashOf } from '../support/users.js';

describe('a pair of tokens', () => {
  it('is granted for the right password only, with no cookie and no session', async () => {
    const { browser, grant, who, events } = await startJwtApp();
    const reply = await run(browser(), async (auth, request) => ({
      pair: (await auth.attemptGrant(ANN))!,
      id: await auth.id(),
      session: (request.raw ?? request).session,
    }));
    const text = expect.any(String);
    expect(reply.result).toEqual({
      pair: { accessToken: text, refreshToken: text, tokenType: 'Bearer', expiresIn: 900 },
      id: 1,
      session: undefined,
    });
    expect([reply.setCookies, reply.headers['cache-control']]).toEqual([[], 'no-store']);
    expect(events.map(({ type }) => type)).toEqual(['attempting', 'validated', 'login', 'authenticated']);
    expect(await who(reply.result.pair)).toBe(1);
    expect(await grant({ ...ANN, password: 'wrong' })).toBeNull();
    expect(events.at(-1)).toMatchObject({ type: 'failed', guard: 'jwt' });
  });

  it('is held back by the throttle and by login gates, in a request or not', async () => {
    const { nest, auth, browser, grant } = await startJwtApp();
    nest.get(LoginGates).add(({ user }) => {
      if ((user as any).id === 2) throw new ForbiddenException();
    });
    expect((await run(browser(), (auth) => auth.attemptGrant(BOB))).status).toBe(403);
    expect((await run(browser(), (auth) => auth.grant({ id: 2 }))).status).toBe(403);
    await expect(auth.grant({ id: 2 })).rejects.toThrow(ForbiddenException);
    expect(await auth.logins({ id: 2 })).toEqual([]);
    for (let tries = 0; tries < 5; tries++) await grant({ ...ANN, password: 'wrong' });
    expect((await run(browser(), (auth) => auth.attemptGrant(ANN))).status).toBe(429);
  });

  it('is not granted for a password that was replaced while the request checked it', async () => {
    const { browser, dataSource } = await startJwtApp();
    const reply = await run(browser(), async (auth) => {
      await auth.validate(ANN);
      await sql(dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf('reset'));
      return auth.grant(auth.lastAttempted()!);
    });
    expect(reply.status).toBe(401);
  });

  type App = Awaited<ReturnType<typeof startJwtApp>>;
  it.each<[string, (app: App, pair: any) => Promise<unknown>]>([
    ['a logout', ({ as }, pair) => as(pair, (auth) => auth.logout())],
    ['revoking its refresh token', ({ auth }, pair) => auth.revokeGrant(pair.refreshToken)],
    ['logoutEverywhere', ({ auth }) => auth.logoutEverywhere({ id: 1 })],
    ['revokeTokens', ({ auth }) => auth.revokeTokens({ id: 1 })],
    ['changePassword', ({ auth }) => auth.changePassword({ id: 1 }, 'another')],
    [
      'a password set by SQL',
      (app) => sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf('x')),
    ],
    ['deleting the user', (app) => sql(app.dataSource, 'DELETE FROM users WHERE id = 1')],
  ])('ends on the very next request after %s', async (_, end) => {
    const app = await startJwtApp();
    const [pair, other, bobs] = [await app.grant(), await app.grant(), await app.grant(BOB)];
    expect(await app.who(pair)).toBe(1);
    await end(app, pair);
    expect([await app.who(pair), await app.refresh(pair), await app.who(bobs)]).toEqual([401, null, 2]);
    expect(Boolean(await app.refresh(other))).toBe(/a logout|revoking/.test(_));
    expect(app.heard('rememberTheft')).toEqual([]);
  });

  it('needs a refresh after 15 minutes, and a login after 30 days', async () => {
    const { grant, refresh, who } = await startJwtApp();
    const first = await grant();
    expect(await who(first)).toBe(1);
    travel(15 * MINUTE);
    expect(await who(first)).toBe(401);
    travel(30 * DAY - 20 * MINUTE);
    const last = await refresh(first);
    expect(last.expiresIn).toBeLessThanOrEqual(300);
    expect(await who(last)).toBe(1);
    travel(5 * MINUTE + SECOND);
    expect([await who(last), await refresh(last)]).toEqual([401, null]);
  });

  it('costs one read of its login and one of its user, and no write', async () => {
    const { grant, who, store } = await startJwtApp();
    const pair = await grant();
    const spies = (['get', 'put', 'replace', 'list'] as const).map((method) => vi.spyOn(store, method));
    expect(await who(pair)).toBe(1);
    expect(spies.map(({ mock }) => mock.calls.length)).toEqual([1, 0, 0, 0]);
  });

  it('gets 503 while the store is down, and works afterwards', async () => {
    const { grant, who, store, browser, refresh } = await startJwtApp();
    const pair = await grant();
    for (const method of ['get', 'replace'] as const) {
      const down = vi.spyOn(store, method).mockRejectedValue(unavailable('The store', 'down'));
      if (method === 'get') expect(await who(pair)).toBe(503);
      expect((await run(browser(), (auth) => auth.refresh(pair.refreshToken))).status).toBe(503);
      down.mockRestore();
    }
    expect(await who(await refresh(pair))).toBe(1);
  });
});

describe('refreshing', () => {
  it('gives ten at once one successor; one more after the grace ends that login only', async () => {
    const { grant, refresh, who, heard } = await startJwtApp();
    const [first, otherDevice] = [await grant(), await grant()];
    const next = await Promise.all(Array.from({ length: 10 }, () => refresh(first)));
    expect(new Set([first, ...next].map((pair) => pair.refreshToken)).size).toBe(2);
    expect(await Promise.all(next.map(who))).toEqual(Array(10).fill(1));
    expect((await refresh(first)).refreshToken).toBe(next[0]!.refreshToken);

    travel(31 * SECOND);
    expect([await refresh(first), await refresh(first)]).toEqual([null, null]);
    expect([await who(next[0]!), await refresh(next[0]!), await who(otherDevice)]).toEqual([401, null, 1]);
    expect(heard('rememberTheft')).toMatchObject([{ guard: 'jwt', user: { id: 1 } }]);
  });

  it('lets a client that lost the answer ask again, days later', async () => {
    const { grant, refresh, who, heard } = await startJwtApp();
    const first = await grant();
    const lost = await refresh(first);
    // The old access token says nothing about the answer.
    expect(await who(first)).toBe(1);
    travel(3 * DAY);
    const again = await refresh(first);
    expect([again.refreshToken, await who(again), heard('rememberTheft')]).toEqual([
      lost.refreshToken,
      1,
      [],
    ]);
  });

  it('takes a token from two refreshes ago for stolen', async () => {
    const { grant, refresh, who } = await startJwtApp();
    const first = await grant();
    const third = await refresh(await refresh(first));
    travel(SECOND);
    expect([await refresh(first), await who(third)]).toEqual([null, 401]);
  });

  it('refuses what it did not give out, and ends no login for it', async () => {
    const { grant, refresh, who } = await startJwtApp();
    const pair = await grant();
    const [prefix, login, , signature] = pair.refreshToken.split('.');
    const forged = [prefix, login, 'A'.repeat(43), signature].join('.');
    for (const refreshToken of [
      forged,
      pair.accessToken,
      '',
      undefined,
      null,
      7,
      {},
      [pair.refreshToken],
    ] as string[])
      expect(await refresh({ refreshToken })).toBeNull();
    expect(await who(pair)).toBe(1);
  });
});

describe('the devices of a user', () => {
  it('are managed with a pair alone', async () => {
    const { grant, as, who, refresh, browser } = await startJwtApp();
    const [phone, tablet, watch] = [
      await grant(ANN, { 'user-agent': 'Phone' }),
      await grant(),
      await grant(),
    ];
    const list = await as(phone, (auth) => auth.logins());
    expect([list.length, list.filter((one) => one.current)]).toMatchObject([3, [{ userAgent: 'Phone' }]]);

    const id = (await as(watch, (auth) => auth.claims()))!.sid as string;
    expect(await as(await grant(BOB), (auth) => auth.revokeLogin(id))).toBe(false);
    expect([await as(phone, (auth) => auth.revokeLogin(id)), await who(watch)]).toEqual([true, 401]);

    expect(await as(phone, (auth) => auth.confirmPassword('wrong'))).toBe(false);
    expect(await as(phone, (auth) => auth.confirmPassword(ANN.password))).toBe(true);
    expect([await as(phone, (auth) => auth.logoutOtherDevices('wrong')), await who(tablet)]).toEqual([
      false,
      1,
    ]);
    await as(phone, (auth) => auth.logoutOtherDevices(ANN.password));
    expect([await who(phone), await who(tablet)]).toEqual([1, 401]);

    const laptop = await grant();
    await as(phone, async (auth) => auth.changePassword(await auth.userOrFail(), 'another'));
    expect([await who(phone), await who(await refresh(phone)), await who(laptop)]).toEqual([1, 1, 401]);
    expect((await run(browser(), (auth) => auth.logins())).status).toBe(401);
  });

  it.each(['users', 'sameTable'])(
    'span browsers and pairs, the pairs through the provider %s',
    async (provider) => {
      const { grant, as, who, login } = await startJwtApp(
        { provider },
        {
          auth: {
            guards: { web: sessionGuard({ provider: 'users' }), admin: sessionGuard({ provider: 'admins' }) },
            providers: {
              users: PROVIDERS.entity(),
              sameTable: PROVIDERS.database(),
              admins: PROVIDERS.database({ table: 'admins' }),
            },
          },
        },
      );
      const root = await login({ email: 'root@example.test', password: 'root-secret', guard: 'admin' });
      let [browser, pair] = [await login(), await grant()];
      const inBrowser = async <T>(script: (web: any) => T) =>
        (await run(browser, (auth) => script(auth.guard('web')))).result;
      const fromPair = await as(pair, (auth) => auth.logins());
      const fromBrowser: typeof fromPair = await inBrowser((web) => web.logins());
      expect(fromPair).toHaveLength(2);
      expect(fromBrowser.map(({ id, current }) => [id, !current])).toEqual(
        fromPair.map(({ id, current }) => [id, current]),
      );

      await inBrowser((web) => web.revokeLogin(fromPair.find((one) => one.current)!.id));
      expect(await who(pair)).toBe(401);
      pair = await grant();
      await as(pair, (auth) => auth.revokeLogin(fromPair.find((one) => !one.current)!.id));
      expect(await browser.who()).toBe(401);

      browser = await login();
      await inBrowser((web) => web.logoutOtherDevices(ANN.password));
      expect([await browser.who(), await who(pair)]).toEqual([1, 401]);
      pair = await grant();
      await as(pair, (auth) => auth.logoutEverywhere());
      expect([await browser.who(), await who(pair), await root.who('/admin/me')]).toEqual([401, 401, 1]);
    },
  );
});
