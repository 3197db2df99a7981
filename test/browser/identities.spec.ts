import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { beforeAll, expect, it } from 'vitest';
import { startIdentities } from '../e2e/accounts/identities.js';
import { linkOf } from '../e2e/accounts/support.js';
import { cleanUp } from '../support/lifecycle.js';
import { startCertified } from '../support/social/certified.js';
import { startApple, startGoogle, startLine } from '../support/social/providers.js';
import { en, ja } from '../support/texts.js';
import { expectAccessible } from './accessible.js';
import { launchChromium } from './chromium.js';
import { startExample } from './example.js';

let chromium: Browser;
beforeAll(async () => {
  chromium = await launchChromium();
});

const LOOKS: Record<string, BrowserContextOptions> = {
  'desktop-light': { viewport: { width: 900, height: 760 }, colorScheme: 'light', locale: 'en-GB' },
  'phone-dark-ja': { viewport: { width: 340, height: 700 }, colorScheme: 'dark', locale: 'ja-JP' },
};

async function open(baseURL: string, look: BrowserContextOptions = {}) {
  const page = await chromium.newPage({ ...look, baseURL });
  cleanUp(() => page.close());
  return page;
}

function inspector(page: Page) {
  return async (title: string) => {
    await page.getByRole('heading', { name: title, exact: true, level: 1 }).waitFor();
    await page.waitForLoadState();
    await expectAccessible(page, title);
  };
}

// The providers are on localhost and the app is on 127.0.0.1, which a browser takes for two sites.
it.each([
  ['desktop-light', 'lax'],
  ['phone-dark-ja', 'strict'],
] as const)(
  'signs up, confirms, links and logs in, and axe finds nothing: %s, %s cookies',
  async (look, sameSite) => {
    const t = look.endsWith('ja') ? ja : en;
    const [idp, apple] = [await startCertified('localhost'), await startApple('localhost')];
    const [google, line] = [await startGoogle('localhost'), await startLine('localhost')];
    const providers = {
      idp: idp.provider(),
      google: google.provider(),
      apple: apple.provider(),
      line: line.provider(),
    };
    const callbackUrl = (name: string): string => `${app.url}/auth/${name}/callback`;
    const app = await startIdentities(
      { appName: 'Gatehouse', social: { providers, callbackUrl } },
      { auth: { csrf: { token: true }, session: { cookie: { sameSite } } } },
    );
    idp.register(callbackUrl('idp'));
    const page = await open(app.url, LOOKS[look]);
    const inspect = inspector(page);
    const follow = (text: string, provider: string) =>
      page.getByRole('link', { name: text.replace('{provider}', provider) }).click();
    const agree = () => page.getByText('Continue', { exact: true }).click();
    const arrive = () => page.getByRole('heading', { name: 'Home' }).waitFor();
    const startAgain = async (path = '/login') => {
      await page.context().clearCookies();
      await page.goto(path);
    };

    await startAgain('/register');
    await inspect(t['register.title']);
    await follow(t['identities.continue'], 'idp');
    await agree();
    await arrive();

    await page.goto('/user/identities');
    await follow(t['identities.link'], 'Apple');
    await inspect(t['confirmIdentity.title']);
    await follow(t['identities.confirm'], 'idp');
    // First to log in again at oidc-provider, then at Apple, which posts its answer.
    await agree();
    await page.waitForURL(`${apple.url}/**`);
    await agree();
    await page.getByText(t['notice.identityLinked']).waitFor();
    await inspect(t['identities.title']);
    await app.nextMail();

    await startAgain();
    await inspect(t['login.title']);
    await follow(t['identities.continue'], 'Apple');
    await agree();
    await arrive();
    expect(await (await page.goto('/web/me'))!.json()).toMatchObject({ id: 3, email: 'ann@example.com' });
    const cookies = await page.context().cookies(app.url);
    expect(new Set(cookies.map((cookie) => cookie.sameSite.toLowerCase()))).toEqual(new Set([sameSite]));

    await startAgain();
    google.error = 'access_denied';
    await follow(t['identities.continue'], 'Google');
    await page.getByText(t['error.provider_cancelled']).waitFor();
    await inspect(t['identityFailed.title']);

    await page.getByRole('link', { name: t['identityFailed.back'] }).click();
    line.account.email = 'dan@example.test';
    await follow(t['identities.continue'], 'LINE');
    await inspect(t['identityMailed.title']);
    await page.goto(new URL(linkOf(await app.nextMail())).pathname);
    await inspect(t['identitySignUp.title']);
    await page.getByRole('button', { name: t['register.submit'] }).click();
    await arrive();
  },
);

it('the example signs up through its local provider, which production leaves out', async () => {
  const page = await open((await startExample()).url, LOOKS['desktop-light']);
  const inspect = inspector(page);
  await page.goto('/login');
  await inspect(en['login.title']);
  await page.getByRole('link', { name: 'Continue with Local ID' }).click();
  await inspect('Local ID');
  await page.getByRole('button', { name: 'Continue' }).click();
  await page.waitForURL('/dashboard');
  await page.goto('/user/identities');
  await inspect(en['identities.title']);
  expect(await page.locator('.list').innerText()).toContain('robin@example.test');

  const { url } = await startExample({ NODE_ENV: 'production' });
  for (const path of ['/dev/id/authorize', '/auth/local/redirect'])
    expect((await fetch(url + path)).status).toBe(404);
});
