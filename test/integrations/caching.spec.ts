import { once } from 'node:events';
import { createServer, get, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Controller, Get, Header, Res, UseGuards } from '@nestjs/common';
import session from 'express-session';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { privateCacheControl } from '../../src/http/security/caching.js';
import { OptionalAuth, sessionGuard, SessionAuthGuard } from '../../src/index.js';
import { startApp, type AppOptions } from '../support/app.js';
import { Browser } from '../support/browser.js';
import { cleanUp } from '../support/lifecycle.js';
import { ANN } from '../support/users.js';

const PUBLIC = 'public, max-age=60';
const FOR_CDNS = {
  'cdn-cache-control': 'max-age=60',
  'cloudflare-cdn-cache-control': 'max-age=60',
  'surrogate-control': 'max-age=60',
  'x-accel-expires': '60',
};

@Controller()
class News {
  @Get('news') @UseGuards(SessionAuthGuard) @OptionalAuth() @Header('Cache-Control', PUBLIC) news() {}
  @Get('logo') @Header('Cache-Control', PUBLIC) logo() {}

  @Get('raw')
  @UseGuards(SessionAuthGuard)
  raw(@Res() response: any) {
    (response.raw ?? response).writeHead(200, { 'cache-control': 's-maxage=60', ...FOR_CDNS }).end();
  }
}

/** A shared cache of the careless kind: it keeps whatever is public, Set-Cookie included. */
async function cacheBefore(url: string) {
  const kept = new Map<string, IncomingHttpHeaders>();
  const proxy = createServer((request, response) => {
    const hit = kept.get(request.url!);
    if (hit) return response.writeHead(200, { ...hit, 'x-cache': 'hit' }).end();
    get(url + request.url, { headers: request.headers }, (answer) => {
      if (answer.headers['cache-control']?.includes('public')) kept.set(request.url!, answer.headers);
      answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
    });
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  cleanUp(() => proxy.close().closeAllConnections());
  return `http://127.0.0.1:${(proxy.address() as AddressInfo).port}`;
}

describe.each(['express', 'fastify'] as const)('caches, on %s', (adapter) => {
  const start = (options?: AppOptions) => startApp({ adapter, module: { controllers: [News] }, ...options });
  const REMEMBER = { ...ANN, remember: true };

  it("never hand a remembered user's cookies to a guest, and still keep a public page", async () => {
    const app = await start();
    const url = await cacheBefore(app.url);
    const ann = Object.assign((await app.login(REMEMBER)).dropSession(), { url });
    expect((await ann.get('/news')).setCookies).toHaveLength(2);
    const guest = new Browser(url);
    await guest.get('/news');
    expect([await guest.who(), await ann.who()]).toEqual([401, 1]);
    expect((await guest.get('/news')).headers['x-cache']).toBe('hit');
  });

  it('lose the headers meant for CDNs with a cookie of ours, also those given to writeHead', async () => {
    const browser = (await (await start()).login(REMEMBER)).dropSession();
    const { headers } = await browser.get('/raw');
    expect(headers['cache-control']).toBe('private');
    for (const name of Object.keys(FOR_CDNS)) expect(headers).not.toHaveProperty(name);
    expect((await browser.get('/raw')).headers).toMatchObject({
      'cache-control': 's-maxage=60',
      ...FOR_CDNS,
    });
  });

  const rolling = () =>
    session({ secret: 'own', name: 'own', rolling: true, resave: false, saveUninitialized: false });
  it.each<[string, () => AppOptions]>([
    ['ours', () => ({ auth: { session: { rolling: true } } })],
    ["the app's", () => ({ before: (nest) => nest.use(rolling()) })],
  ])('may not share a rolling session cookie: %s', async (_, options) => {
    const app = await start(options());
    const { headers, setCookies } = await (await app.login()).get('/logo');
    expect([setCookies.length, headers['cache-control']]).toEqual([1, 'private, max-age=60']);
    expect((await app.browser().get('/logo')).headers['cache-control']).toBe(PUBLIC);
  });

  it('may not share a CSRF token', async () => {
    const browser = (await start({ auth: { csrf: { token: true } } })).browser();
    expect((await browser.get('/logo')).headers['cache-control']).toBe('private, max-age=60');
    expect((await browser.get('/logo')).headers['cache-control']).toBe(PUBLIC);
  });

  it.each([
    [undefined, 'no-store'],
    ['private, no-cache', 'private, no-cache'],
    [false as const, undefined],
  ])('with cacheControl %j, hear %j of a page that asked for the user', async (cacheControl, expected) => {
    const app = await start({ auth: { guards: { web: sessionGuard({ provider: 'users', cacheControl }) } } });
    const browser = await app.login();
    const said = async (path: string) => (await browser.get(path)).headers['cache-control'];
    expect([await said('/me'), await said('/open'), await said('/news')]).toEqual([
      expected,
      undefined,
      PUBLIC,
    ]);
  });
});

it('refuses a cacheControl that is no header', async () => {
  const guards = { web: sessionGuard({ provider: 'users', cacheControl: true as never }) };
  await expect(startApp({ auth: { guards } })).rejects.toThrow('guards.web.cacheControl');
});

it('makes any Cache-Control private, and keeps what it tells the browser', () => {
  const shared = ['public', 'PUBLIC', 's-maxage=5', 'private="a, public"', 'must-understand'];
  const forBrowser = ['max-age=5', 'no-store', 'immutable', 'no-cache="a, b"'];
  fc.assert(
    fc.property(fc.shuffledSubarray([...shared, ...forBrowser]), (directives) => {
      const control = privateCacheControl(directives.join(','));
      expect(control).toMatch(/^private(,|$)|no-store/);
      expect(control).not.toMatch(/public|s-maxage|private=|must-understand/i);
      for (const one of directives) expect(control.includes(one)).toBe(forBrowser.includes(one));
    }),
    { seed: 1 },
  );
});
