import { expect, it } from 'vitest';
import { en, ja } from '../support/texts.js';
import { expectAccessible } from './accessible.js';
import { launchChromium } from './chromium.js';
import { startExample } from './example.js';

const LOOKS = {
  'desktop-light': { viewport: { width: 900, height: 760 }, colorScheme: 'light', locale: 'en-GB' },
  'phone-dark-ja': { viewport: { width: 340, height: 700 }, colorScheme: 'dark', locale: 'ja-JP' },
} as const;

it.each(Object.keys(LOOKS) as (keyof typeof LOOKS)[])(
  "the example's admin acts as a member and reads the log, and axe finds nothing: %s",
  async (look) => {
    const [{ url, admin, member }, chromium] = await Promise.all([startExample(), launchChromium()]);
    const t = look.endsWith('ja') ? ja : en;
    const own = (english: string, japanese: string) => (t === ja ? japanese : english);
    const page = await chromium.newPage({ ...LOOKS[look], baseURL: url });
    const click = (name: string) =>
      Promise.all([
        page.waitForEvent('load'),
        page.getByRole('button', { name, exact: true }).first().click(),
      ]);
    async function inspect(title: string, text: string) {
      expect(await page.locator('h1').innerText()).toBe(title);
      expect(await page.locator('main').innerText()).toContain(text);
      await expectAccessible(page, title);
    }

    await page.request.post('/login', { data: { ...member, password: 'wrong' } });
    await page.goto('/admin/members');
    await page.locator('[name=email]').fill(admin.email);
    await page.locator('[name=password]').fill(admin.password);
    await click(t['login.submit']);
    await inspect(own('Members', '会員'), member.email);
    await click(own('Act as', '代理操作'));
    await page.goBack();
    await click(own('Act as', '代理操作'));
    await inspect(
      own('Hello, Ann', 'こんにちは、Ann さん'),
      own('Root, you are acting as Ann.', 'Ann さんとして操作'),
    );
    await page.goto('/user/devices');
    await inspect(t['devices.title'], t['impersonation.stop']);
    await page.goto('/user/two-factor-recovery-codes');
    await inspect(t['error.title'], t['error.impersonating']);
    await page.goto('/user/activity');
    await inspect(t['activity.title'], t['activity.impersonationStarted']);
    expect(await page.locator('main').innerText()).not.toContain(t['activity.impersonationRefused']);
    await click(t['impersonation.stop']);
    await inspect(
      own('Hello, Root', 'こんにちは、Root さん'),
      own('this browser is a guest', 'ログインしていません'),
    );
    await page.getByRole('link', { name: own('Audit log', '監査ログ') }).click();
    await page.waitForURL('**/admin/log');
    await inspect(own('Audit log', '監査ログ'), own('Root, as Ann', 'Root（Ann の代理）'));
  },
  180_000,
);
