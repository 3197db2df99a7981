import { EventEmitter, on } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApolloDriver } from '@nestjs/apollo';
import { Controller, Get, UseGuards } from '@nestjs/common';
import {
  Args,
  Field,
  GraphQLModule,
  InputType,
  Int,
  Mutation,
  ObjectType,
  Parent,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { MercuriusDriver } from '@nestjs/mercurius';
import { IoAdapter } from '@nestjs/platform-socket.io';
import { Test } from '@nestjs/testing';
import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets';
import { createClient } from 'graphql-ws';
import { io } from 'socket.io-client';
import { describe, expect, it, vi } from 'vitest';
import WebSocket from 'ws';
import { AccountsModule } from '../../src/accounts/index.js';
import { AuthGuard } from '../../src/index.js';
import {
  CurrentMembership,
  MemberGuard,
  MinimumRole,
  organizations,
  type Membership,
} from '../../src/organizations/index.js';
import { actingAs } from '../../src/testing/index.js';
import { put, startOrganizations, type Person } from '../e2e/organizations/support.js';
import { cleanUp } from '../support/lifecycle.js';
import { NEST_10 } from '../support/nest.js';
import { cookieOf } from './support.js';

const describeMembership = ({ organizationId, role }: Membership) => `${role} of ${organizationId}`;

@InputType()
class NewInvoice {
  @Field(() => Int) organizationId!: number;
}

@Resolver()
@UseGuards(AuthGuard('web', 'api'), MemberGuard)
class Invoices {
  readonly bus = new EventEmitter();

  @Query(() => String, { nullable: true })
  async invoices(
    @Args('organizationId', { type: () => Int, nullable: true }) _: number | null,
    @CurrentMembership() membership: Membership,
  ) {
    await sleep(5);
    return describeMembership(membership);
  }

  @Query(() => String)
  organization(@Args('id', { type: () => Int }) id: number) {
    return `the secrets of ${id}`;
  }

  @Mutation(() => String)
  @MinimumRole('admin')
  addInvoice(@Args('input') _: NewInvoice, @CurrentMembership() membership: Membership) {
    return describeMembership(membership);
  }

  @Subscription(() => String, { resolve: ([text]) => text })
  @MinimumRole('admin')
  invoiceAdded() {
    return on(this.bus, 'invoice');
  }
}

@ObjectType()
class Payroll {
  @Field(() => Int) of!: number;
}

@Resolver(() => Payroll)
class Payrolls {
  @Query(() => Payroll)
  @UseGuards(AuthGuard('web'), MemberGuard)
  payroll(@Args('organizationId', { type: () => Int }) of: number) {
    return { of };
  }

  @Query(() => Payroll)
  anyPayroll(@Args('of', { type: () => Int }) of: number) {
    return { of };
  }

  @ResolveField(() => String)
  @UseGuards(AuthGuard('web'), MemberGuard)
  @MinimumRole('admin')
  salaries(@Parent() { of }: Payroll) {
    return `those of ${of}`;
  }
}

@WebSocketGateway()
@UseGuards(AuthGuard('web', 'api'), MemberGuard)
class Board {
  @SubscribeMessage('invoices')
  @MinimumRole('admin')
  invoices(@CurrentMembership() membership: Membership) {
    return { event: 'answer', data: describeMembership(membership) };
  }
}

const codeOf = ([error]: any) => error.extensions?.originalError?.code ?? error.message;

describe.each([
  ['Apollo', 'express', { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } }],
  ['Mercurius', 'fastify', { driver: MercuriusDriver, subscription: { fullWsTransport: true } }],
] as const)('MemberGuard in %s', (_, adapter, config) => {
  async function start(resolver: any = Invoices, more = {}) {
    const accounts = AccountsModule.forRoot({ features: [organizations()] });
    const module = {
      imports: [accounts, GraphQLModule.forRoot({ ...config, autoSchemaFile: true, ...more })],
      providers: [resolver],
    };
    const app = await startOrganizations({}, { emailVerification: false }, { adapter, module });
    return { app, ...(await app.acme()) };
  }
  const ask = async (person: Person, query: string, headers = {}) => {
    const { data, errors } = (await person.post('/graphql', { query }, headers)).body;
    return errors && !data ? codeOf(errors) : data;
  };

  it('checks each field by its own arguments, else by the header or the current one', async () => {
    const { app, id, other, member, outsider } = await start();
    await app.organizations.add(other, member.user, 'admin');
    const both = `{ a: invoices(organizationId: ${id}) b: invoices(organizationId: ${other}) }`;
    expect(await ask(member, both)).toEqual({ a: `member of ${id}`, b: `admin of ${other}` });
    expect(await ask(outsider, both)).toEqual({ a: null, b: `owner of ${other}` });
    const own = { 'x-organization': String(other) };
    expect(await ask(outsider, '{ invoices }', own)).toEqual({ invoices: `owner of ${other}` });
    await put(member, '/user/current-organization', { id });
    expect(await ask(member, '{ invoices(organizationId: null) }')).toEqual({ invoices: `member of ${id}` });

    const add = `mutation { addInvoice(input: { organizationId: ${id} }) }`;
    expect([await ask(member, add, own), await ask(outsider, add, own)]).toEqual([
      'role_too_low',
      'not_found',
    ]);
    expect(await ask(outsider, `{ organization(id: ${id}) }`, own)).toBe('not_found');
  });

  it("checks a nested field in its parent's organisation, whatever the header says", async () => {
    await expect(start(Payrolls)).rejects.toThrow('Payrolls.salaries is open to all, until');
    const { app, id, other, admin, member } = await start(Payrolls, { fieldResolverEnhancers: ['guards'] });
    await app.organizations.add(other, member.user, 'owner');
    const [query, own] = [
      `{ payroll(organizationId: ${id}) { salaries } }`,
      { 'x-organization': String(other) },
    ];
    expect(await ask(admin, query)).toEqual({ payroll: { salaries: `those of ${id}` } });
    expect(await ask(member, query, own)).toBe('role_too_low');
    expect(await ask(member, `{ anyPayroll(of: ${id}) { salaries } }`, own)).toBe('not_found');
  });

  it('ends a subscription once the role has gone, whatever is current by then', async () => {
    const { app, id, other, admin } = await start();
    await app.organizations.add(other, admin.user, 'admin');
    await put(admin, '/user/current-organization', { id });
    const client = createClient({
      url: `${app.url.replace('http', 'ws')}/graphql`,
      retryAttempts: 0,
      webSocketImpl: class extends WebSocket {
        constructor(url: string, protocol: string) {
          super(url, protocol, { headers: cookieOf(admin) });
        }
      },
    });
    cleanUp(() => client.dispose());
    const events = client.iterate({ query: 'subscription { invoiceAdded }' });
    const { bus } = app.nest.get(Invoices);
    await vi.waitUntil(() => bus.listenerCount('invoice') === 1, 10_000);
    const next = (text: string) => {
      bus.emit('invoice', text);
      return events.next().then(
        ({ value }) => (value.errors ? codeOf(value.errors) : value.data.invoiceAdded),
        (error) => (Array.isArray(error) ? codeOf(error) : 'closed'),
      );
    };
    await put(admin, '/user/current-organization', { id: other });
    expect(await next('first')).toBe('first');
    await app.organizations.setRole(id, admin.id, 'member');
    expect(await next('second')).toBe(NEST_10 ? 'closed' : 'role_too_low');
  });
});

describe('MemberGuard on a socket', () => {
  async function start() {
    const before = (nest: any) => nest.useWebSocketAdapter(new IoAdapter(nest));
    const app = await startOrganizations(
      {},
      {},
      { adapter: 'express', module: { providers: [Board] }, before },
    );
    function connect(extraHeaders: Record<string, string>) {
      const socket = io(app.url, { transports: ['websocket'], forceNew: true, extraHeaders });
      cleanUp(() => socket.close());
      return (data = {}) =>
        new Promise((resolve) =>
          socket
            .once('answer', resolve)
            .once('exception', ({ code }) => resolve(code))
            .emit('invoices', data),
        );
    }
    return { app, connect, ...(await app.acme()) };
  }

  it('checks each message anew, by its data or the current one', async () => {
    const { app, connect, id, other, admin } = await start();
    const send = connect(cookieOf(admin));
    expect([await send(), await send({ organizationId: other })]).toEqual([
      'organization_required',
      'not_found',
    ]);
    expect(await send({ organizationId: id })).toBe(`admin of ${id}`);
    await put(admin, '/user/current-organization', { id });
    expect(await send()).toBe(`admin of ${id}`);
    await app.organizations.setRole(id, admin.id, 'member');
    expect(await send()).toBe('role_too_low');
  });

  it("goes by the handshake's header, also with actingAs", async () => {
    const { app, connect, id, owner } = await start();
    const header = { 'x-organization': String(id) };
    expect(await connect({ ...actingAs(app.nest, owner.id), ...header })()).toBe(`owner of ${id}`);
    expect(await connect(header)()).toBe('unauthenticated');
  });
});

it('lets a controller compile without the feature, and then admits nobody', async () => {
  @Controller()
  class Reports {
    @Get() @UseGuards(MemberGuard) list() {}
  }
  for (const mocker of [
    undefined,
    () => new Proxy({}, { get: (_, key) => (key === 'admit' ? () => true : undefined) }),
  ]) {
    const builder = Test.createTestingModule({ controllers: [Reports] });
    const module = await (mocker ? builder.useMocker(mocker) : builder).compile();
    await expect(module.get(MemberGuard).canActivate({} as any)).rejects.toThrow('refuses every request');
  }
});
