import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { build } from 'esbuild';
import type { Browser, Page } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import type { AuthClient } from '../../client/src/index.js';
import { Settings } from '../../src/accounts/core/settings/settings.js';
import { jwtGuard, sessionGuard } from '../../src/index.js';
import { totp } from '../e2e/accounts/authenticator.js';
import { startIdentities } from '../e2e/accounts/identities.js';
import { TOTP_SECRET } from '../e2e/accounts/passwordless.js';
import { cleanUp, MINUTE, travel } from '../support/lifecycle.js';
import { ANN } from '../support/users.js';
import { expectAccessible } from './accessible.js';
import { launchChromium } from './chromium.js';
import { addAuthenticator } from './virtual-authenticator.js';
import { startExample } from './example.js';

/** In the page: a client with cookies, and one with a pair in localStorage. */
declare const auth: AuthClient, paired: AuthClient;
const SCRIPT = `import { createAuthClient } from './client/src/index.ts';
  const storage = { get: () => localStorage.auth, set: (value) => (localStorage.auth = JSON.stringify(value)) };
  window.auth = createAuthClient({ baseUrl: API });
  window.paired = createAuthClient({ baseUrl: API, storage });`;

let chromium: Browser;
let script: string;
beforeAll(async () => {
  chromium = await launchChromium();
  const stdin = { contents: SCRIPT, resolveDir: '.' };
  script = (await build({ stdin, bundle: true, write: false })).outputFiles[0]!.text;
});

async function newContext(options = {}) {
  const context = await chromium.newContext(options);
  cleanUp(() => context.close());
  return context;
}

/** A front end and an API on two subdomains. The API's cookies stay on its own host, and its CORS exposes no header. */
async function start() {
  const server = createServer((_, response) =>
    response.setHeader('content-type', 'text/html').end(`<script>API = '${api}'; ${script}</script>`),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => server.close().closeAllConnections());
  // Chromium takes every name under "localhost" for the loopback address.
  const front = `http://www.app.localhost:${(server.address() as AddressInfo).port}`;
  const guards = {
    web: sessionGuard({ provider: 'users', homeUrl: `${front}/home` }),
    jwt: jwtGuard({ provider: 'users', refresh: { singleUse: true } }),
  };
  const refreshes = { count: 0, wait: () => Promise.resolve() as Promise<unknown> };
  const app = await startIdentities(
    {
      appUrl: 'http://api.app.localhost',
      state: true,
      emailVerification: false,
      passkeys: { rpId: 'app.localhost', origins: [front] },
      actions: { refreshToken: (_, next) => (refreshes.count++, refreshes.wait().then(next)) },
    },
    {
      auth: { guards, csrf: { token: true, trustedOrigins: [front] } },
      before: (nest) => nest.enableCors({ origin: [front], credentials: true }),
    },
  );
  // The port is known only now.
  const api = Object.assign(app.nest.get(Settings).appUrl!, { port: new URL(app.url).port }).origin;
  const context = await newContext();
  const openTab = async () => {
    const page = await context.newPage();
    await page.goto(front);
    return page;
  };
  return { app, front, context, refreshes, openTab, page: await openTab() };
}

const userOf = (page: Page) => page.evaluate(async () => (await auth.state()).data?.user?.email ?? null);

describe('the client on another origin, in Chromium', () => {
  it('uses cookies and a CSRF token whose cookie it cannot read', async () => {
    const { page } = await start();
    expect(await page.evaluate((ann) => auth.login(ann), ANN)).toEqual({
      data: { two_factor: false },
      error: null,
    });
    expect([await userOf(page), await page.evaluate('document.cookie')]).toEqual([ANN.email, '']);
    await page.reload();
    expect(
      await page.evaluate(async () => (await auth.fetch('/own/orders', { method: 'POST' })).status),
    ).toBe(200);
    expect([(await page.evaluate(() => auth.logout())).error, await userOf(page)]).toEqual([null, null]);
  });

  it('passes a second factor with a pair, across a reload', async () => {
    const { app, page } = await start();
    await app.giveSecondFactor();
    expect((await page.evaluate((ann) => paired.login(ann), ANN)).data).toEqual({ two_factor: true });
    await page.reload();
    await page.evaluate((code) => paired.passChallenge({ code }), totp(TOTP_SECRET));
    expect((await page.evaluate(() => paired.state())).data?.user?.id).toBe(1);
    expect(await userOf(page)).toBeNull();
  });

  it('refreshes one pair once for two tabs', async () => {
    const { page, openTab, refreshes } = await start();
    await page.evaluate((ann) => paired.login(ann), ANN);
    const tabs = [page, await openTab()];
    travel(16 * MINUTE);
    // The first refresh goes on only once the other tab wants one too.
    const waiting = () =>
      page.evaluate<number>('navigator.locks.query().then(({ pending }) => pending.length)');
    refreshes.wait = async () => {
      while (refreshes.count < 2 && (await waiting()) === 0);
    };
    const states = await Promise.all(tabs.map((tab) => tab.evaluate(() => paired.state())));
    expect([states.map(({ data }) => data?.user?.id), refreshes.count]).toEqual([[1, 1], 1]);
  });

  it('adds a passkey, and uses it to confirm, to log in and to pass a challenge', async () => {
    const { app, page } = await start();
    const { setVerified } = await addAuthenticator(page);
    const codeOf = async (call: () => Promise<{ error: { code: string } | null }>) =>
      (await page.evaluate(`(${String(call)})().then(({ error }) => error?.code ?? 'ok')`)) as string;
    await page.evaluate((ann) => auth.login(ann).then(() => auth.confirmPassword(ann)), ANN);
    expect(await codeOf(() => auth.addPasskey({ name: 'Laptop' }))).toBe('ok');
    expect(await codeOf(() => auth.addPasskey({ name: 'Again' }))).toBe('passkey_exists');
    await page.evaluate(() => auth.logout());

    expect(await codeOf(() => auth.loginWithPasskey({}, { signal: AbortSignal.abort() }))).toBe(
      'passkey_cancelled',
    );
    expect([await codeOf(() => auth.loginWithPasskey()), await userOf(page)]).toEqual(['ok', ANN.email]);
    expect(await codeOf(() => auth.confirmWithPasskey())).toBe('ok');
    expect((await page.evaluate(() => auth.confirmedPasswordStatus())).data).toEqual({ confirmed: true });

    await app.giveSecondFactor();
    await page.evaluate((ann) => paired.login(ann), ANN);
    expect(await codeOf(() => paired.passChallengeWithPasskey())).toBe('ok');
    expect((await page.evaluate(() => paired.passkeys())).data).toMatchObject([{ name: 'Laptop' }]);

    await setVerified(false);
    expect([await codeOf(() => auth.confirmWithPasskey()), await userOf(page)]).toEqual([
      'passkey_cancelled',
      ANN.email,
    ]);
  });

  it('goes to a provider that the state names, and comes back logged in', async () => {
    const { front, page } = await start();
    const url = await page.evaluate(async () => {
      const { name } = (await auth.state()).data!.features.providers[0]!;
      return auth.providerUrl(name, { remember: true, email: 'cat+1@example.test' });
    });
    expect(new URL(url).search).toBe('?remember=true&email=cat%2B1%40example.test');
    await page.evaluate(`location.assign(${JSON.stringify(url)})`);
    await page.waitForURL(`${front}/home`);
    expect(await userOf(page)).toBe('cat@example.test');
  });
});

describe("the example's React page", () => {
  async function open(look: object) {
    const { url, member } = await startExample();
    const context = await newContext({ ...look, baseURL: url });
    const page = await context.newPage();
    const problems: string[] = [];
    page.on('pageerror', ({ message }) => problems.push(message));
    async function press(name: string, fields: Record<string, string> = {}) {
      for (const [field, value] of Object.entries(fields)) await page.locator(`#${field}`).fill(value);
      await page.getByRole('button', { name, exact: true }).click();
    }
    async function see(text: string) {
      await page.getByText(text).first().waitFor();
      await expectAccessible(page, text);
      expect(problems).toEqual([]);
    }
    return { context, page, member, press, see };
  }

  it('signs up, sets up and passes two-factor, and logs out', async () => {
    const { context, page, press, see } = await open({
      viewport: { width: 900, height: 760 },
      locale: 'en-GB',
    });
    const cat = { email: 'cat@example.test', password: 'plum-kettle-orbit-49' };
    await page.goto('/');
    await page.getByRole('link', { name: 'With React' }).click();
    await press('Create an account');
    await press('Sign up', { name: 'Cat', ...cat, password_confirmation: 'another' });
    await page.locator('[aria-invalid=true]').waitFor();
    await see('Sign up');
    await press('Sign up', { password_confirmation: cat.password });
    await see('You have signed up.');
    await press('Log in', cat);
    await see('Verify your address');

    const mails = await context.newPage();
    const link = mails.locator('pre a[href*="/email/verify/"]').first();
    await expect.poll(() => mails.goto('/dev/mails').then(() => link.count()), { timeout: 20_000 }).toBe(1);
    await mails.goto((await link.getAttribute('href'))!);
    await mails.locator('main button.primary').click();
    await mails.waitForURL(/dashboard/);
    await page.evaluate('dispatchEvent(new Event("focus"))');
    await see('Set up two-factor');

    await press('Set up two-factor', { password: cat.password });
    await see('Scan this');
    const secret = await page.locator('pre').innerText();
    await press('Turn on', { code: totp(secret) });
    await see('Keep these recovery codes.');
    await press('Log out');
    await press('Log in', cat);
    await see('Enter your code');
    await page.reload();
    await press('Continue', { code: totp(secret, 1) });
    await see('Two-factor is on.');
    await press('Log out');
    await see('Create an account');
    expect(
      (await context.request.get('/user/devices', { headers: { accept: 'application/json' } })).status(),
    ).toBe(401);
  });

  it('keeps its user while the network is down, on a phone in Japanese', async () => {
    const look = { viewport: { width: 340, height: 700 }, colorScheme: 'dark', locale: 'ja-JP' };
    const { context, page, member, press, see } = await open(look);
    await page.goto('/react');
    await press('ログイン', member);
    await see('2段階認証を設定');
    await context.setOffline(true);
    await page.evaluate('dispatchEvent(new Event("focus"))');
    await see('サーバーに接続できません');
    await press('ログアウト');
    await page.locator('form .alert').waitFor();
    expect(await page.locator('h2').innerText()).toContain(member.email);
    await context.setOffline(false);
    await page.locator('#app > .alert').waitFor({ state: 'detached' });
    await press('ログアウト');
    await see('アカウントを作成');
  });
});
