import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Catch, UseFilters, UseGuards, type ArgumentsHost, type INestApplication } from '@nestjs/common';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { WsAdapter } from '@nestjs/platform-ws';
import { ConnectedSocket, MessageBody, SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import session from 'express-session';
import { io } from 'socket.io-client';
import { describe, expect, it, vi } from 'vitest';
import WebSocket from 'ws';
import {
  Abilities,
  AuthException,
  AuthGuard,
  AuthService,
  CurrentUser,
  OptionalAuth,
  Public,
  SessionAuthGuard,
  Suspensions,
} from '../../src/index.js';
import { actingAs } from '../../src/testing/index.js';
import { startApp, type AppOptions, type TestApp } from '../support/app.js';
import { recordQueries, sql } from '../support/database.js';
import { actAs, supportGuards } from '../support/impersonation.js';
import { cleanUp, logs } from '../support/lifecycle.js';
import { lastLayerOf } from '../support/nest.js';
import { ANN, BOB } from '../support/users.js';
import { cookieOf, ELSEWHERE, guards, tokenOf } from './support.js';

const answer = (data: unknown) => ({ event: 'answer', data: { value: data } });

@Catch(AuthException)
class OwnFilter {
  catch(_: unknown, host: ArgumentsHost) {
    host.switchToWs().getClient().emit('answer', { value: 'own filter' });
  }
}

@WebSocketGateway()
class Chat {
  clients: any[] = [];
  arrivals: unknown[] = [];
  departures: unknown[] = [];

  constructor(private readonly auth: AuthService) {}

  async handleConnection(client: unknown) {
    this.clients.push(client);
    if (watching) this.arrivals.push(await this.auth.id());
  }

  async handleDisconnect() {
    if (watching) this.departures.push(await this.auth.id().catch(() => 'closed'));
  }

  @SubscribeMessage('me')
  @UseGuards(SessionAuthGuard)
  me(@CurrentUser('id') id: number) {
    return answer(id);
  }

  @SubscribeMessage('either')
  @UseGuards(AuthGuard('web', 'api'))
  @Abilities('chat')
  async either() {
    return answer(`${this.auth.name} ${Number(await this.auth.id())}`);
  }

  @SubscribeMessage('plain')
  async plain(@MessageBody() wait: number) {
    await sleep(wait);
    return answer(await this.auth.id());
  }

  @SubscribeMessage('open')
  @Public()
  open() {
    return answer('open');
  }

  @SubscribeMessage('optional')
  @OptionalAuth()
  optional(@CurrentUser('id') id: number) {
    return answer(id);
  }

  @SubscribeMessage('logout')
  async logout() {
    return answer(await this.auth.logout().then(() => 'done'));
  }

  @SubscribeMessage('login')
  async login() {
    return answer(await this.auth.attempt(ANN).catch((error) => error.message));
  }

  @SubscribeMessage('both')
  @UseGuards(SessionAuthGuard)
  async both() {
    return answer([await this.auth.id(), (await this.auth.impersonator())?.id ?? null]);
  }

  @SubscribeMessage('actAs')
  async actAs(@MessageBody() id: number) {
    return answer(await this.auth.impersonate({ id }).catch((error) => error.message));
  }

  @SubscribeMessage('stop')
  async stop() {
    return answer(await this.auth.stopImpersonating());
  }

  @SubscribeMessage('password')
  async password() {
    return answer(await this.auth.changePassword({ id: 1 }, 'taken-over'));
  }

  @SubscribeMessage('logOutAnn')
  @UseGuards(SessionAuthGuard)
  async logOutAnn() {
    return answer(await this.auth.logoutEverywhere({ id: 1 }).then(() => 'done'));
  }

  @SubscribeMessage('kick')
  kick(@ConnectedSocket() client: unknown) {
    for (const other of this.clients) if (other !== client) (other.disconnect ?? other.close).call(other);
    return answer('done');
  }

  @SubscribeMessage('filtered')
  @UseGuards(SessionAuthGuard)
  @UseFilters(OwnFilter)
  filtered() {}
}

let watching = false;
function watchConnections() {
  watching = true;
  cleanUp(() => (watching = false));
}

/** Gives a function that sends a message, and gives its answer or the code of its refusal. */
async function connect(kind: string, app: TestApp, headers: Record<string, string> = {}, auth = {}) {
  const waiting: ((value: unknown) => void)[] = [];
  const receive = (event: string, data: any) =>
    waiting.shift()?.(event === 'answer' ? data.value : (data.code ?? data.message));
  let send: (event: string, data: unknown) => unknown;
  if (kind === 'ws') {
    const socket = new WebSocket(app.url.replace('http', 'ws'), { headers });
    cleanUp(() => socket.terminate());
    socket.on('message', (text: Buffer) => {
      const { event, data } = JSON.parse(text.toString());
      receive(event, data);
    });
    await once(socket, 'open');
    send = (event, data) => socket.send(JSON.stringify({ event, data }));
  } else {
    const transports = [kind === 'polling' ? 'polling' : 'websocket'];
    const socket = io(app.url, {
      extraHeaders: headers,
      auth,
      transports,
      forceNew: true,
      reconnection: false,
    });
    cleanUp(() => socket.close());
    socket.onAny(receive);
    await new Promise<void>((resolve, reject) => socket.on('connect', resolve).on('connect_error', reject));
    send = (event, data) => socket.emit(event, data);
  }
  return (event: string, data: unknown = 0) =>
    new Promise((resolve) => {
      waiting.push(resolve);
      send(event, data);
    });
}

function start(kind: string, options: AppOptions = {}) {
  return startApp({
    ...options,
    auth: { guards, ...options.auth },
    module: { providers: [Chat] },
    before(nest) {
      if (kind === 'ws') nest.useWebSocketAdapter(new WsAdapter(nest));
      return options.before?.(nest);
    },
  });
}

const ownSession = () => session({ secret: 'own', name: 'own.sid', resave: false, saveUninitialized: false });

describe.each([
  ['socket.io', 'express'],
  ['polling', 'express'],
  ['ws', 'express'],
  ['socket.io', 'fastify'],
  ['ws', 'fastify'],
] as const)('a gateway over %s on %s', (kind, adapter) => {
  it('finds the user and denies the guest under the global guard', async () => {
    const app = await start(kind, { adapter, auth: { global: true } });
    const ann = await connect(kind, app, cookieOf(await app.login()));
    const guest = await connect(kind, app);
    for (const event of ['me', 'plain'])
      expect([await ann(event), await guest(event)]).toEqual([1, 'unauthenticated']);
    expect([await ann('optional'), await guest('optional'), await guest('open')]).toEqual([1, null, 'open']);
    expect(await (await connect(kind, app, actingAs(app.nest, 2)))('plain')).toBe(2);
    expect(logs.lines).toEqual([]);
  });

  it("names a message's user as the actor of what it does to somebody else", async () => {
    const app = await start(kind, { adapter });
    const bob = await connect(kind, app, cookieOf(await app.login(BOB)));
    await bob('logOutAnn');
    expect(app.events.at(-1)).toMatchObject({ user: { id: 1 }, actor: { id: 2 }, byOther: true });
  });

  it('refuses a revoked login or token at the next message', async () => {
    const app = await start(kind, { adapter });
    const browser = await app.login({ ...ANN, remember: true });
    const ann = await connect(kind, app, cookieOf(browser));
    const bob = await connect(kind, app, cookieOf(await app.login(BOB)));
    const script = await connect(kind, app, { authorization: `Bearer ${await tokenOf(app, 2)}` });
    const ask = async () => [await ann('me'), await bob('me'), await script('either')];
    expect(await ask()).toEqual([1, 2, 'api 2']);
    await browser.post('/logout');
    expect(await ask()).toEqual(['unauthenticated', 2, 'api 2']);
    await app.auth.logoutEverywhere({ id: 2 });
    await app.auth.revokeTokens({ id: 2 });
    expect(await ask()).toEqual(Array(3).fill('unauthenticated'));
  });

  it('refuses a suspended user at the next message, with or without a login', async () => {
    const app = await start(kind, { adapter, auth: { suspension: true } });
    const ann = await connect(kind, app, cookieOf(await app.login()));
    const acting = await connect(kind, app, actingAs(app.nest, 1));
    expect([await ann('me'), await acting('me')]).toEqual([1, 1]);
    await app.nest.get(Suspensions).suspend({ id: 1 });
    expect([await ann('me'), await acting('me')]).toEqual(['unauthenticated', 'account_suspended']);
  });

  it('lets no other origin ride the cookie, unless it is trusted', async () => {
    const csrf = { trustedOrigins: ['https://app.example'], token: true };
    const app = await start(kind, { adapter, auth: { csrf } });
    const browser = app.browser();
    await browser.get('/open');
    await browser.post('/login', ANN, { 'x-xsrf-token': browser.cookies.get('XSRF-TOKEN')! });
    const from = (origin: string, more = {}) => connect(kind, app, { ...cookieOf(browser), origin, ...more });
    for (const event of ['me', 'plain', 'logout'])
      expect(await (await from(ELSEWHERE))(event)).toBe('cross_origin_request');
    expect(await (await from('null'))('me')).toBe('cross_origin_request');
    expect(await (await from(app.url))('me')).toBe(1);
    expect(await (await from('https://app.example'))('me')).toBe(1);
    const authorization = `Bearer ${await tokenOf(app, 2)}`;
    expect(await (await from(ELSEWHERE, { authorization }))('either')).toBe('api 2');
  });

  it('keeps users apart in overlapping messages, and when one disconnects another', async () => {
    watchConnections();
    const app = await start(kind, { adapter });
    const chat = app.nest.get(Chat);
    const ann = await connect(kind, app, cookieOf(await app.login()));
    const bob = await connect(kind, app, cookieOf(await app.login(BOB)));
    const guest = await connect(kind, app);
    const answers = await Promise.all(
      [30, 0, 10].flatMap((wait) => [ann, bob, guest].map((ask) => ask('plain', wait))),
    );
    expect(answers).toEqual([1, 2, null, 1, 2, null, 1, 2, null]);
    expect(new Set(chat.arrivals)).toEqual(new Set([1, 2, null]));
    expect(await app.auth.for(chat.clients[1]).id()).toBe(2);
    await ann('kick');
    await vi.waitFor(() => expect(new Set(chat.departures)).toEqual(new Set([2, null])));
  });

  it("uses the app's own express-session, given as the session option", async () => {
    const app = await start(kind, { adapter, auth: { session: ownSession() } });
    const browser = await app.login();
    expect(browser.cookies.has('own.sid')).toBe(true);
    const ann = await connect(kind, app, cookieOf(browser));
    expect(await ann('me')).toBe(1);
    await browser.post('/logout');
    expect(await ann('me')).toBe('unauthenticated');
  });
});

describe('a gateway', () => {
  it("takes a token from socket.io's auth, and checks its abilities", async () => {
    const app = await start('socket.io');
    const ask = async (auth: object) => (await connect('socket.io', app, {}, auth))('either');
    expect(await ask({ token: await tokenOf(app, 1, ['chat']) })).toBe('api 1');
    expect(await ask({ authorization: `Bearer ${await tokenOf(app, 1, ['other'])}` })).toBe(
      'missing_ability',
    );
    expect(await ask({ token: { a: 1 }, authorization: [] })).toBe('unauthenticated');
  });

  it('finds an express-session from main.ts, and reads it anew at each message', async () => {
    const store = new session.MemoryStore();
    const before = (nest: INestApplication) =>
      nest.use(session({ secret: 'own', store, resave: false, saveUninitialized: false }));
    const app = await start('ws', { before });
    const ann = await connect('ws', app, cookieOf(await app.login()));
    expect(await ann('me')).toBe(1);
    store.clear();
    expect(await ann('me')).toBe('unauthenticated');
  });

  it.each(['express', 'fastify'] as const)(
    'finds a session from main.ts on %s, also under a tracer',
    async (adapter) => {
      function before(nest: INestApplication) {
        nest.use(ownSession());
        if (adapter === 'fastify') return;
        const layer = lastLayerOf(nest.getHttpAdapter().getInstance());
        const { handle } = layer;
        layer.handle = (request: any, response: any, next: any) =>
          handle(
            request,
            response.once('close', () => {}),
            next,
          );
      }
      const app = await start('ws', { adapter, before });
      expect(await (await connect('ws', app, cookieOf(await app.login())))('me')).toBe(1);
    },
  );

  it("follows a session that the app runs on socket.io's engine, and says what to do without one", async () => {
    const middleware = ownSession();
    class SessionAdapter extends IoAdapter {
      override createIOServer(port: number, options?: any) {
        const server = super.createIOServer(port, options);
        server.engine.use(middleware);
        return server;
      }
    }
    const options = { adapter: 'fastify', auth: { session: false } } as const;
    const app = await start('socket.io', {
      ...options,
      before: (nest) => nest.use(middleware).useWebSocketAdapter(new SessionAdapter(nest)),
    });
    const browser = await app.login();
    const ann = await connect('socket.io', app, cookieOf(browser));
    expect(await ann('me')).toBe(1);
    await browser.post('/logout');
    expect(await ann('me')).toBe('unauthenticated');

    const hidden: typeof middleware = (request, response, next) => middleware(request, response, next);
    const without = await start('ws', { ...options, before: (nest) => nest.use(hidden) });
    expect(await (await connect('ws', without, cookieOf(await without.login())))('me')).toBe(
      'auth_unavailable',
    );
    expect(logs.lines.join()).toContain(`Pass the app's middleware as AuthModule's "session"`);
  });

  it('judges the origin by the host that a trusted proxy reports', async () => {
    for (const trustProxy of [true, false]) {
      const app = await start('ws', { trustProxy });
      const headers = {
        ...cookieOf(await app.login()),
        origin: ELSEWHERE,
        'x-forwarded-host': 'elsewhere.example',
      };
      expect(await (await connect('ws', app, headers))('me')).toBe(trustProxy ? 1 : 'cross_origin_request');
    }
  });

  it("takes socket.io's JSONP handshake, which names no origin, as another origin's", async () => {
    const app = await start('polling');
    await (await app.login()).get('/socket.io/?EIO=4&transport=polling&j=0').then(async ({ text }) => {
      const sid = /sid\\":\\"([\w-]+)/.exec(text)![1];
      await app
        .browser()
        .post(`/socket.io/?EIO=4&transport=polling&j=0&sid=${sid}`, new URLSearchParams({ d: '40' }));
    });
    const { clients } = app.nest.get(Chat);
    await vi.waitFor(() => expect(clients).toHaveLength(1));
    await expect(app.auth.for(clients[0]).user()).rejects.toMatchObject({ code: 'cross_origin_request' });
  });

  it('logs out, but cannot log in, and uses up no remember cookie', async () => {
    const app = await start('ws');
    const browser = await app.login({ ...ANN, remember: true });
    const remembered = browser.copy().dropSession();
    expect(await (await connect('ws', app, cookieOf(remembered)))('me')).toBe('unauthenticated');
    expect(await remembered.who()).toBe(1);
    const ann = await connect('ws', app, cookieOf(browser));
    expect(await ann('login')).toContain('Log in over HTTP');
    expect(await ann('logout')).toBe('done');
    expect([await ann('me'), await browser.who()]).toEqual(['unauthenticated', 401]);
  });

  it('reads nothing for a message that asks for no user, and reports an outage as one', async () => {
    const app = await start('ws');
    const ann = await connect('ws', app, cookieOf(await app.login()));
    const queries = recordQueries(app.dataSource);
    expect([await ann('open'), queries]).toEqual(['open', []]);
    vi.spyOn(app.store, 'get').mockRejectedValueOnce(new Error('down'));
    expect([await ann('me'), await ann('me')]).toEqual(['auth_unavailable', 1]);
  });

  it("leaves a refusal to the app's own filter", async () => {
    expect(await (await connect('socket.io', await start('socket.io')))('filtered')).toBe('own filter');
  });
});

describe.each(['socket.io', 'ws'])('an impersonator on a socket of %s', (kind) => {
  async function startActing() {
    const app = await start(kind, { auth: { guards: supportGuards() } });
    const browser = await app.login(BOB);
    const earlier = await connect(kind, app, cookieOf(browser));
    await actAs(browser, 1);
    const eventsOf = (wanted: string) => app.events.filter(({ type }) => type === wanted);
    return { app, browser, earlier, eventsOf, bob: await connect(kind, app, cookieOf(browser)) };
  }

  it('is the target, is named in events, and changes no credential', async () => {
    const { app, bob, earlier, eventsOf } = await startActing();
    expect([await bob('both'), await earlier('both')]).toEqual([[1, 2], 'unauthenticated']);
    expect([await bob('password'), await app.auth.validate(ANN)]).toEqual(['impersonating', true]);
    expect(eventsOf('impersonationRefused')).toMatchObject([{ user: { id: 1 }, actor: { id: 2 } }]);
  });

  it('is a guest, and never the actor, from the message at which the right is gone', async () => {
    const { app, bob, browser, eventsOf } = await startActing();
    await sql(app.dataSource, 'UPDATE users SET role = 1');
    expect(await bob('both')).toBe('unauthenticated');
    await sql(app.dataSource, 'UPDATE users SET role = 2');
    expect([await bob('both'), await browser.who(), await bob('both')]).toEqual([
      'unauthenticated',
      2,
      'unauthenticated',
    ]);
    expect(eventsOf('impersonationStopped')).toHaveLength(1);
  });

  it.each([
    ['stop', true, 2],
    ['logout', 'done', 401],
  ])('ends it for the browser too by %s', async (message, reply, then) => {
    const { app, bob, browser, eventsOf } = await startActing();
    expect([await bob(message), await bob('both')]).toEqual([reply, 'unauthenticated']);
    expect([await browser.who(), await app.auth.logins({ id: 1 })]).toEqual([then, []]);
    expect(eventsOf('impersonationStopped')).toMatchObject([{ user: { id: 1 }, actor: { id: 2 } }]);
  });

  it('cannot begin there, and stays logged in after trying', async () => {
    const app = await start(kind, { auth: { guards: supportGuards() } });
    const browser = await app.login(BOB);
    const bob = await connect(kind, app, cookieOf(browser));
    expect(await bob('actAs', 1)).toContain('Log in over HTTP');
    expect([await bob('both'), await browser.who(), await app.auth.logins({ id: 1 })]).toEqual([
      [2, null],
      2,
      [],
    ]);
  });
});
