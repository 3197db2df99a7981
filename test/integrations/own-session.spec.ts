import { Injectable, Module, type MiddlewareConsumer } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import session from 'express-session';
import { describe, expect, it, vi } from 'vitest';
import { reliesOn } from '../../src/http/internals/check.js';
import { AuthModule, entityProvider, sessionGuard } from '../../src/index.js';
import { provideDataSource, run, startApp, type AppOptions } from '../support/app.js';
import { Browser } from '../support/browser.js';
import { SECRET } from '../support/environment.js';
import { cleanUp, HOUR, logs, travel } from '../support/lifecycle.js';
import { EVERY_PATH, lastLayerOf } from '../support/nest.js';
import { Routes, sessionOf } from '../support/routes.js';
import { ANN, seededDataSource, User } from '../support/users.js';

function shopSession() {
  const store = new session.MemoryStore();
  const options = { store, secret: 'own', name: 'shop.sid', resave: false, saveUninitialized: false };
  return { store, middleware: session(options) };
}

function applying(middleware: any, route = EVERY_PATH) {
  @Module({})
  class Applying {
    configure(consumer: MiddlewareConsumer) {
      consumer.apply(middleware).forRoutes(route);
    }
  }
  return { imports: [Applying] };
}

const PLACES: Record<string, (middleware: any) => AppOptions> = {
  'main.ts': (middleware) => ({ before: (nest) => nest.use(middleware) }),
  'a module': (middleware) => ({ module: applying(middleware) }),
  'a module, for other routes': (middleware) => ({ module: applying(middleware, 'open') }),
  'the option': (middleware) => ({ auth: { session: middleware } }),
  'a function in main.ts': (middleware) => ({
    before: (nest) =>
      nest.use((request: any, response: any, next: any) => middleware(request, response, next)),
  }),
};

describe.each(['express', 'fastify'] as const)('on %s', (adapter) => {
  it.each(Object.keys(PLACES))(
    "uses the app's session from %s, and answers 503 while it is down",
    async (place) => {
      const { store, middleware } = shopSession();
      const browser = await (await startApp({ adapter, ...PLACES[place]!(middleware) })).login();
      expect([...browser.cookies.keys()].sort()).toEqual(['known_device', 'shop.sid']);
      store.emit('disconnect');
      expect(await browser.get('/me')).toMatchObject({ status: 503, setCookies: [] });
      store.emit('connect');
      expect(await browser.who()).toBe(1);
    },
  );

  it('answers 503 where the store was down from the start', async () => {
    const { store, middleware } = shopSession();
    const app = await startApp({ adapter, before: (nest) => nest.use(middleware) });
    store.emit('disconnect');
    expect(await app.browser().who()).toBe(503);
  });

  it.each(['ours', 'main.ts', 'a module'])(
    "lives, and logs, when a guest's session is not saved: %s",
    async (place) => {
      const { store, middleware } = shopSession();
      const app = await startApp({ adapter, ...PLACES[place]?.(middleware) });
      vi.spyOn(app.store, 'put').mockRejectedValue(new Error('down'));
      vi.spyOn(store, 'set').mockImplementation((_id, _data, done) => done!(new Error('down')));
      await run(app.browser(), (_, request) => (sessionOf(request).cart = 1));
      await vi.waitFor(() => expect(logs.lines.join()).toContain('Saving the session failed: down'));
      expect((await app.browser().get('/open')).status).toBe(200);
    },
  );

  it('keeps a session with `cookie.expires = false` for the idle timeout', async () => {
    const browser = await (await startApp({ adapter })).login();
    await run(
      browser,
      (_, request) => (Object.assign(sessionOf(request), { cart: 1 }).cookie.expires = false),
    );
    travel(HOUR);
    expect(await browser.who()).toBe(1);
    travel(3 * HOUR);
    expect(await browser.who()).toBe(401);
  });
});

it('finds a session on Express itself that a tracer has wrapped', async () => {
  const { store, middleware } = shopSession();
  const app = await startApp({
    adapter: 'express',
    before(nest) {
      const express = nest.getHttpAdapter().getInstance().use(middleware);
      lastLayerOf(express).handle = (...args: Parameters<typeof middleware>) => middleware(...args);
    },
  });
  store.emit('disconnect');
  expect(await app.browser().who()).toBe(503);
});

it("finds a module's session in a testing module too", async () => {
  const auth = AuthModule.forRoot({
    guards: { web: sessionGuard({ provider: 'users' }) },
    providers: { users: entityProvider({ entity: User }) },
    secret: SECRET,
    hashing: { rounds: 4 },
  });
  const imports = [
    provideDataSource(await seededDataSource()),
    ...applying(shopSession().middleware).imports,
    auth,
  ];
  const nest = (
    await Test.createTestingModule({ imports, controllers: [Routes] }).compile()
  ).createNestApplication();
  cleanUp(() => nest.close());
  await nest.listen(0, '127.0.0.1');
  const browser = new Browser(await nest.getUrl());
  await browser.post('/login', ANN);
  expect([browser.cookies.has('shop.sid'), await browser.who()]).toEqual([true, 1]);
});

it("warns where ours takes the place of a module's session", async () => {
  @Injectable()
  class ShopSession {
    use = session({ secret: 'own', resave: false, saveUninitialized: false });
  }
  await startApp({ module: applying(ShopSession) });
  await startApp({ module: applying(shopSession().middleware), auth: { session: { name: 'sid' } } });
  expect(logs.lines).toEqual([
    expect.stringMatching(/ShopSession.*session: false/),
    expect.stringContaining('remove the "session" option'),
  ]);
});

it('starts without a complaint, and names the versions once something private is gone', async () => {
  await startApp();
  expect(logs.lines).toEqual([]);
  expect(reliesOn(false, "Express's router.stack", 'A session may go unnoticed.')).toBe(false);
  expect(logs.lines.join()).toMatch(/router\.stack.*@nestjs\/core \d+\.\d+.*express \d/);
});
