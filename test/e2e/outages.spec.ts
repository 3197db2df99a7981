import session from 'express-session';
import { describe, expect, it, vi } from 'vitest';
import { accessTokenGuard, basicGuard, getUserProviderToken, sessionGuard } from '../../src/index.js';
import { run, startApp, type TestApp } from '../support/app.js';
import { PAGE, type Browser, type Reply } from '../support/browser.js';
import { sql } from '../support/database.js';
import { ADAPTER } from '../support/environment.js';
import { logs, MINUTE, travel } from '../support/lifecycle.js';
import { ANN, BOB, ROOT } from '../support/users.js';

const REMEMBER = { ...ANN, remember: true };
const guards = {
  web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
  admin: sessionGuard({ provider: 'admins' }),
  api: accessTokenGuard({ provider: 'users' }),
  basic: basicGuard({ provider: 'users' }),
};

/** Makes the nth call of the store or the provider fail, once. */
function saboteur(app: TestApp) {
  const state = { left: 0, failed: '' };
  const targets = [
    [app.store, ['get', 'list', 'create', 'put', 'replace', 'delete', 'increment', 'decrement']],
    [
      app.nest.get(getUserProviderToken('users')),
      [
        'retrieveById',
        'retrieveByCredentials',
        'validateCredentials',
        'retrieveByToken',
        'ensureRememberToken',
        'updatePassword',
      ],
    ],
  ] as const;
  for (const [target, methods] of targets) {
    for (const method of methods) {
      const real = target[method].bind(target);
      target[method] = (...args: unknown[]) =>
        --state.left === 0 ? Promise.reject(new Error((state.failed = method))) : real(...args);
    }
  }
  return state;
}

interface Flow {
  prepare: (app: TestApp) => Promise<Browser>;
  act: (browser: Browser) => Promise<Reply>;
  /** Who the browser is before the flow, and so after its failure. */
  who: number;
  path?: string;
}

const guest = async (app: TestApp) => app.browser();
const FLOWS: Record<string, Flow> = {
  login: { prepare: guest, act: (browser) => browser.post('/login', REMEMBER), who: 401 },
  'a switch of user': {
    prepare: (app) => app.login(),
    act: (browser) => browser.post('/login', BOB),
    who: 1,
  },
  'a second login': {
    prepare: (app) => app.login(REMEMBER),
    act: (browser) => browser.post('/login', ANN),
    who: 1,
  },
  'a login beside another guard': {
    prepare: (app) => app.login({ ...ROOT, guard: 'admin' }),
    act: (browser) => browser.post('/login', ANN),
    who: 1,
    path: '/admin/me',
  },
  'a redirect to the login page': { prepare: guest, act: (browser) => browser.get('/me', PAGE), who: 401 },
  'F18 a request': {
    prepare: (app) => app.login(),
    act: (browser) => (travel(2 * MINUTE), browser.get('/me')),
    who: 1,
  },
  'a return by remember cookie': {
    prepare: async (app) => (await app.login(REMEMBER)).dropSession(),
    act: (browser) => browser.get('/me'),
    who: 1,
  },
  logout: { prepare: (app) => app.login(), act: (browser) => browser.post('/logout'), who: 1 },
  logoutOtherDevices: {
    prepare: (app) => app.login().then(() => app.login(REMEMBER)),
    act: (browser) => run(browser, (auth) => auth.logoutOtherDevices(ANN.password)),
    who: 1,
  },
  changePassword: {
    prepare: (app) => app.login().then(() => app.login()),
    act: (browser) => run(browser, (auth) => auth.changePassword({ id: 1 }, ANN.password)),
    who: 1,
  },
  Basic: {
    prepare: async (app) => app.browser({ authorization: `Basic ${btoa(`${ANN.email}:${ANN.password}`)}` }),
    act: (browser) => browser.get('/basic/me'),
    who: 1,
    path: '/basic/me',
  },
  'an access token': {
    async prepare(app) {
      const client = app.browser({
        authorization: `Bearer ${(await app.auth.issue({ id: 1 }, { name: 'cli' })).plainText}`,
      });
      await client.get('/api/me');
      return client;
    },
    act: (browser) => browser.get('/api/me'),
    who: 1,
    path: '/api/me',
  },
};

describe('an outage', () => {
  it.each(Object.entries(FLOWS))(
    'at each step of %s is a 5xx that lets nobody in and logs nobody out',
    async (_, { prepare, act, who, path }) => {
      const app = await startApp({ auth: { guards } });
      const sabotage = saboteur(app);
      for (let step = 1; ; step++) {
        const browser = await prepare(app);
        Object.assign(sabotage, { left: step, failed: '' });
        const reply = await act(browser);
        sabotage.left = 0;
        if (!sabotage.failed) return expect([step > 1, reply.status < 400]).toEqual([true, true]);
        const what = `call ${step}, ${sabotage.failed}`;
        expect(reply.status, what).toBeGreaterThanOrEqual(500);
        expect(reply.setCookies.join(), what).not.toContain('Max-Age=0');
        expect(await browser.who(path), what).toBe(who);
        // Redis reads a list record by record, so logins left over would add calls without end.
        await app.auth.logoutEverywhere({ id: 1 });
      }
    },
  );

  it('F18 of the users table is a 503, and puts no secret into the log', async () => {
    const app = await startApp({ auth: { guards } });
    const browser = await app.login(REMEMBER);
    const changing = run(browser, async (auth) => {
      const provider = app.nest.get(getUserProviderToken('users'));
      const update = provider.updatePassword.bind(provider);
      vi.spyOn(provider, 'updatePassword').mockImplementation((...args) =>
        sql(app.dataSource, 'ALTER TABLE users RENAME TO gone').then(() => update(...args)),
      );
      await auth.changePassword({ id: 1 }, 'new-secret');
    });
    expect((await changing).body).toEqual({
      statusCode: 503,
      code: 'auth_unavailable',
      message: expect.not.stringContaining('users'),
    });
    expect([await browser.who(), (await app.browser().post('/login', ANN)).status]).toEqual([503, 503]);
    expect(logs.lines.join()).toMatch(/^(?![^]*(\$2b|secret))[^]*users/);
    await sql(app.dataSource, 'ALTER TABLE gone RENAME TO users');
    expect(await browser.who()).toBe(1);
  });

  it.runIf(ADAPTER === 'express')(
    'F18 under an express-session that the app mounts is a 503, and keeps its cookie',
    async () => {
      const store = new session.MemoryStore();
      const own = session({ store, secret: 'its own', resave: false, saveUninitialized: false });
      const browser = await (await startApp({ before: (nest) => nest.use(own) })).login();
      store.emit('disconnect');
      expect(await browser.get('/me', PAGE)).toMatchObject({ status: 503, setCookies: [] });
      store.emit('connect');
      expect(await browser.who()).toBe(1);
    },
  );

  it("F18 of an app's own session store is a 5xx, also where express-session would go on without one", async () => {
    const store = new session.MemoryStore();
    const browser = await (await startApp({ auth: { session: { store } } })).login();
    vi.spyOn(store, 'get').mockImplementationOnce((_, done) => done(new Error('down')));
    expect(await browser.who()).toBe(500);
    store.emit('disconnect');
    expect(await browser.who()).toBe(503);
    store.emit('connect');
    expect(await browser.who()).toBe(1);
  });
});
