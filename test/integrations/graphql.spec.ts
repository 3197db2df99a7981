import { EventEmitter, on } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApolloDriver } from '@nestjs/apollo';
import { UseGuards } from '@nestjs/common';
import {
  Args,
  Field,
  GraphQLModule,
  Mutation,
  ObjectType,
  Parent,
  Query,
  ResolveField,
  Resolver,
  Subscription,
} from '@nestjs/graphql';
import { MercuriusDriver } from '@nestjs/mercurius';
import { createClient } from 'graphql-ws';
import { describe, expect, it, vi } from 'vitest';
import WebSocket from 'ws';
import {
  Abilities,
  AuthGuard,
  AuthService,
  CurrentUser,
  GuestGuard,
  Public,
  Suspensions,
} from '../../src/index.js';
import { run, startApp, type AppOptions, type TestApp } from '../support/app.js';
import { PAGE, type Browser } from '../support/browser.js';
import { sql } from '../support/database.js';
import { supportGuards } from '../support/impersonation.js';
import { cleanUp } from '../support/lifecycle.js';
import { NEST_10 } from '../support/nest.js';
import { ANN, BOB, ROOT } from '../support/users.js';
import { cookieOf, ELSEWHERE, guards, tokenOf } from './support.js';

@ObjectType()
class Note {
  @Field(() => String) text!: string;
}

@Resolver(() => Note)
class Notes {
  readonly bus = new EventEmitter();

  constructor(private readonly auth: AuthService) {}

  @Query(() => String)
  me(@CurrentUser('email') email: string) {
    return email;
  }

  @Query(() => Note)
  @UseGuards(AuthGuard('admin'))
  adminNote() {
    return this.note();
  }

  @Query(() => Note)
  @UseGuards(AuthGuard('web', 'api'))
  @Abilities('notes')
  async note() {
    await sleep(10);
    return { text: (await this.auth.userOrFail()).email };
  }

  @ResolveField(() => String)
  async reader(@Parent() _note: Note) {
    return (await this.auth.user())?.email ?? 'guest';
  }

  @Mutation(() => Boolean)
  @UseGuards(GuestGuard)
  login(@Args('email') email: string, @Args('password') password: string) {
    return this.auth.attempt({ email, password }, true);
  }

  @Mutation(() => Boolean)
  async logout() {
    await this.auth.logout();
    return true;
  }

  @Query(() => String, { nullable: true })
  async actor() {
    return (await this.auth.impersonator())?.email;
  }

  @Mutation(() => Note)
  @UseGuards(AuthGuard('web'))
  async actAsAnn() {
    await this.auth.impersonate({ id: 1 });
    return this.note();
  }

  @Mutation(() => Note)
  @UseGuards(AuthGuard('web'))
  async stop() {
    await this.auth.stopImpersonating();
    return this.note();
  }

  @Mutation(() => Boolean)
  @UseGuards(AuthGuard('admin'))
  logOutAsAdmin(@Args('id') id: number) {
    return this.logOutAsUser(id);
  }

  @Mutation(() => Boolean)
  @UseGuards(AuthGuard('web'))
  async logOutAsUser(@Args('id') id: number) {
    await this.auth.guard('web').logoutEverywhere({ id });
    return true;
  }

  @Mutation(() => String)
  async token() {
    return (await this.auth.guard('api').issue({ id: 1 }, { name: 'Mine' })).plainText;
  }

  @Subscription(() => Note, { resolve: ([text]) => ({ text }) })
  added() {
    return on(this.bus, 'note');
  }

  @Subscription(() => Note, { resolve: ([text]) => ({ text }), filter: ([text]) => text !== 'hidden' })
  @UseGuards(AuthGuard('api'))
  addedForToken() {
    return on(this.bus, 'note');
  }

  @Subscription(() => Note, { resolve: ([text]) => ({ text }) })
  @Public()
  announced() {
    return on(this.bus, 'note');
  }
}

const DRIVERS = {
  apollo: { driver: ApolloDriver, subscriptions: { 'graphql-ws': true } },
  mercurius: { driver: MercuriusDriver, subscription: { fullWsTransport: true } },
};

async function start(driver: keyof typeof DRIVERS, options: AppOptions = {}, config = {}) {
  const imports = [GraphQLModule.forRoot({ ...DRIVERS[driver], autoSchemaFile: true, ...config })];
  const app = await startApp({
    ...options,
    auth: { guards, global: true, ...options.auth },
    module: { imports, providers: [Notes] },
  });
  const { bus } = app.nest.get(Notes);
  const listeners = (count: number) =>
    vi.waitFor(() => expect(bus.listenerCount('note')).toBe(count), 10_000);
  return { ...app, listeners, publish: (text: string) => bus.emit('note', text) };
}

const codeOf = ([error]: any) => error.extensions?.originalError?.code ?? error.message;
const outcomeOf = ({ data, errors }: any) => (errors ? codeOf(errors) : data);
const ask = async (browser: Browser, query: string, headers?: Record<string, string>) =>
  outcomeOf((await browser.post('/graphql', { query }, headers)).body);
const login = ({ email, password }: typeof ANN) =>
  `mutation { login(email: "${email}", password: "${password}") }`;

/** With Nest 10's graphql-ws 5 and Mercurius 14, a subscription that throws takes its socket along. */
const ended = (code: string) => (NEST_10 ? expect.stringMatching(/^closed /) : code);

/** Gives a function that starts an operation, and gives a function for its next result or refusal. */
function connect(app: TestApp, headers: Record<string, string> = {}, connectionParams = {}) {
  const client = createClient({
    url: `${app.url.replace('http', 'ws')}/graphql`,
    connectionParams,
    lazy: false,
    retryAttempts: 0,
    onNonLazyError() {},
    webSocketImpl: class extends WebSocket {
      constructor(url: string, protocol: string) {
        super(url, protocol, { headers });
      }
    },
  });
  cleanUp(() => client.dispose());
  return (query: string) => {
    const results = client.iterate({ query });
    const next = () =>
      results.next().then(
        ({ value }) => outcomeOf(value),
        (error) => (Array.isArray(error) ? codeOf(error) : `closed ${error.code} ${error.reason}`),
      );
    return Object.assign(next, { stop: () => results.return!() });
  };
}

describe.each([
  ['apollo', 'express'],
  ['apollo', 'fastify'],
  ['mercurius', 'fastify'],
] as const)('GraphQL with %s on %s', (driver, adapter) => {
  const refused = (code: string) => (driver === 'mercurius' ? ended(code) : code);

  it('logs in with a mutation, finds the user and denies the guest', async () => {
    const app = await start(driver, { adapter });
    const browser = app.browser();
    expect(await ask(browser, '{ me }')).toBe('unauthenticated');
    expect(await ask(browser, login({ ...ANN, password: 'wrong' }))).toEqual({ login: false });
    expect(await ask(browser, login(ANN))).toEqual({ login: true });
    expect(await ask(browser, '{ me }')).toEqual({ me: ANN.email });
    expect(await ask(browser.dropSession(), '{ me }')).toEqual({ me: ANN.email });
    expect(await ask(browser, login(BOB))).toBe('already_authenticated');
    expect(await ask(browser, '{ me }', { origin: ELSEWHERE })).toBe('cross_origin_request');
    expect(await ask(browser, 'mutation { logout }')).toEqual({ logout: true });
    expect(await browser.who()).toBe(401);
  });

  it('redirects nobody, and throttles each of many logins in one request', async () => {
    const app = await start(driver, { adapter });
    const { status, headers, body, setCookies } = await app
      .browser()
      .post('/graphql', { query: '{ me }' }, { ...PAGE, accept: 'text/html, */*' });
    expect([status, headers.location, setCookies]).toEqual([200, undefined, []]);
    expect(body.errors[0].extensions.originalError).toMatchObject({ statusCode: 401 });
    const tries = Array.from(
      { length: 6 },
      (_, n) => `t${n}: login(email: "${ANN.email}", password: "no${n}")`,
    );
    expect(await ask(app.browser(), `mutation { ${tries.join(' ')} }`)).toBe('too_many_attempts');
  });

  it('gives each field, and those below it, the user of its own guard', async () => {
    const app = await start(driver, { adapter });
    const browser = await app.login();
    await browser.post('/login', { ...ROOT, guard: 'admin' });
    const query = '{ note { text reader } adminNote { text reader } me }';
    const expected = {
      note: { text: ANN.email, reader: ANN.email },
      adminNote: { text: ROOT.email, reader: ROOT.email },
      me: ANN.email,
    };
    expect(await ask(browser, query)).toEqual(expected);
    expect(await connect(app, cookieOf(browser))(query)()).toEqual(expected);
  });

  it('serves each subscriber as themselves, never as the publisher, and denies the guest', async () => {
    const app = await start(driver, { adapter });
    const [annsBrowser, bobsBrowser] = [await app.login(), await app.login(BOB)];
    const ann = connect(app, cookieOf(annsBrowser))('subscription { added { text reader } }');
    const guest = connect(app)('subscription { announced { reader } }');
    expect(await connect(app)('subscription { added { text } }')()).toEqual(refused('unauthenticated'));
    await app.listeners(2);
    await run(bobsBrowser, async (auth) => app.publish((await auth.userOrFail<any>()).name));
    expect(await ann()).toEqual({ added: { text: 'Bob', reader: ANN.email } });
    expect(await guest()).toEqual({ announced: { reader: 'guest' } });
    await ann.stop();
    await app.listeners(1);
  });

  it('ends a running subscription, and refuses the next operation, once the login is revoked', async () => {
    const app = await start(driver, { adapter });
    const socket = connect(app, cookieOf(await app.login()));
    const next = socket('subscription { added { text } }');
    await app.listeners(1);
    app.publish('first');
    expect(await next()).toEqual({ added: { text: 'first' } });
    await app.auth.logoutEverywhere({ id: 1 });
    expect(await socket('{ me }')()).toBe('unauthenticated');
    app.publish('second');
    expect(await next()).toEqual(ended('unauthenticated'));
    await app.listeners(0);
  });

  it('ends the running subscription of a user who is suspended', async () => {
    const app = await start(driver, { adapter, auth: { suspension: true } });
    const next = connect(app, cookieOf(await app.login()))('subscription { added { text } }');
    await app.listeners(1);
    await app.nest.get(Suspensions).suspend({ id: 1 });
    app.publish('first');
    expect(await next()).toEqual(ended('unauthenticated'));
    await app.listeners(0);
  });

  it('starts and stops an impersonation by mutations, and issues no token meanwhile', async () => {
    const app = await start(driver, { adapter, auth: { guards: supportGuards() } });
    const bob = await app.login(BOB);
    expect(await ask(bob, 'mutation { actAsAnn { reader } token }')).toBe('impersonating');
    for (const answer of [
      await ask(bob, '{ me actor }'),
      await connect(app, cookieOf(bob))('{ me actor }')(),
    ])
      expect(answer).toEqual({ me: ANN.email, actor: BOB.email });
    expect(await connect(app, cookieOf(bob))('mutation { token }')()).toBe('impersonating');
    expect(await ask(bob, 'mutation { stop { reader } }')).toEqual({ stop: { reader: BOB.email } });
    expect(await ask(bob, '{ me actor }')).toEqual({ me: BOB.email, actor: null });
    expect(await app.auth.guard('api').tokens({ id: 1 })).toEqual([]);
  });

  it("ends an impersonator's subscription with their right, and runs no field as the actor instead", async () => {
    const app = await start(driver, { adapter, auth: { guards: supportGuards() } });
    const bob = await app.login(BOB);
    expect(await ask(bob, 'mutation { actAsAnn { reader } }')).toEqual({ actAsAnn: { reader: ANN.email } });
    const next = connect(app, cookieOf(bob))('subscription { added { reader } }');
    await app.listeners(1);
    app.publish('first');
    expect(await next()).toEqual({ added: { reader: ANN.email } });
    await sql(app.dataSource, 'UPDATE users SET role = 1');
    app.publish('second');
    expect(await next()).toEqual(ended('unauthenticated'));
    await app.listeners(0);
    expect(await ask(bob, '{ note { text } me }')).toBe('unauthenticated');
    expect(await ask(bob, '{ me actor }')).toEqual({ me: BOB.email, actor: null });
  });

  it('takes a token from connectionParams, from any origin, until it is revoked', async () => {
    const app = await start(driver, { adapter });
    const authorization = `Bearer ${await tokenOf(app, 2, ['other'])}`;
    const socket = connect(app, { origin: ELSEWHERE }, { authorization });
    expect(await socket('{ note { text } }')()).toBe('missing_ability');
    const next = socket('subscription { addedForToken { text reader } }');
    await app.listeners(1);
    for (const text of ['hidden', 'shown']) app.publish(text);
    expect(await next()).toEqual({ addedForToken: { text: 'shown', reader: BOB.email } });
    await app.auth.revokeTokens({ id: 2 });
    app.publish('late');
    expect(await next()).toEqual(ended('unauthenticated'));
  });

  it('lets no other origin ride the cookie, whatever its first message claims', async () => {
    const app = await start(driver, { adapter, auth: { csrf: { trustedOrigins: ['https://app.example'] } } });
    const cookie = cookieOf(await app.login());
    const claim = { 'sec-fetch-site': 'same-origin' };
    for (const params of [{}, claim, { headers: claim }]) {
      const socket = connect(app, { ...cookie, origin: ELSEWHERE }, params);
      expect(await socket('{ me }')()).toBe('cross_origin_request');
      expect(await socket('subscription { added { text } }')()).toEqual(refused('cross_origin_request'));
    }
    for (const origin of [app.url, 'https://app.example'])
      expect(await connect(app, { ...cookie, origin })('{ me }')()).toEqual({ me: ANN.email });
  });
});

describe("GraphQL with an app's own context", () => {
  it.each([
    ['adds to it', () => ({ mine: 1 })],
    ['names the request', ({ req, extra }: any) => ({ req: req ?? extra.request })],
  ])('works when it %s', async (_, context) => {
    const app = await start('apollo', {}, { context });
    const browser = await app.login();
    expect(await ask(browser, '{ me }')).toEqual({ me: ANN.email });
    expect(await connect(app, cookieOf(browser))('{ me }')()).toEqual({ me: ANN.email });
  });

  it('says what is missing when it hides the request', async () => {
    const app = await start('apollo', {}, { context: () => ({ req: {} }) });
    const { body } = await (await app.login()).post('/graphql', { query: '{ me }' });
    expect(body.errors[0].message).toContain('Keep `req`');
  });
});

it('names the user whom its own guard admitted as the actor of each field', async () => {
  const app = await start('apollo', { adapter: 'express' });
  const browser = await app.login(BOB);
  await browser.post('/login', { ...ROOT, guard: 'admin' });
  await ask(browser, 'mutation { logOutAsAdmin(id: 1) logOutAsUser(id: 1) }');
  expect(app.events.filter(({ byOther }) => byOther)).toMatchObject([
    { actorGuard: 'admin', actor: { email: ROOT.email } },
    { actorGuard: 'web', actor: { email: BOB.email } },
  ]);
});
