import { ForbiddenException } from '@nestjs/common';
import session from 'express-session';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { describe, expect, it, vi } from 'vitest';
import { LoginGates, sessionGuard, Suspensions, type SessionGuardOptions } from '../../src/index.js';
import { run, serve, startApp, type TestApp } from '../support/app.js';
import { Browser } from '../support/browser.js';
import { HOUR, logs, travel } from '../support/lifecycle.js';
import { sessionOf } from '../support/routes.js';
import { ANN, BOB } from '../support/users.js';

interface Setting {
  adapter?: 'express' | 'fastify';
  passport?: SessionGuardOptions['passport'];
  suspension?: boolean;
  serialize?: (id: number) => unknown;
}

/** The app as it was, on Passport, and as it is now, with one session store. */
async function move({ adapter, passport: option = true, serialize = (id) => id, suspension }: Setting = {}) {
  const store = new session.MemoryStore();
  const sessions = () =>
    session({ store, secret: 'as before', name: 'sid', resave: false, saveUninitialized: false });
  const passport = new Passport();
  passport.use(
    new Strategy({ usernameField: 'email' }, (email, _, done) =>
      done(null, { id: email === ANN.email ? 1 : 2 }),
    ),
  );
  passport.serializeUser((user: any, done) => done(null, serialize(user.id)));
  passport.deserializeUser((_, done) => done(null, {}));
  const answer = (request: any, response: any) => ((request.session.cart = 3), response.end());
  const before = await serve(
    {},
    {
      adapter: 'express',
      before: (nest: any) => {
        nest.useBodyParser('json');
        nest.use(sessions(), passport.session()).use('/login', passport.authenticate('local'), answer);
      },
    },
  );
  const app = await startApp({
    adapter,
    auth: { guards: { web: sessionGuard({ provider: 'users', passport: option }) }, suspension },
    before: (nest) => nest.use(sessions()),
  });
  async function loggedInBefore(credentials = ANN) {
    const browser = new Browser(before.url);
    expect((await browser.post('/login', credentials)).status).toBe(200);
    return Object.assign(browser, { url: app.url });
  }
  /** Gives a function that puts today's sessions back, as a slow request with `resave` does. */
  function snapshot() {
    const copy = { ...(store as any).sessions };
    return () => Object.assign((store as any).sessions, copy);
  }
  return { app, loggedInBefore, snapshot };
}

describe("a session of Passport's", () => {
  it.each(['express', 'fastify'] as const)(
    'becomes ours, with its data and under a new id, on %s',
    async (adapter) => {
      const { app, loggedInBefore } = await move({ adapter });
      const browser = await loggedInBefore();
      const copy = browser.copy();
      expect([await browser.who(), await browser.who(), await copy.who()]).toEqual([1, 1, 401]);
      const { result } = await run(browser, (_, request) => ({ ...sessionOf(request) }));
      expect([result.cart, result.passport]).toEqual([3, undefined]);
      expect(await app.auth.logins({ id: 1 })).toHaveLength(1);
      expect(app.events.filter(({ type }) => type === 'login')).toHaveLength(1);
    },
  );

  it('gives parallel tabs one login', async () => {
    const { app, loggedInBefore } = await move();
    const browser = await loggedInBefore();
    await Promise.all([1, 2, 3, 4].map(() => browser.who()));
    expect([await browser.who(), (await app.auth.logins({ id: 1 })).length]).toEqual([1, 1]);
  });

  it.each<[string, (browser: Browser) => unknown]>([
    ['a logout', (browser) => browser.post('/logout')],
    ["another user's login", (browser) => browser.post('/login', BOB)],
    ['the idle timeout', async (browser) => (await browser.who(), travel(3 * HOUR))],
  ])('lets nobody in after %s, even if it is written back', async (_, end) => {
    const { loggedInBefore, snapshot } = await move();
    const browser = await loggedInBefore();
    const [copy, writeBack] = [browser.copy(), snapshot()];
    await end(browser);
    writeBack();
    expect(await copy.who()).toBe(401);
    await browser.post('/logout');
    expect(await browser.who()).toBe(401);
  });

  it.each<[string, (app: TestApp) => unknown]>([
    ['logoutEverywhere', (app) => app.auth.logoutEverywhere({ id: 1 })],
    ['changePassword', (app) => app.auth.changePassword({ id: 1 }, 'new-secret')],
    ['forgetUser', (app) => app.auth.forgetUser({ id: 1 })],
    [
      'a suspension',
      ({ nest }) =>
        nest
          .get(Suspensions)
          .suspend({ id: 1 })
          .then(() => nest.get(Suspensions).lift({ id: 1 })),
    ],
    [
      'logoutOtherDevices',
      async (app) => run(await app.login(), (auth) => auth.logoutOtherDevices(ANN.password)),
    ],
  ])("is void after %s, exchanged or not, and another user's is not", async (name, end) => {
    const { app, loggedInBefore } = await move({ suspension: name === 'a suspension' });
    const [seen, unseen, bob] = [await loggedInBefore(), await loggedInBefore(), await loggedInBefore(BOB)];
    expect(await seen.who()).toBe(1);
    await end(app);
    expect([await seen.who(), await unseen.who(), await bob.who()]).toEqual([401, 401, 2]);
  });

  it('has to pass the login gates, and is ended by a logout although they refuse', async () => {
    const { app, loggedInBefore } = await move();
    const gate = vi.fn(() => Promise.reject(new ForbiddenException()));
    const remove = app.nest.get(LoginGates).add(gate);
    const browser = await loggedInBefore();
    expect(await browser.who()).toBe(401);
    expect(gate).toHaveBeenCalledWith(expect.objectContaining({ method: 'passportSession' }));
    await browser.post('/logout');
    remove();
    expect(await browser.who()).toBe(401);
    expect((await run(browser, (_, request) => sessionOf(request).passport)).result).toBeUndefined();
  });

  it('outlasts an outage, and cannot be used by another site', async () => {
    const { app, loggedInBefore } = await move();
    const browser = await loggedInBefore();
    expect((await browser.post('/orders', {}, { 'sec-fetch-site': 'cross-site' })).status).toBe(403);
    vi.spyOn(session.MemoryStore.prototype, 'set').mockImplementationOnce((_id, _data, done) =>
      done!(new Error('down')),
    );
    expect([await browser.who(), await browser.who()]).toEqual([500, 1]);
    expect(await app.auth.logins({ id: 1 })).toHaveLength(1);
  });

  it.each<[string, Setting, number]>([
    ['an object with the id', { serialize: (id) => ({ id, name: 'Ann' }) }, 1],
    [
      'another form, with userId',
      { serialize: (sub) => ({ sub }), passport: { userId: ({ sub }: { sub: number }) => sub } },
      1,
    ],
    ['another form', { serialize: (sub) => ({ sub }) }, 401],
    ['a user who is gone', { serialize: () => 99 }, 401],
    ['an id, with the option off', { passport: false }, 401],
  ])('may hold %s', async (name, setting, who) => {
    expect(await (await (await move(setting)).loggedInBefore()).who()).toBe(who);
    expect(logs.lines.join().includes('passport: { userId }')).toBe(name === 'another form');
  });
});

it("warns of passport: true without the app's express-session", async () => {
  await startApp({ auth: { guards: { web: sessionGuard({ provider: 'users', passport: true }) } } });
  expect(logs.lines.join()).toContain("Passport's sessions");
});
