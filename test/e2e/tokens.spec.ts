import { Controller, Get, UseGuards } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import {
  Abilities,
  accessTokenGuard,
  AuthEvents,
  AuthGuard,
  basicGuard,
  CurrentUser,
  LoginGates,
  requestGuard,
  sessionGuard,
  TokenAuthGuard,
  tokenGuard,
} from '../../src/index.js';
import { SqlStore } from '../../src/sql/store/sql.store.js';
import { ForbiddenException } from '@nestjs/common';
import { PROVIDER_KINDS, PROVIDERS, run, startApp } from '../support/app.js';
import { sql } from '../support/database.js';
import { HOUR, MINUTE, travel } from '../support/lifecycle.js';
import type { Script } from '../support/routes.js';
import { ANN, BOB, hashOf } from '../support/users.js';

@Controller('shop')
class Shop {
  @Get('any') @UseGuards(TokenAuthGuard) any(@CurrentUser() user: object) {
    return user;
  }
  @Get('read') @UseGuards(AuthGuard('web', 'api')) @Abilities('orders:read') read() {}
  @Get('both') @Abilities('orders:read') @Abilities('orders:write') @UseGuards(TokenAuthGuard) both() {}
  @Get('unguarded') @Abilities('orders:read') unguarded() {}
}

const guards = {
  web: sessionGuard({ provider: 'users' }),
  api: accessTokenGuard({ provider: 'users' }),
  adminApi: accessTokenGuard({ provider: 'admins' }),
  legacy: tokenGuard({ provider: 'users' }),
  loose: tokenGuard({ provider: 'users', sources: ['query', 'body', 'basic'] }),
  basic: basicGuard({ provider: 'users', realm: 'Shop', conditions: { active: 1 } }),
  header: requestGuard((request) => (request.header('X-Name') ? { id: request.headers['x-name'] } : null)),
};
const bearer = (token: string) => ({ authorization: `Bearer ${token}` });
const basic = (name: string, password: string) => ({
  authorization: `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`,
});
const [ann, bob] = [{ id: 1 }, { id: 2 }];

async function start(provider?: 'entity' | 'database') {
  const app = await startApp({ provider, auth: { guards }, module: { controllers: [Shop] } });
  const api = app.auth.guard('api');
  const issue = async (options = {}) =>
    app.browser(bearer((await api.issue(ann, { name: 'cli', ...options })).plainText));
  return { ...app, api, issue };
}

describe.each(PROVIDER_KINDS)('on the %s provider', (provider) => {
  it('a soft-deleted user is refused by session, remember cookie, both tokens and password', async () => {
    const app = await start(provider);
    const [session, remembered, token] = [
      await app.login(),
      await app.login({ ...ANN, remember: true }),
      await app.issue(),
    ];
    const all = () =>
      Promise.all([
        session.who(),
        remembered.dropSession().who(),
        token.who('/api/me'),
        app.browser(bearer('ann-token')).who('/legacy/me'),
      ]);
    expect(await all()).toEqual([1, 1, 1, 1]);
    await sql(app.dataSource, "UPDATE users SET deleted_at = '2024-01-01 00:00:00' WHERE id = 1");
    expect(await all()).toEqual([401, 401, 401, 401]);
    expect((await app.browser().post('/login', ANN)).status).toBe(401);
  });

  it('tokenGuard takes the exact token from the Bearer header only, and never shows it', async () => {
    const app = await start(provider);
    const reply = await app.browser({ authorization: 'bearer  ann-token' }).get('/legacy/me');
    expect([reply.body.id, reply.text.includes('ann-token'), reply.setCookies]).toEqual([1, false, []]);
    for (const token of ['ANN-TOKEN', 'ann-toke', '', '0', 'null', 'x'.repeat(2000)])
      expect(await app.browser(bearer(token)).who('/legacy/me')).toBe(401);
    expect([
      await app.browser().who('/legacy/me?api_token=ann-token'),
      await app.browser(basic('', 'ann-token')).who('/legacy/me'),
    ]).toEqual([401, 401]);
  });

  it('tokenGuard reads its other sources when asked to', async () => {
    const app = await start(provider);
    expect([
      await app.browser().who('/loose/me?api_token=ann-token'),
      await app.browser(basic('x', 'ann-token')).who('/loose/me'),
    ]).toEqual([1, 1]);
    const fromBody = async (api_token: unknown) =>
      (await run(app.browser(), (auth) => auth.guard('loose').id(), { body: { api_token } })).result;
    expect([
      await fromBody('ann-token'),
      await fromBody(['guess', 'ann-token']),
      await fromBody(null),
    ]).toEqual([1, null, null]);
    const legacy = app.auth.guard('legacy');
    expect([
      await legacy.validate({ api_token: 'ann-token' }),
      await legacy.validate({ api_token: null }),
    ]).toEqual([true, false]);
  });
});

describe('access tokens', () => {
  it('are listed, stored hashed, and revoked by their owner only', async () => {
    const app = await start();
    const { id, plainText } = await app.api.issue(ann, { name: '<cli>', abilities: ['orders:read'] });
    const [client, other] = [app.browser(bearer(plainText)), await app.issue()];
    expect(plainText).toMatch(/^ngh1_/);
    const stored = JSON.stringify(await sql(app.dataSource, 'SELECT * FROM auth_records'));
    expect([stored.includes(id), stored.includes(plainText.slice(-32))]).toEqual([true, false]);
    expect((await app.api.tokens(ann)).find((token) => token.id === id)).toEqual({
      id,
      name: '<cli>',
      abilities: ['orders:read'],
      createdAt: expect.any(Date),
      expiresAt: null,
      lastUsedAt: null,
    });
    expect([
      await app.api.tokens(bob),
      await app.api.revoke(bob, id),
      await app.auth.guard('adminApi').revoke(ann, id),
    ]).toEqual([[], false, false]);
    expect([await client.who('/shop/any'), await client.who('/adminApi/me')]).toEqual([1, 401]);
    expect(await app.api.revoke(ann, id)).toBe(true);
    expect([await client.who('/shop/any'), await other.who('/shop/any')]).toEqual([401, 1]);
  });

  it('end at their expiry, by logout, and by revokeTokens', async () => {
    const app = await start();
    const [expiring, leaving, staying] = [
      await app.issue({ expiresIn: '1h' }),
      await app.issue(),
      await app.issue(),
    ];
    await run(leaving, (auth) => auth.guard('api').logout());
    expect(await expiring.who('/api/me')).toBe(1);
    travel(HOUR);
    expect(await Promise.all([expiring, leaving, staying].map((client) => client.who('/api/me')))).toEqual([
      401, 401, 1,
    ]);
    await app.auth.revokeTokens(ann);
    expect([await staying.who('/api/me'), await app.browser(bearer('ann-token')).who('/legacy/me')]).toEqual([
      401, 401,
    ]);
  });

  it('need every ability that a route names; a session has them all', async () => {
    const app = await start();
    const clients = [
      await app.issue({ abilities: ['orders:read'] }),
      await app.issue({ abilities: [] }),
      await app.issue(),
      await app.login(),
      app.browser(),
    ];
    const statuses = (path: string) =>
      Promise.all(clients.map(async (client) => (await client.get(path)).status));
    expect(await statuses('/shop/read')).toEqual([200, 403, 200, 200, 401]);
    expect(await statuses('/shop/both')).toEqual([403, 403, 200, 401, 401]);
    expect(await statuses('/shop/unguarded')).toEqual([401, 401, 401, 200, 401]);
    expect(await clients[0]!.get('/shop/both')).toMatchObject({
      body: { code: 'missing_ability' },
      headers: { 'www-authenticate': 'Bearer error="insufficient_scope"' },
    });
  });

  it('write their last use once an interval, and work when that write fails', async () => {
    const app = await start();
    const client = await app.issue();
    const replace = vi.spyOn(SqlStore.prototype, 'replace');
    const writes = () => replace.mock.calls.length;
    expect(await Promise.all(Array.from({ length: 100 }, () => client.who('/api/me')))).toEqual(
      Array(100).fill(1),
    );
    expect([writes(), (await app.api.tokens(ann))[0]!.lastUsedAt]).toEqual([1, expect.any(Date)]);
    travel(MINUTE);
    replace.mockRejectedValue(new Error('down'));
    expect([await client.who('/api/me'), writes()]).toEqual([1, 2]);
    expect(await client.who('/api/me')).toBe(1);
  });

  it('that are malformed get 401 and a challenge', async () => {
    const app = await start();
    const { id, plainText } = await app.api.issue(ann, { name: 'cli' });
    const tokens = [
      `"${plainText}`,
      ...['1abc', '', '9'.repeat(30)].map((other) => plainText.replace(id, other)),
      `ngh1_${id}_${'0'.repeat(64)}`,
    ];
    for (const path of ['/api/me', '/legacy/me']) {
      for (const token of tokens) {
        expect(await app.browser(bearer(token)).get(path)).toMatchObject({
          status: 401,
          headers: { 'www-authenticate': 'Bearer error="invalid_token"' },
        });
      }
      expect((await app.browser().get(path)).headers['www-authenticate']).toBe('Bearer realm="api"');
    }
  });

  it('are not issued for a password that was changed while it was being checked', async () => {
    const app = await start();
    const trade = (between: Script) =>
      run(app.browser(), async (auth, request) => {
        await auth.validate(ANN);
        await between(auth, request);
        return auth.issue(ann, { name: 'cli' });
      });
    expect((await trade((auth) => auth.changePassword(ann, ANN.password))).status).toBe(200);
    expect(
      (await trade(() => sql(app.dataSource, 'UPDATE users SET password = ?', hashOf('new')))).status,
    ).toBe(401);
    expect(await app.api.tokens(ann)).toHaveLength(1);
  });

  it("do not pass to the next owner of a deleted user's id", async () => {
    const app = await start();
    const client = await app.issue();
    await sql(app.dataSource, 'DELETE FROM users WHERE id = 1');
    expect(await client.who('/api/me')).toBe(401);
    await sql(app.dataSource, 'UPDATE users SET id = 1');
    expect(await client.who('/api/me')).toBe(401);
  });

  it('are not issued with bad options', async () => {
    const { api } = await start();
    for (const options of [
      { name: '' },
      { name: {} },
      { abilities: 'orders:*' },
      { abilities: [1] },
      { expiresIn: 'soon' },
      { expiresIn: -1 },
      { expiresIn: null },
    ]) {
      await expect(api.issue(ann, { name: 'cli', ...options } as any)).rejects.toMatchObject({
        code: 'invalid_token_options',
      });
    }
    expect(await api.tokens(ann)).toEqual([]);
  });
});

describe('basicGuard', () => {
  it('admits the right password, with a colon and in UTF-8, for one request', async () => {
    const app = await start();
    await sql(app.dataSource, 'UPDATE users SET password = ? WHERE id = 1', hashOf('a:ひみつ'));
    await sql(app.dataSource, 'UPDATE users SET active = 0 WHERE id = 2');
    expect(await app.browser(basic(ANN.email, 'a:ひみつ')).get('/basic/me')).toMatchObject({
      body: { id: 1 },
      setCookies: [],
    });
    for (const headers of [
      basic(ANN.email, 'a'),
      basic(BOB.email, BOB.password),
      { authorization: 'Basic ***' },
      {},
    ]) {
      expect(await app.browser(headers).get('/basic/me')).toMatchObject({
        status: 401,
        headers: { 'www-authenticate': 'Basic realm="Shop", charset="UTF-8"' },
      });
    }
  });

  it('does not hang on a listener that asks for the user', async () => {
    const app = await start();
    const seen: unknown[] = [];
    app.nest.get(AuthEvents).onAny(async ({ type }) => seen.push([type, await app.auth.guard('basic').id()]));
    expect(await app.browser(basic(ANN.email, ANN.password)).who('/basic/me')).toBe(1);
    expect(seen).toEqual([
      ['attempting', null],
      ['validated', null],
      ['authenticated', 1],
    ]);
  });
});

it('requestGuard takes the user from one function', async () => {
  const app = await start();
  expect([
    await app.browser({ 'x-name': 'cat' }).who('/header/me'),
    await app.browser().who('/header/me'),
  ]).toEqual(['cat', 401]);
  await expect(app.auth.guard('header').attempt(ANN)).rejects.toThrow('"header" has no attempt()');
});

it('a login gate stands in every way in', async () => {
  const app = await start();
  const known = await app.login({ ...ANN, remember: true });
  const methods: string[] = [];
  app.nest.get(LoginGates).add(({ method }) => {
    methods.push(method);
    throw new ForbiddenException();
  });
  const browser = app.browser();
  const replies = [
    await browser.post('/login', { ...ANN, remember: true }),
    await run(browser, (auth) => auth.login(ann)),
    await run(browser, (auth) => auth.loginUsingId(1)),
    await run(browser, (auth) => auth.once(ANN)),
    await browser.get('/basic/me', basic(ANN.email, ANN.password)),
    await run(
      browser,
      async (auth) => (await auth.validate(ANN)) && auth.issue(auth.lastAttempted()!, { name: 'cli' }),
    ),
  ];
  expect(replies.map(({ status }) => status)).toEqual(Array(6).fill(403));
  expect([methods, browser.cookies.size, await app.api.tokens(ann)]).toEqual([
    ['attempt', 'login', 'login', 'once', 'basic', 'token'],
    0,
    [],
  ]);
  const confirmed = await run(
    known.dropSession(),
    async (auth) => (await auth.check()) && (await auth.validate(ANN)) && auth.issue(ann, { name: 'cli' }),
  );
  expect(confirmed.result).toHaveProperty('plainText');
});

it('revokeTokens reaches a second provider on the table, and a column that cannot be NULL', async () => {
  const auth = {
    guards: { web: guards.web, api: tokenGuard({ provider: 'same', column: 'name' }) },
    providers: { users: PROVIDERS.entity(), same: PROVIDERS.database() },
  };
  const app = await startApp({ auth });
  const who = (token: string) => app.browser(bearer(token)).who('/api/me');
  expect(await who('Ann')).toBe(1);
  await app.auth.revokeTokens(ann);
  expect([await who('Ann'), await who('Bob')]).toEqual([401, 2]);
});
