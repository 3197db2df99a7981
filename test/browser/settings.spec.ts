import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { totp } from '../e2e/accounts/authenticator.js';
import { linkOf, startAccounts } from '../e2e/accounts/support.js';
import { en, ja } from '../support/texts.js';
import { ANN, seededDataSource, User } from '../support/users.js';
import { expectAccessible } from './accessible.js';
import { launchChromium } from './chromium.js';

it.each([
  ['desktop', { viewport: { width: 900, height: 760 }, locale: 'en-GB' }, en],
  ['phone', { viewport: { width: 340, height: 700 }, locale: 'ja-JP' }, ja],
] as const)(
  'takes a user from a required factor to deleting the account, and axe finds nothing: %s',
  async (device, look, t) => {
    const dataSource = await seededDataSource();
    const app = await startAccounts(
      {
        twoFactor: { required: () => true },
        profile: { fields: ['name'] },
        apiTokens: {
          guard: 'api',
          abilities: { read: 'Read orders', write: 'Place orders' },
          expiresIn: '30d',
        },
        deletion: { delete: (user: User) => dataSource.getRepository(User).remove(user) },
      },
      { dataSource },
    );
    const permissions = ['clipboard-read', 'clipboard-write'];
    const page = await (await launchChromium()).newPage({ ...look, baseURL: app.url, permissions });
    async function send(name: string, fields: Record<string, string> = {}) {
      for (const [field, value] of Object.entries(fields)) await page.locator(`[name=${field}]`).fill(value);
      await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name, exact: true }).click()]);
    }
    /** In both colour schemes. */
    async function inspect(title: string) {
      expect(await page.locator('h1').innerText()).toBe(title);
      for (const colorScheme of ['light', 'dark'] as const) {
        await page.emulateMedia({ colorScheme });
        await expectAccessible(page, title);
      }
    }

    await page.goto('/user/profile-information');
    await send(t['login.submit'], ANN);
    await send(t['confirmPassword.submit'], { password: ANN.password });
    await inspect(t['twoFactor.title']);
    await send(t['twoFactor.enable']);
    await send(t['twoFactor.confirm'], { code: totp(await page.locator('.key code').innerText()) });
    await inspect(t['twoFactor.title']);
    await app.nextMail();

    const codes = page.locator('.codes code');
    expect((await codes.last().boundingBox())!.y).toBeLessThan(look.viewport.height - 20);
    await page.getByRole('button', { name: t['twoFactor.copy'] }).click();
    await page.getByRole('button', { name: t['twoFactor.copied'] }).waitFor();
    const copied = await page.evaluate<string>('navigator.clipboard.readText()');
    expect(copied.split('\n')).toEqual(await codes.allInnerTexts());
    const download = page.waitForEvent('download');
    await page.getByRole('link', { name: t['twoFactor.download'] }).click();
    expect(await text(await (await download).createReadStream())).toContain(copied);

    const toProfile = page.getByRole('link', { name: t['nav.profile'] });
    expect(await toProfile.isVisible()).toBe(device === 'desktop');
    if (device === 'phone') await page.locator('nav summary').click();
    await inspect(t['twoFactor.title']);
    await toProfile.click();
    await page.waitForURL('**/user/profile-information');
    await send(t['profile.submit'], { name: 'Annie', email: 'ann@new.test' });
    await inspect(t['profile.title']);
    await page.goto(new URL(linkOf(await app.nextMail())).pathname);
    await inspect(t['confirmEmailChange.title']);
    await send(t['confirmEmailChange.submit']);
    expect(await page.locator('[name=email]').inputValue()).toBe('ann@new.test');

    await page.goto('/user/api-tokens');
    await page.getByLabel('Read orders').check();
    await send(t['apiTokens.submit'], { name: 'Backup script' });
    await inspect(t['apiTokens.title']);
    await send(t['apiTokens.revoke']);

    await page.goto('/user/delete');
    await inspect(t['deleteAccount.title']);
    await send(t['deleteAccount.submit']);
    expect(await page.locator('.notice').innerText()).toBe(t['notice.accountDeleted']);
  },
  180_000,
);
