import { describe, expect, it, vi } from 'vitest';
import { AuthException } from '../../src/index.js';
import { logs, MINUTE, travel } from '../support/lifecycle.js';
import { startApple, startOidc } from '../support/social/providers.js';
import { redirectPath, startSocialApp } from '../support/social/social-app.js';
import { agree, comeBack } from '../support/social/visit.js';

async function start() {
  const idp = await startOidc();
  return { idp, app: await startSocialApp({ idp: idp.provider(), other: idp.provider() }) };
}

describe('a login through an identity provider', () => {
  it.each([
    [0, 1],
    [1, 0],
  ])('works in two tabs, finished as %i then %i, and each once', async (...order) => {
    const { app } = await start();
    const browser = app.browser();
    const tabs = await Promise.all([0, 1].map((tab) => app.begin(browser, { data: { tab, logIn: 1 } })));
    const thief = browser.copy();
    for (const tab of order) expect((await comeBack(browser, tabs[tab]!.back)).body.data.tab).toBe(tab);
    expect(await browser.who()).toBe(1);
    expect([...browser.cookies.keys()].filter((name) => name.startsWith('social'))).toEqual([]);
    for (const again of [browser, thief]) {
      expect((await comeBack(again, tabs[0]!.back)).body).toMatchObject({
        statusCode: 400,
        code: 'invalid_state',
      });
    }
  });

  it('exchanges the code once when a callback comes five times at once', async () => {
    const { app, idp } = await start();
    const { browser, back } = await app.begin();
    const replies = await Promise.all([1, 2, 3, 4, 5].map(() => comeBack(browser.copy(), back)));
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 400, 400, 400, 400]);
    expect(idp.calls.filter(({ path }) => path === '/token')).toHaveLength(1);
  });

  it("is refused in another browser and at another provider's callback, and still works where it began", async () => {
    const { app } = await start();
    const [{ browser, back }, stranger] = [await app.begin(), await app.begin()];
    expect((await comeBack(stranger.browser, back)).body.code).toBe('invalid_state');
    expect((await comeBack(browser, { url: back.url.replace('/idp/', '/other/') })).body.code).toBe(
      'invalid_state',
    );
    expect((await comeBack(browser, back)).status).toBe(200);
  });

  it("refuses another browser's code under this browser's state", async () => {
    const { app } = await start();
    const [own, stolen] = [await app.begin(), await app.begin()];
    const url = own.back.url.replace(/code=[^&]+/, /code=[^&]+/.exec(stolen.back.url)![0]);
    expect((await comeBack(own.browser, { url })).body.code).toBe('provider_refused');
  });

  it('asks a browser that came from another site without its cookies to try again, once', async () => {
    const { app } = await start();
    const { browser, back } = await app.begin();
    const crossSite = { 'sec-fetch-site': 'cross-site' };
    const first = await comeBack(app.browser(), back, crossSite);
    const url = new URL(String(first.headers.refresh).replace('0; url=', ''), back.url).href;
    const second = await comeBack(app.browser(), { url }, crossSite);
    expect([first.status, second.status, second.headers.refresh]).toEqual([400, 400, undefined]);
    expect((await comeBack(browser, { url })).status).toBe(200);
  });

  it('ends after 15 minutes', async () => {
    const { app } = await start();
    const [early, late] = [await app.begin(), await app.begin()];
    travel(14 * MINUTE);
    expect((await comeBack(early.browser, early.back)).status).toBe(200);
    travel(MINUTE);
    expect((await comeBack(late.browser, late.back)).body.code).toBe('invalid_state');
  });

  it('answers 503 while the store is down, and can be finished afterwards', async () => {
    const { app } = await start();
    const { browser, back } = await app.begin();
    vi.spyOn(app.store, 'create').mockRejectedValueOnce(new AuthException('auth_unavailable', 'Down.'));
    expect((await comeBack(browser, back)).status).toBe(503);
    expect((await comeBack(browser, back)).status).toBe(200);
  });

  it('keeps the newest logins when many are abandoned, within what a proxy accepts', async () => {
    const { app } = await start();
    const browser = app.browser();
    const tabs = [];
    for (let tab = 0; tab < 30; tab++) tabs.push(await app.begin(browser));
    expect([...browser.cookies].flat().join('; ').length).toBeLessThan(4500);
    for (const { back } of tabs.slice(-5)) expect((await comeBack(browser, back)).status).toBe(200);
  });

  it("hides the caller's data, takes the callback's URL from no header, and may not be cached", async () => {
    const { app } = await start();
    const forged = { host: 'evil.example', 'x-forwarded-host': 'evil.example' };
    const { headers, setCookies } = await app
      .browser()
      .get(redirectPath('idp', { data: 'link-user-1' }), forged);
    expect(new URL(headers.location!).searchParams.get('redirect_uri')).toBe(`${app.url}/auth/idp/callback`);
    expect(headers['cache-control']).toContain('no-store');
    expect(setCookies).toEqual([expect.stringMatching(/^social_.*HttpOnly.*SameSite=Lax/)]);
    expect(
      headers.location! + Buffer.from(setCookies[0]!.split(/[.;]/)[1]!, 'base64url').toString(),
    ).not.toContain('link-user');
  });

  it('refuses data that would not fit in the cookie, and parameters that are its own', async () => {
    const { app } = await start();
    for (const options of [{ data: 'x'.repeat(1024) }, { params: { state: 'fixed' } }]) {
      expect((await app.browser().get(redirectPath('idp', options))).status).toBe(500);
    }
    expect(logs.lines.join()).toMatch(/"data" travels in a cookie.*"params.state" is set by the login/s);
  });

  it.each(['nobody', 'constructor', '__proto__'])('answers 404 for a provider named %s', async (name) => {
    const { app } = await start();
    for (const route of ['redirect', 'callback']) {
      expect((await app.browser().get(`/auth/${name}/${route}`)).body).toMatchObject({
        statusCode: 404,
        code: 'unknown_provider',
      });
    }
  });

  it('turns a posted callback into a GET that shows nothing, also with CSRF tokens on', async () => {
    const apple = await startApple();
    const app = await startSocialApp({ apple: apple.provider() }, { auth: { csrf: { token: true } } });
    const browser = app.browser();
    const back = await agree(
      (await browser.get(redirectPath('apple', { data: { logIn: 1 } }))).headers.location,
    );
    const { status, headers } = await app.browser().post('/auth/apple/callback', back.form);
    expect([status, headers.location]).toEqual([303, expect.stringMatching(/callback\?relayed=v1\.[\w-]+$/)]);
    expect((await comeBack(app.browser(), back)).body.code).toBe('invalid_state');
    expect((await comeBack(browser, back)).body.name).toBe('Ann Lee');
    expect(await browser.who()).toBe(1);
  });
});
