import session from 'express-session';
import { describe, expect, it, vi } from 'vitest';
import type { AuthModuleOptions } from '../../src/index.js';
import { sharedStoreOf } from '../../src/records/tenant.store.js';
import { unavailable } from '../../src/support/errors.js';
import { run, startApp, type TestApp } from '../support/app.js';
import { PAGE, type Browser } from '../support/browser.js';
import { SECRET } from '../support/environment.js';
import { sessionOf } from '../support/routes.js';
import { at, startTenants } from '../support/tenants.js';
import { ANN } from '../support/users.js';

const takeDown = (app: TestApp) =>
  vi
    .spyOn(sharedStoreOf(app.store), 'get')
    .mockImplementation(() => Promise.reject(unavailable('A query', 'down')));

async function expectOnlyOpenRoutes(browser: Browser, status = 503) {
  const replies = [
    await browser.get('/open'),
    await browser.get('/nowhere'),
    await browser.get('/me', PAGE),
    await run(browser, (auth) => auth.user(), { method: 'GET' }),
    await run(browser, (_, request) => sessionOf(request)?.cart, { method: 'GET' }),
    await browser.post('/logout', { _token: browser.cookies.get('XSRF-TOKEN') }),
  ];
  expect(replies.map((reply) => reply.status)).toEqual([200, 404, status, status, status, status]);
  expect(replies.flatMap((reply) => reply.setCookies)).toEqual([]);
}

describe('while the store is down, a browser with a cookie', () => {
  it.each<[string, Partial<AuthModuleOptions>]>([
    ['by default', {}],
    ['with a rolling session', { session: { rolling: true, unset: 'destroy', cookie: { maxAge: 600_000 } } }],
    ['with CSRF tokens', { csrf: { token: true } }],
    ['with every route guarded', { global: true }],
  ])('gets the routes that ask for no user and no session, and stays logged in (%s)', async (_, auth) => {
    const app = await startApp({ auth });
    const browser = app.browser();
    await browser.get('/open');
    await browser.post('/login', { ...ANN, _token: browser.cookies.get('XSRF-TOKEN') });
    const down = takeDown(app);
    await expectOnlyOpenRoutes(browser);
    down.mockRestore();
    expect(await browser.who()).toBe(1);
  });

  it("leaves a request logger, and the app's exception filter, a session that is undefined", async () => {
    const seen: unknown[] = [];
    const logger = (request: any, response: any, next: () => void) => {
      response.on('finish', () => seen.push(request.session?.id));
      next();
    };
    const filter = {
      catch(error: any, host: any) {
        seen.push(sessionOf(host.switchToHttp().getRequest())?.id);
        host.switchToHttp().getResponse().status(error.getStatus()).send({});
      },
    };
    const app = await startApp({ before: (nest) => nest.use(logger).useGlobalFilters(filter) });
    const browser = await app.login();
    await expect.poll(() => seen.splice(0)).toHaveLength(1);
    takeDown(app);
    expect([(await browser.get('/open')).status, await browser.who()]).toEqual([200, 503]);
    await expect.poll(() => seen).toEqual([undefined, undefined, undefined]);
  });

  it('gets them with tenants', async () => {
    const app = await startTenants();
    const browser = await app.login(ANN, at('acme'));
    takeDown(app);
    await expectOnlyOpenRoutes(browser);
  });

  it("gets them on the app's own express-session, whose error stays its own", async () => {
    const store = new session.MemoryStore();
    const own = session({ store, secret: SECRET, resave: false, saveUninitialized: true });
    const browser = await (await startApp({ auth: { session: own } })).login();
    const down = vi.spyOn(store, 'get').mockImplementation((_, done) => done(new Error('down')));
    await expectOnlyOpenRoutes(browser, 500);
    down.mockRestore();
    expect(await browser.who()).toBe(1);
  });
});
