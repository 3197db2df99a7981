import { build } from 'esbuild';
import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { Settings } from '../../src/accounts/core/settings/settings.js';
import { codeOf, otherThan, startPasswordless } from '../e2e/accounts/passwordless.js';
import { linkOf } from '../e2e/accounts/support.js';
import { cleanUp, MINUTE, travel } from '../support/lifecycle.js';
import { en, ja } from '../support/texts.js';
import { ANN } from '../support/users.js';
import { expectAccessible } from './accessible.js';
import { launchChromium } from './chromium.js';
import { addAuthenticator } from './virtual-authenticator.js';

let chromium: Browser;
beforeAll(async () => {
  chromium = await launchChromium();
});

const LOOKS: Record<string, BrowserContextOptions> = {
  'desktop-light': { viewport: { width: 900, height: 760 }, colorScheme: 'light', locale: 'en-GB' },
  'phone-dark-ja': { viewport: { width: 340, height: 700 }, colorScheme: 'dark', locale: 'ja-JP' },
};

/** An app on localhost, and a page whose device has a virtual authenticator. */
async function start(look: BrowserContextOptions = {}) {
  const app = await startPasswordless(
    { appUrl: 'http://localhost', appName: 'Gatehouse' },
    { auth: { csrf: { token: true } } },
  );
  // The port is known only now.
  const appUrl = Object.assign(app.nest.get(Settings).appUrl!, { port: new URL(app.url).port });
  const page = await chromium.newPage({ ...look, baseURL: appUrl.origin });
  cleanUp(() => page.close());
  const { agree } = await addAuthenticator(page);
  return { app, page, agree };
}

async function press(page: Page, name: string, fields: Record<string, string> = {}) {
  for (const [field, value] of Object.entries(fields)) await page.locator(`#${field}`).fill(value);
  await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name, exact: true }).click()]);
}

describe('without a password, in Chromium', () => {
  it.each(Object.keys(LOOKS))(
    'takes a user through every page, and axe finds nothing: %s',
    async (look) => {
      const { app, page, agree } = await start(LOOKS[look]);
      const t = look.endsWith('ja') ? ja : en;
      const problems: string[] = [];
      page.on('pageerror', ({ message }) => problems.push(message));
      page.on(
        'console',
        (message) => /Content.Security.Policy/.test(message.text()) && problems.push(message.text()),
      );
      async function inspect(title: string) {
        expect([await page.locator('h1').innerText(), problems]).toEqual([title, []]);
        await expectAccessible(page, title);
      }
      async function openLogin() {
        await agree(false);
        await page.context().clearCookies();
        await page.goto('/login');
        await page.locator('[autocomplete="username webauthn"]').waitFor();
      }

      await app.users.update(1, { password: null });
      await openLogin();
      await inspect(t['login.title']);
      await page.getByRole('link', { name: t['login.magicLink'] }).click();
      await page.waitForURL('/login/link');
      await inspect(t['requestLoginLink.title']);
      await press(page, t['requestLoginLink.submit'], { email: ANN.email });
      const mail = await app.nextMail();
      await press(page, t['loginCode.submit'], { code: otherThan(codeOf(mail)) });
      await inspect(t['loginCode.title']);
      await page.goto(linkOf(mail));
      await inspect(t['loginLink.title']);
      await press(page, t['loginLink.submit']);

      await agree(true);
      await page.goto('/user/passkeys');
      await press(page, t['passkeys.add'], { name: '<i>Work laptop' });
      expect(await page.getByRole('status').innerText()).toBe(t['notice.passkeyAdded']);
      expect(await page.locator('.list strong').innerText()).toBe('<i>Work laptop');
      await app.nextMail();
      await page.locator('#name').fill('The same again');
      await page.getByRole('button', { name: t['passkeys.add'] }).click();
      expect(await page.getByRole('alert').innerText()).toBe(t['error.passkeyExists']);
      await page.locator('.rename summary').click();
      await inspect(t['passkeys.title']);
      await page.locator('.rename input[name=name]').fill('Phone');
      await press(page, t['passkeys.save']);
      expect(await page.locator('.list strong').innerText()).toBe('Phone');

      travel(16 * MINUTE);
      await page.goto('/user/password');
      await inspect(t['confirmIdentity.title']);
      await press(page, t['confirmationCode.send']);
      await inspect(t['confirmationCode.title']);
      await page.goto('/user/password');
      await press(page, t['passkeys.use']);
      await inspect(t['setPassword.title']);
      const password = 'plum-kettle-orbit-49';
      await press(page, t['setPassword.submit'], { password, password_confirmation: password });

      // By the button, while autofill is waiting.
      await app.giveSecondFactor();
      await openLogin();
      await page.getByLabel(t['field.remember']).check();
      await agree(true);
      await press(page, t['passkeys.login']);
      expect(await page.locator('h1').innerText()).toBe('Home');
      expect((await page.context().cookies()).map(({ name }) => name)).toContain('remember_web');

      // By autofill, and on to the page that was asked for.
      await page.context().clearCookies();
      await page.goto('/user/devices', { waitUntil: 'commit' });
      await page.waitForURL('/user/devices');

      // In place of a two-factor code.
      await openLogin();
      await press(page, t['login.submit'], { email: ANN.email, password });
      await inspect(t['twoFactorChallenge.title']);
      await agree(true);
      await press(page, t['passkeys.use']);
      await page.goto('/user/passkeys');
      await inspect(t['confirmPassword.title']);
      await press(page, t['passkeys.use']);
      await press(page, t['passkeys.remove']);
      await inspect(t['passkeys.title']);

      // The device still has it.
      await page.context().clearCookies();
      await page.goto('/login');
      expect(await page.getByRole('alert').innerText()).toBe(t['error.passkey']);
    },
    240_000,
  );

  it('shows no passkey button without JavaScript, and the rest works', async () => {
    const { app, page } = await start({ javaScriptEnabled: false });
    await page.goto('/login');
    expect(await page.getByRole('button').allInnerTexts()).toEqual(['Log in']);
    await page.goto('/login/link');
    await press(page, 'Send the link', { email: ANN.email });
    await press(page, 'Log in', { code: codeOf(await app.nextMail()) });
    await page.goto('/user/passkeys');
    await press(page, 'Mail me a code');
    await press(page, 'Confirm', { code: codeOf(await app.nextMail()) });
    expect(await page.locator('section').innerText()).toContain('needs JavaScript');
  }, 120_000);

  it("serves Laravel's own client, unchanged", async () => {
    const { page } = await start();
    const { outputFiles } = await build({
      stdin: {
        contents: "import { Passkeys } from '@laravel/passkeys'; window.Passkeys = Passkeys;",
        resolveDir: '.',
      },
      bundle: true,
      write: false,
    });
    const call = async (path: string, code: string) => {
      await page.goto(path);
      await page.evaluate(outputFiles[0]!.text);
      return page.evaluate(code);
    };
    const status = async (path: string) =>
      (await page.request.get(path, { headers: { accept: 'application/json' } })).status();

    await page.goto('/login');
    await press(page, 'Log in', ANN);
    const register = "Passkeys.register({ name: 'Laptop' })";
    await expect(call('/', register)).rejects.toThrow('Password confirmation required');
    await page.goto('/user/confirm-password');
    await press(page, 'Confirm', { password: ANN.password });
    expect(await call('/', register)).toMatchObject({ id: expect.any(String), name: 'Laptop' });

    const autofill = "document.querySelector('#email').autocomplete = 'email webauthn'; Passkeys.autofill()";
    for (const login of ['Passkeys.verify()', autofill]) {
      await page.context().clearCookies();
      expect(await call('/forgot-password', login)).toEqual({ redirect: '/' });
      expect(await status('/sensitive')).toBe(423);
    }
    await call(
      '/',
      "Passkeys.verify({ routes: { options: '/passkeys/confirm/options', submit: '/passkeys/confirm' } })",
    );
    expect(await status('/sensitive')).toBe(200);
  }, 120_000);
});
