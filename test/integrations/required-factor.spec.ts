import { EventEmitter, on, once } from 'node:events';
import { ApolloDriver } from '@nestjs/apollo';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { GraphQLModule, Query, Resolver, Subscription } from '@nestjs/graphql';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { createClient } from 'graphql-ws';
import { io } from 'socket.io-client';
import { describe, expect, it, vi } from 'vitest';
import WebSocket from 'ws';
import {
  AccountsModule,
  AllowWithoutTwoFactor,
  PasswordConfirmedGuard,
  TwoFactor,
} from '../../src/accounts/index.js';
import {
  AuthGuard,
  basicGuard,
  jwtGuard,
  requestGuard,
  SessionAuthGuard,
  tokenGuard,
} from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { CAT, startAccounts, submit } from '../e2e/accounts/support.js';
import type { AppOptions } from '../support/app.js';
import type { Browser } from '../support/browser.js';
import { cleanUp } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { ANN, BOB, ROOT, User } from '../support/users.js';
import { cookieOf, guards, tokenOf } from './support.js';

const SETUP = '/user/two-factor-authentication';
const OWED = 'two_factor_setup_required';
/** Ann's role is 1, as a new user's is. Bob's is 2. */
const twoFactor = { required: (user: User) => user.role === 1 };

@Controller()
class Open {
  @Get('open')
  @UseGuards(SessionAuthGuard)
  @AllowWithoutTwoFactor()
  open() {}

  @Get('confirmed-only')
  @UseGuards(PasswordConfirmedGuard)
  confirmedOnly() {}
}

@Resolver()
@UseGuards(AuthGuard('api'))
class News {
  readonly bus = new EventEmitter();

  @Query(() => String)
  latest() {
    return 'news';
  }

  @Subscription(() => String, { resolve: () => 'news' })
  added() {
    return on(this.bus, 'news');
  }
}

@WebSocketGateway()
class Chat {
  @SubscribeMessage('say')
  @UseGuards(SessionAuthGuard)
  say() {
    return { event: 'said', data: 'ok' };
  }
}

async function setUp(client: Browser, password: object = ANN) {
  await client.post('/user/confirm-password', password);
  const { secretKey } = (await client.post(SETUP)).body;
  return client.post('/user/confirmed-two-factor-authentication', { code: totp(secretKey) });
}

function startWith(imports: any[], providers: any[], before?: AppOptions['before']) {
  const module = { imports: [AccountsModule.forRoot({ twoFactor }), ...imports], providers };
  return startAccounts({ emailVerification: false }, { auth: { guards }, module, before });
}

describe('a required second factor', () => {
  it('keeps the user from every route but the set-up, until that is done', async () => {
    const app = await startAccounts({ twoFactor, profile: true }, { module: { controllers: [Open] } });
    const ann = await app.login();
    await ann.post('/user/confirm-password', ANN);
    const closed = ['/web/me', '/confirmed-only', '/user/devices', '/user/profile-information'];
    for (const path of closed)
      expect((await ann.get(path)).body, path).toMatchObject({ statusCode: 403, code: OWED });
    expect((await ann.get('/open')).status).toBe(200);
    expect((await ann.get(SETUP)).body).toMatchObject({ enabled: false, required: true });
    expect(await (await app.login(BOB)).who('/web/me')).toBe(2);

    await setUp(ann);
    for (const path of closed) expect((await ann.get(path)).status, path).toBe(200);
  });

  it('holds whichever guard admits the user, and spares the users of other tables', async () => {
    const more = {
      jwt: jwtGuard({ provider: 'users' }),
      legacy: tokenGuard({ provider: 'users' }),
      basic: basicGuard({ provider: 'users' }),
      custom: requestGuard((request) => ({ id: 1, email: request.header('x-email') })),
    };
    const app = await startAccounts(
      { twoFactor, tokens: { guard: 'jwt' } },
      { auth: { guards: { ...guards, ...more } } },
    );
    const phone = app.api(bearer((await app.api().post('/token', ANN)).body.access_token));
    const clients = {
      jwt: phone,
      api: app.api(bearer(await tokenOf(app, 1))),
      legacy: app.api(bearer('ann-token')),
      basic: app.api({ authorization: `Basic ${btoa(`${ANN.email}:${ANN.password}`)}` }),
      custom: app.api({ 'x-email': ANN.email }),
    };
    for (const [name, client] of Object.entries(clients))
      expect((await client.get(`/${name}/me`)).body.code, name).toBe(OWED);
    expect(await app.api({ 'x-email': 'robot@example.test' }).who('/custom/me')).toBe(1);
    const root = app.api();
    await root.post('/own/login', { ...ROOT, guard: 'admin' });
    expect(await root.who('/admin/me')).toBe(1);

    await setUp(phone);
    expect([await phone.who('/jwt/me'), await clients.api.who('/api/me')]).toEqual([1, 1]);
  });

  it('cannot be turned off by its user, but can be replaced, and staff can reset it', async () => {
    const app = await startAccounts({ twoFactor });
    const ann = await app.login();
    await setUp(ann);
    expect((await ann.send('DELETE', SETUP)).body).toMatchObject({
      statusCode: 403,
      code: 'two_factor_compulsory',
    });
    expect((await ann.get(SETUP, { accept: 'text/html' })).text).not.toContain('Turn off');
    expect((await ann.post(SETUP, { force: true })).body).toHaveProperty('secretKey');
    expect(await ann.who('/web/me')).toBe(1);
    await app.nest.get(TwoFactor).disable({ id: 1 });
    expect(await ann.who('/web/me')).toBe(403);
  });

  it('leads a new user through verification to the set-up, and lets them log out', async () => {
    const app = await startAccounts({ twoFactor });
    const cat = app.pages();
    const land = async (path: string): Promise<string> => {
      const { status, headers } = await cat.get(path);
      return status === 302 ? land(headers.location!) : `${status} ${path}`;
    };
    await submit(cat, '/register', CAT);
    await submit(cat, '/login', CAT);
    expect(await land('/verified')).toBe('200 /user/confirm-password');
    expect(await land((await submit(cat, '/user/confirm-password', CAT)).headers.location!)).toBe(
      `200 ${SETUP}`,
    );
    expect(await land((await submit(cat, SETUP)).headers.location!)).toBe('200 /email/verify');
    await submit(cat, '/email/verify', { token: await app.nextToken() });
    expect(await land('/verified')).toBe(`200 ${SETUP}`);
    expect((await setUp(Object.assign(app.api(), { cookies: cat.cookies }), CAT)).status).toBe(200);
    expect(await land('/verified')).toBe('200 /verified');

    const ann = await app.login();
    expect([(await ann.post('/logout')).status, await ann.who('/web/me')]).toEqual([204, 401]);
  });

  it("lets nobody in when the app's function fails", async () => {
    const app = await startAccounts({ twoFactor: { required: () => Promise.reject(new Error('down')) } });
    expect(await (await app.login()).who('/web/me')).toBe(500);
  });

  it('holds in GraphQL, and ends a subscription once it applies', async () => {
    const config = { driver: ApolloDriver, autoSchemaFile: true, subscriptions: { 'graphql-ws': true } };
    const app = await startWith([GraphQLModule.forRoot(config)], [News]);
    const { body } = await app.api(bearer(await tokenOf(app, 1))).post('/graphql', { query: '{ latest }' });
    expect(body.errors[0].extensions.originalError.code).toBe(OWED);

    const url = `${app.url.replace('http', 'ws')}/graphql`;
    const client = createClient({
      url,
      webSocketImpl: WebSocket,
      connectionParams: bearer(await tokenOf(app, 2)),
      retryAttempts: 0,
    });
    cleanUp(() => client.dispose());
    const events = client.iterate({ query: 'subscription { added }' });
    const { bus } = app.nest.get(News);
    await vi.waitUntil(() => bus.listenerCount('news') === 1, 10_000);
    bus.emit('news');
    expect((await events.next()).value).toEqual({ data: { added: 'news' } });
    await app.dataSource.getRepository(User).update(2, { role: 1 });
    bus.emit('news');
    expect(JSON.stringify(await events.next().catch((error) => error.reason ?? error))).toContain(
      'two-factor',
    );
  });

  it('holds for each message of a socket', async () => {
    const app = await startWith([], [Chat], (nest) => nest.useWebSocketAdapter(new IoAdapter(nest)));
    const ann = await app.login();
    const socket = io(app.url, {
      extraHeaders: cookieOf(ann),
      transports: ['websocket'],
      reconnection: false,
    });
    cleanUp(() => socket.close());
    socket.emit('say');
    expect(await once(socket as never, 'exception')).toMatchObject([{ code: OWED }]);
    await app.nest.get(TwoFactor).import({ id: 1 }, 'A'.repeat(32));
    socket.emit('say');
    expect(await once(socket as never, 'said')).toEqual(['ok']);
  });
});
