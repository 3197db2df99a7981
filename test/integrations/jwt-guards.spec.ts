import { ApolloDriver } from '@nestjs/apollo';
import { Controller, Get, UseGuards } from '@nestjs/common';
import { GraphQLModule, Int, Query, Resolver } from '@nestjs/graphql';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { DocumentBuilder } from '@nestjs/swagger';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { SignJWT } from 'jose';
import { describe, expect, it } from 'vitest';
import { Abilities, AuthGuard, AuthService, CurrentUser, issuerGuard } from '../../src/index.js';
import { createAuthDocument } from '../../src/swagger/index.js';
import { actingAs, fakeAuth } from '../../src/testing/index.js';
import type { AppOptions } from '../support/app.js';
import { sql } from '../support/database.js';
import { SECRET } from '../support/environment.js';
import { MINUTE, travel } from '../support/lifecycle.js';
import { bearer, startJwtApp } from '../support/pairs.js';
import { connectSocket } from '../support/socket.js';

const Either = AuthGuard('jwt', 'idp');

@Resolver()
class Me {
  @Query(() => Int)
  @UseGuards(Either)
  me(@CurrentUser('id') id: number) {
    return id;
  }
}

// The client hangs up if the clock moves past the next ping.
@WebSocketGateway({ pingTimeout: 60 * MINUTE })
class Chat {
  @SubscribeMessage('me')
  @UseGuards(Either)
  me(@CurrentUser('id') id: number) {
    return { event: 'answer', data: id };
  }
}

@Controller()
class Orders {
  constructor(private readonly auth: AuthService) {}

  @Get('orders')
  @UseGuards(Either)
  @Abilities('orders')
  async orders() {
    return { id: await this.auth.id(), plan: (await this.auth.claims())?.plan };
  }
}

describe.each(['jwt', 'idp'] as const)('the guard %s', (guard) => {
  async function start(options: AppOptions) {
    const idp = issuerGuard({ provider: 'users', secret: SECRET, user: ({ sub }) => ({ id: sub }) });
    const app = await startJwtApp({}, { adapter: 'express', ...options, auth: { guards: { idp } } });
    const tokenOf = async (id: number) =>
      guard === 'jwt'
        ? (await app.auth.grant({ id })).accessToken
        : new SignJWT({ sub: String(id) })
            .setExpirationTime('15m')
            .setProtectedHeader({ alg: 'HS256' })
            .sign(Buffer.from(SECRET));
    return { ...app, tokenOf };
  }

  it('admits a GraphQL query', async () => {
    const imports = [GraphQLModule.forRoot({ driver: ApolloDriver, autoSchemaFile: true })];
    const { browser, tokenOf } = await start({ module: { imports, providers: [Me] } });
    const ask = async (token: string) =>
      (await browser(bearer(token)).post('/graphql', { query: '{ me }' })).body;
    expect(await ask(await tokenOf(2))).toEqual({ data: { me: 2 } });
    expect((await ask('a.b.c')).errors[0].extensions.originalError.code).toBe('unauthenticated');
  });

  it('checks each message of a socket anew', async () => {
    const { url, tokenOf, dataSource } = await start({
      module: { providers: [Chat] },
      before: (nest) => nest.useWebSocketAdapter(new IoAdapter(nest)),
    });
    const connect = (token: string) => connectSocket(url, { auth: { token }, reconnection: false });
    const [ann, bob] = [connect(await tokenOf(1)), connect(await tokenOf(2))];
    expect([await ann(), await bob()]).toEqual([1, 2]);
    await sql(dataSource, 'DELETE FROM users WHERE id = 2');
    expect([await ann(), await bob()]).toEqual([1, 'unauthenticated']);
    travel(15 * MINUTE);
    expect(await ann()).toBe('unauthenticated');
  });

  it('is a Bearer scheme in Swagger', async () => {
    const { nest } = await start({});
    const { paths, components } = createAuthDocument(nest, new DocumentBuilder().build());
    expect(paths[`/${guard}/me`]!.get!.security).toEqual([{ [guard]: [] }]);
    expect(components!.securitySchemes![guard]).toEqual({
      type: 'http',
      scheme: 'bearer',
      bearerFormat: 'JWT',
    });
  });

  it('takes a user, abilities and claims from actingAs', async () => {
    const { nest, browser } = await start({ module: { controllers: [Orders] } });
    const get = (options: object) => browser(actingAs(nest, 2, { guard, ...options })).get('/orders');
    expect((await get({ claims: { plan: 'paid' } })).body).toEqual({ id: 2, plan: 'paid' });
    expect([(await get({ abilities: ['orders'] })).status, (await get({ abilities: [] })).status]).toEqual([
      200, 403,
    ]);
  });

  it('takes them from fakeAuth', async () => {
    const guards = { api: guard === 'jwt' ? 'jwt' : 'issuer' } as const;
    const auth = await fakeAuth({ guards, user: { id: 7 }, abilities: ['orders'], claims: { plan: 'paid' } });
    expect(await new Orders(auth).orders()).toEqual({ id: 7, plan: 'paid' });
    expect([
      await auth.can('orders'),
      await auth.can('admin'),
      await (await fakeAuth({ guards })).check(),
    ]).toEqual([true, false, false]);
  });
});

it('fakeAuth grants, refreshes and ends real pairs', async () => {
  const auth = await fakeAuth({ guards: { api: 'jwt' }, users: [{ id: 7, name: 'ann', password: 'pw' }] });
  const first = await auth.attemptGrant({ name: 'ann', password: 'pw' });
  const next = await auth.refresh(first!.refreshToken);
  await auth.logout();
  expect([next!.refreshToken === first!.refreshToken, await auth.refresh(next!.refreshToken)]).toEqual([
    false,
    null,
  ]);
});
