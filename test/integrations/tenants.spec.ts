import { EventEmitter, on, once } from 'node:events';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApolloDriver } from '@nestjs/apollo';
import { Module, UseGuards, type MiddlewareConsumer } from '@nestjs/common';
import { GraphQLModule, Query, Resolver, Subscription } from '@nestjs/graphql';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import session from 'express-session';
import { createClient } from 'graphql-ws';
import { io } from 'socket.io-client';
import { describe, expect, it, vi } from 'vitest';
import WebSocket from 'ws';
import { AuthGuard, AuthService, CurrentUser, sessionGuard, type TenantRequest } from '../../src/index.js';
import { run, type AppOptions } from '../support/app.js';
import { cleanUp, pause } from '../support/lifecycle.js';
import { EVERY_PATH } from '../support/nest.js';
import { sessionOf } from '../support/routes.js';
import { startOidc } from '../support/social/providers.js';
import { startSocialApp } from '../support/social/social-app.js';
import { connectSocket } from '../support/socket.js';
import { comeBack } from '../support/social/visit.js';
import { at, Member, seedTenants, startTenants, whose } from '../support/tenants.js';
import { ANN } from '../support/users.js';
import { cookieOf } from './support.js';

const slowly = (request: TenantRequest) => sleep(5, request.header('x-tenant'));
const ownSession = () => session({ name: 'sid', secret: 'the app', resave: false, saveUninitialized: false });

@Module({})
class SessionModule {
  configure(consumer: MiddlewareConsumer) {
    consumer.apply(ownSession()).forRoutes(EVERY_PATH);
  }
}

const SESSIONS: Record<string, () => AppOptions> = {
  'in main.ts': () => ({ before: (nest) => nest.use(ownSession()) }),
  'in a module': () => ({ module: { imports: [SessionModule] } }),
  'in the session option': () => ({ auth: { session: ownSession() } }),
};

describe.each(['express', 'fastify'] as const)(
  "tenants and the app's own express-session on %s",
  (adapter) => {
    it.each(Object.keys(SESSIONS))('keeps a session for each tenant, when it is %s', async (where) => {
      const options = SESSIONS[where]!();
      const app = await startTenants('a column', {
        ...options,
        adapter,
        auth: { ...options.auth, originalTenant: 'acme' },
      });
      const ann = await app.login(ANN, at('bolt'));
      await run(ann, (_, request) => (sessionOf(request).cart = 'anvil'));
      const [[name, value]] = [...ann.cookies].filter(([one]) => one.startsWith('sid')) as [[string, string]];
      const cart = async (tenant: string, cookie: string) =>
        (await run(app.browser({ ...at(tenant), cookie }), (_, request) => sessionOf(request).cart)).result;
      expect([await cart('bolt', `${name}=${value}`), await cart('acme', `sid=${value}`)]).toEqual([
        'anvil',
        undefined,
      ]);

      await ann.post('/login', ANN, at('acme'));
      await run(ann, (_, request) => (sessionOf(request).cart = 'rocket'), { headers: at('acme') });
      const plain = ann.cookies.get('sid')!;
      expect(await cart('bolt', `sid=${plain}; ${name}=${plain}`)).toBeUndefined();
      await ann.post('/logout', {}, at('acme'));
      expect([await whose(ann, 'acme'), await whose(ann, 'bolt')]).toEqual([401, 'bolt']);
    });
  },
);

it('keeps logins apart in an express-session that we cannot reach', async () => {
  const hidden = ownSession();
  const app = await startTenants('a column', {
    before: (nest) => nest.use((...args: Parameters<typeof hidden>) => hidden(...args)),
  });
  const ann = await app.login(ANN, at('acme'));
  expect(await whose(ann, 'bolt')).toBe(401);
  await ann.post('/login', ANN, at('bolt'));
  expect([await whose(ann, 'acme'), await whose(ann, 'bolt')]).toEqual(['acme', 'bolt']);
});

it("does not let express-session find the original tenant's session among parsed cookies", async () => {
  // As cookie-parser does.
  const parse = (request: any, _: unknown, next: () => void) => {
    const value = /sid=([^;]*)/.exec(request.headers.cookie ?? '')?.[1];
    request.cookies = value ? { sid: decodeURIComponent(value) } : {};
    next();
  };
  const app = await startTenants('a column', {
    auth: { originalTenant: 'acme' },
    before: (nest) => nest.use(parse, ownSession()),
  });
  const ann = app.browser(at('acme'));
  await run(ann, (_, request) => (sessionOf(request).cart = 'anvil'));
  const { result } = await run(ann, (_, request) => [sessionOf(request).cart, 'sid' in request.cookies], {
    headers: at('bolt'),
  });
  expect(result).toEqual([undefined, true]);
});

it("takes Passport's session over in the original tenant only", async () => {
  const hidden = ownSession();
  const app = await startTenants('a column', {
    auth: { originalTenant: 'acme', guards: { web: sessionGuard({ provider: 'users', passport: true }) } },
    before: (nest) => nest.use((...args: Parameters<typeof hidden>) => hidden(...args)),
  });
  const ann = app.browser(at('acme'));
  await run(ann, (_, request) => (sessionOf(request).passport = { user: 1 }));
  expect([await whose(ann, 'bolt'), await whose(ann, 'acme')]).toEqual([401, 'acme']);
});

it("takes Laravel's cookie over in the original tenant only, and clears it nowhere else", async () => {
  const recorded = JSON.parse(readFileSync('test/laravel/recordings/interop.json', 'utf8'));
  const [{ user, appKey, cookieName, cookieValue }] = recorded.rememberCookies;
  const app = await startTenants('a column', {
    auth: {
      originalTenant: 'acme',
      guards: { web: sessionGuard({ provider: 'users', laravel: { appKey } }) },
    },
  });
  await app.dataSource
    .getRepository(Member)
    .update({ id: 1 }, { password: user.password, remember_token: user.remember_token });
  const alice = Object.assign(app.browser(), { cookies: new Map([[cookieName, cookieValue]]) });
  expect([await whose(alice, 'bolt'), await whose(alice, 'acme')]).toEqual([401, 'acme']);
});

@WebSocketGateway()
class Chat {
  arrivals: unknown[] = [];

  constructor(private readonly auth: AuthService) {}

  handleConnection() {
    this.arrivals.push(this.auth.tenant());
  }

  @SubscribeMessage('me')
  @UseGuards(AuthGuard('web', 'api'))
  me(@CurrentUser('name') name: string) {
    return { event: 'answer', data: name };
  }
}

it('gives a socket the users of its own tenant, and a 503 while that cannot be found', async () => {
  let isDown = false;
  const app = await startTenants('a database each', {
    auth: { tenant: (request) => (isDown ? Promise.reject(new Error('down')) : slowly(request)) },
    module: { providers: [Chat] },
    before: (nest) => nest.useWebSocketAdapter(new IoAdapter(nest)),
  });
  const connect = (extraHeaders: Record<string, string>, auth = {}) =>
    connectSocket(app.url, { extraHeaders, auth });
  const cookie = cookieOf(await app.login(ANN, at('acme')));
  const { plainText: token } = await app.auth
    .forTenant('bolt')
    .guard('api')
    .issue({ id: 1 }, { name: 'cli' });
  const sockets = [
    connect({ ...cookie, ...at('acme') }),
    connect({ ...cookie, ...at('bolt') }),
    connect(at('acme'), { token }),
    connect(at('bolt'), { token }),
  ];
  expect(await Promise.all(sockets.map((ask) => ask()))).toEqual([
    'acme',
    'unauthenticated',
    'unauthenticated',
    'bolt',
  ]);
  expect(new Set(app.nest.get(Chat).arrivals)).toEqual(new Set(['acme', 'bolt']));

  isDown = true;
  const late = connect({ ...cookie, ...at('acme') });
  expect(await late()).toBe('auth_unavailable');
  isDown = false;
  expect(await late()).toBe('acme');
});

describe('a socket whose tenant is still being looked up', () => {
  async function start(Adapter: typeof IoAdapter | typeof WsAdapter) {
    const lookUp = pause();
    const app = await startTenants('a column', {
      auth: {
        async tenant(request) {
          if (request.header('upgrade')) await lookUp.wait();
          return request.header('x-tenant');
        },
      },
      module: { providers: [Chat] },
      before: (nest) => nest.useWebSocketAdapter(new Adapter(nest)),
    });
    const ann = await app.login(ANN, at('acme'));
    /** Lets the look-up end, once the server has read what the socket has sent. */
    const release = () => ann.who().then(lookUp.release);
    return { app, release, headers: { ...cookieOf(ann), ...at('acme') } };
  }

  async function connect(url: string, extraHeaders: Record<string, string>) {
    const socket = io(url, { extraHeaders, transports: ['websocket'], forceNew: true });
    cleanUp(() => socket.close());
    await new Promise<void>((resolve) => socket.once('connect', resolve));
    return socket;
  }

  it('loses no message with socket.io', async () => {
    const { app, release, headers } = await start(IoAdapter);
    const socket = await connect(app.url, headers);
    const answer = new Promise((resolve) => socket.once('answer', resolve).emit('me'));
    await release();
    expect(await answer).toBe('acme');
  });

  it('loses no message with ws', async () => {
    const { app, release, headers } = await start(WsAdapter);
    const socket = new WebSocket(app.url.replace('http', 'ws'), { headers });
    cleanUp(() => socket.terminate());
    await once(socket, 'open');
    const answer = once(socket, 'message');
    socket.send(JSON.stringify({ event: 'me' }));
    await release();
    expect(JSON.parse(String((await answer)[0])).data).toBe('acme');
  });

  it('is not announced to the gateway if it has left by then, since its leaving would go unheard', async () => {
    const { app, release, headers } = await start(IoAdapter);
    (await connect(app.url, headers)).close();
    await release();
    const socket = await connect(app.url, headers);
    await new Promise((resolve) => socket.once('answer', resolve).emit('me'));
    expect(app.nest.get(Chat).arrivals).toEqual(['acme']);
  });
});

@Resolver()
class News {
  readonly bus = new EventEmitter();

  @Query(() => String)
  me(@CurrentUser('name') name: string) {
    return name;
  }

  @Subscription(() => String, { resolve: ([text]) => text })
  news() {
    return on(this.bus, 'news');
  }
}

it("answers GraphQL for its own tenant, also when another tenant's request publishes", async () => {
  const graphql = GraphQLModule.forRoot({
    driver: ApolloDriver,
    autoSchemaFile: true,
    subscriptions: { 'graphql-ws': true },
  });
  const app = await startTenants('a column', {
    auth: { tenant: slowly, global: true },
    module: { imports: [graphql], providers: [News] },
  });
  const ann = await app.login(ANN, at('acme'));
  const ask = async (tenant: string) =>
    (await ann.post('/graphql', { query: '{ me }' }, at(tenant))).body.data;
  expect([await ask('acme'), await ask('bolt')]).toEqual([{ me: 'acme' }, null]);

  const overSocket = (tenant: string, query: string) => {
    const client = createClient({
      url: `${app.url.replace('http', 'ws')}/graphql`,
      retryAttempts: 0,
      webSocketImpl: class extends WebSocket {
        constructor(url: string, protocol: string) {
          super(url, protocol, { headers: { ...cookieOf(ann), ...at(tenant) } });
        }
      },
    });
    cleanUp(() => client.dispose());
    return client
      .iterate({ query })
      .next()
      .then(({ value }) => value.data);
  };
  expect([await overSocket('acme', '{ me }'), await overSocket('bolt', '{ me }')]).toEqual([
    { me: 'acme' },
    null,
  ]);
  const { bus } = app.nest.get(News);
  const [event] = [overSocket('acme', 'subscription { news }'), await once(bus, 'newListener')];
  await vi.waitUntil(() => bus.listenerCount('news') > 0);
  await run(app.browser(at('bolt')), () => bus.emit('news', 'hello'));
  expect(await event).toEqual({ news: 'hello' });
});

it('ends a login at an identity provider only in the tenant that began it', async () => {
  const [idp, { central, provider }] = [await startOidc(), await seedTenants('a column')];
  const app = await startSocialApp(
    { idp: idp.provider() },
    {
      dataSource: central,
      auth: {
        tenant: slowly,
        providers: { users: provider },
        guards: { web: sessionGuard({ provider: 'users' }) },
      },
    },
  );
  const { browser, back } = await app.begin(app.browser(at('acme')), { data: { logIn: 1 } });
  expect((await comeBack(browser, back, at('bolt'))).body.code).toBe('invalid_state');
  expect((await comeBack(browser, back)).status).toBe(200);
  expect([await whose(browser, 'acme'), await whose(browser, 'bolt')]).toEqual(['acme', 401]);
});
