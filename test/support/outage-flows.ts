import { expect } from 'vitest';
import { accessTokenGuard, basicGuard, sessionGuard } from '../../src/index.js';
import { run, type TestApp } from './app.js';
import { PAGE, type Browser, type Reply } from './browser.js';
import { STORE } from './environment.js';
import { MINUTE, travel } from './lifecycle.js';
import { STORE_STATES } from './saboteur.js';
import { ANN, BOB, ROOT } from './users.js';

export const REMEMBER = { ...ANN, remember: true };
export const guards = {
  web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
  admin: sessionGuard({ provider: 'admins' }),
  api: accessTokenGuard({ provider: 'users' }),
  basic: basicGuard({ provider: 'users' }),
};

export interface Flow {
  prepare: (app: TestApp) => Promise<Browser>;
  act: (browser: Browser) => Promise<Reply>;
  /** Who the browser is before the flow, and so after its failure. */
  before: number;
  /** Who it is after a success, if somebody else. */
  after?: number;
  path?: string;
  /** The states of the store in which it still succeeds. In the others it is a 5xx. */
  worksWhile?: readonly string[];
  /** What must hold however the flow ends. */
  always?: (browser: Browser, what: string) => Promise<void>;
}

/** Either the flow worked, or it is a 5xx that left the browser who it was. */
export async function expectSound(
  { before, after = before, path, always }: Flow,
  browser: Browser,
  reply: Reply,
  { what, mayHaveRun }: { what: string; mayHaveRun: boolean },
) {
  if (reply.status >= 500) {
    // A login that the request itself asked to end may have ended.
    const allowed = mayHaveRun && after !== before ? [before, 401] : [before];
    expect(allowed, what).toContain(await browser.who(path));
    expect(reply.setCookies.join(), what).not.toContain('Max-Age=0');
  } else expect([reply.status < 400, await browser.who(path)], what).toEqual([true, after]);
  await always?.(browser, what);
}

const ALWAYS = ['read-only', 'full'];
const guest = async (app: TestApp) => app.browser();
const asAnn = (app: TestApp) => app.login();
const withOtherDevice = (body: object) => (app: TestApp) => app.login().then(() => app.login(body));
const isStillAdmin: Flow['always'] = async (browser, what) =>
  expect(await browser.who('/admin/me'), what).toBe(1);
const isStillRemembered: Flow['always'] = async (browser, what) =>
  expect(await browser.dropSession().who(), what).toBe(1);

export const FLOWS: Record<string, Flow> = {
  'a login': { prepare: guest, act: (browser) => browser.post('/login', REMEMBER), before: 401, after: 1 },
  'a switch of user': { prepare: asAnn, act: (browser) => browser.post('/login', BOB), before: 1, after: 2 },
  'a second login': { prepare: asAnn, act: (browser) => browser.post('/login', REMEMBER), before: 1 },
  'a second login of a remembered user': {
    prepare: (app) => app.login(REMEMBER),
    act: (browser) => browser.post('/login', ANN),
    before: 1,
    always: isStillRemembered,
  },
  'a login beside another guard': {
    prepare: (app) => app.login({ ...ROOT, guard: 'admin' }),
    act: (browser) => browser.post('/login', ANN),
    before: 401,
    after: 1,
    always: isStillAdmin,
  },
  'a redirect to the login page': {
    prepare: guest,
    act: (browser) => browser.get('/me', PAGE),
    before: 401,
    worksWhile: ALWAYS,
  },
  'a request': {
    prepare: asAnn,
    act: (browser) => (travel(15 * MINUTE), browser.get('/me')),
    before: 1,
    worksWhile: ALWAYS,
  },
  'a return by remember cookie': {
    prepare: async (app) => (await app.login(REMEMBER)).dropSession(),
    act: (browser) => browser.get('/me'),
    before: 1,
    always: isStillRemembered,
  },
  'a logout': {
    prepare: asAnn,
    act: (browser) => browser.post('/logout'),
    before: 1,
    after: 401,
    worksWhile: ['full'],
  },
  'a logout beside another guard': {
    async prepare(app) {
      const browser = await app.login({ ...ROOT, guard: 'admin' });
      await browser.post('/login', ANN);
      return browser;
    },
    act: (browser) => browser.post('/logout'),
    before: 1,
    after: 401,
    worksWhile: ['full'],
    always: isStillAdmin,
  },
  confirmPassword: {
    prepare: asAnn,
    act: (browser) =>
      run(browser, async (auth) => expect(await auth.confirmPassword(ANN.password)).toBe(true)),
    before: 1,
  },
  logoutOtherDevices: {
    prepare: withOtherDevice(REMEMBER),
    act: (browser) => run(browser, (auth) => auth.logoutOtherDevices(ANN.password)),
    before: 1,
    always: isStillRemembered,
  },
  changePassword: {
    prepare: withOtherDevice(ANN),
    act: (browser) => run(browser, (auth) => auth.changePassword({ id: 1 }, ANN.password)),
    before: 1,
  },
  'the device list': {
    prepare: withOtherDevice(ANN),
    act: (browser) =>
      run(browser, async (auth) => {
        const other = (await auth.logins()).find(({ current }) => !current)!;
        expect(await auth.revokeLogin(other.id)).toBe(true);
      }),
    before: 1,
    worksWhile: ['full'],
  },
  'issuing and revoking a token': {
    prepare: asAnn,
    act: (browser) =>
      run(browser, async (auth) =>
        auth.revoke({ id: 1 }, (await auth.issue(await auth.userOrFail(), { name: 'cli' })).id),
      ),
    before: 1,
    // Tokens live in the database, so they need no `store` that is apart from it.
    worksWhile: STORE === 'redis' ? STORE_STATES : [],
  },
  Basic: {
    prepare: async (app) => app.browser({ authorization: `Basic ${btoa(`${ANN.email}:${ANN.password}`)}` }),
    act: (browser) => browser.get('/basic/me'),
    before: 1,
    path: '/basic/me',
  },
  'an access token': {
    async prepare(app) {
      const { plainText } = await app.auth.issue({ id: 1 }, { name: 'cli' });
      const client = app.browser({ authorization: `Bearer ${plainText}` });
      await client.get('/api/me');
      return client;
    },
    act: (browser) => browser.get('/api/me'),
    before: 1,
    worksWhile: ALWAYS,
    path: '/api/me',
  },
};
