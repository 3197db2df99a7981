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
    const page = await chromium.newPage({ ...LOOKS[look], baseURL: url });
    const click = (name: string) =>
      Promise.all([page.waitForEvent('load'), page.getByRole('button', { name, exact: true }).click()]);
    let count = 0;
    async function inspect(title: string, text: string) {
      expect(await page.locator('h1').innerText()).toBe(title);
      expect(await page.locator('main').innerText()).toContain(text);
      const folder = process.env.SCREENSHOTS;
      if (folder) await page.screenshot({ path: `${folder}/support-${look}-${++count}.png`, fullPage: true });
      await expectAccessible(page, title);
    }

    await page.request.post('/login', { data: { ...member, password: 'wrong' } });
    await page.goto('/admin/members');
    await page.getByLabel('E-mail address').fill(admin.email);
    await page.getByLabel('Password').fill(admin.password);
    await click('Log in');
    await inspect('Members', member.email);
    await click('Act as member 1');
    await inspect('Hello, Ann', 'Root, you are acting as Ann.');
    await page.goto('/user/devices');
    await inspect(t['devices.title'], t['impersonation.stop']);
    await page.goto('/user/two-factor-recovery-codes');
    await inspect(t['error.title'], t['error.impersonating']);
    await page.goto('/user/activity');
    await inspect(t['activity.title'], t['activity.impersonationRefused']);
    await click(t['impersonation.stop']);
    await inspect('Hello, Root', 'this browser is a guest');
    await page.getByRole('link', { name: 'Audit log' }).click();
    await page.waitForURL('**/admin/log');
    await inspect('Audit log', 'admin 1 as member 1');
  },
  180_000,
);
