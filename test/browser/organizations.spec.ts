import type { Page } from 'playwright-core';
import { expect, it } from 'vitest';
import { totp } from '../e2e/accounts/authenticator.js';
import { expectAccessible } from './accessible.js';
import { launchChromium } from './chromium.js';
import { send, startExample } from './example.js';
import { TEXTS } from './organization-texts.js';

const DESKTOP = { viewport: { width: 900, height: 760 } };
const PHONE = { viewport: { width: 340, height: 700 }, hasTouch: true };

async function inspect(page: Page, title: string, text: string) {
  expect(await page.locator('h1').innerText()).toBe(title);
  expect(await page.locator('main').innerText()).toContain(text);
  await expectAccessible(page, title);
}

const follow = (page: Page, name: string) =>
  Promise.all([
    page.waitForEvent('load'),
    page.locator('main').getByRole('link', { name, exact: true }).click(),
  ]);

async function openMail(page: Page, subject: string) {
  const link = page
    .locator('section', { has: page.getByRole('heading', { name: subject }) })
    .getByRole('link');
  await expect.poll(() => page.goto('/dev/mails').then(() => link.count()), { timeout: 20_000 }).toBe(1);
  await Promise.all([page.waitForEvent('load'), link.click()]);
}

it.each([
  ['en', 'light', DESKTOP],
  ['ja', 'dark', PHONE],
] as const)(
  'in the example, a newcomer joins on a phone, and the log names the admin who suspends them: %s, %s',
  async (lang, colorScheme, device) => {
    const [{ url, admin, member }, chromium] = await Promise.all([startExample(), launchChromium()]);
    const t = TEXTS[lang];
    const own = (english: string, japanese: string) => (lang === 'ja' ? japanese : english);
    const browser = (kind: object) => chromium.newPage({ ...kind, colorScheme, locale: lang, baseURL: url });
    const [founder, phone, staff] = [await browser(device), await browser(PHONE), await browser(device)];
    const [name, email] = ['<i>Acme</i> & Sons', 'cat@example.test'];
    const [first, second] = ['plum-kettle-orbit-49', 'moss-lantern-river-12'];
    const twice = (password: string) => ({ password, password_confirmation: password });
    const workspace = own('Workspace', 'ワークスペース');

    await founder.goto('/dashboard');
    await send(founder, t['login.submit'], member);
    await follow(founder, workspace);
    await inspect(founder, t['organizations.title'], t['organizations.none']);
    await send(founder, t['organizations.submit'], { name });
    await follow(founder, t['organization.invitations']);
    await send(founder, t['invitations.submit'], { email });

    await openMail(phone, t['mail.invitation.subject'].replace('{app}', 'Gatehouse'));
    await inspect(phone, t['invitation.title'], name);
    await send(phone, t['invitation.sign_up.submit'], { name: 'Cat', ...twice(first) });
    await inspect(phone, t['members.title'], t['notice.invitationAccepted']);
    await phone.goto('/workspace');
    await inspect(phone, name, 'member');
    await follow(founder, t['organization.members']);
    expect(await founder.locator('.list strong').allInnerTexts()).toEqual([member.email, email]);

    await phone.goto('/user/two-factor-authentication');
    await send(phone, t['confirmPassword.submit'], { password: first });
    await send(phone, t['twoFactor.enable']);
    await send(phone, t['twoFactor.confirm'], { code: totp(await phone.locator('.key code').innerText()) });

    const reason = '<b>Spam</b>';
    await staff.goto('/admin/members');
    await send(staff, t['login.submit'], admin);
    // The admin still acts as Ann, who must not be named for what follows.
    await send(staff, own('Act as', '代理操作'));
    await staff.goto('/admin/members');
    await follow(staff, 'Cat');
    await inspect(staff, 'Cat', email);
    await send(staff, own('Suspend', '利用を停止'), { reason });
    await inspect(staff, 'Cat', reason);
    await phone.goto('/workspace');
    await send(phone, t['login.submit'], { email, password: first });
    await inspect(phone, t['login.title'], t['error.suspended']);

    await send(staff, own('Lift the suspension', '利用停止を解除'));
    await send(staff, own('Turn two-factor off', '2段階認証を無効にする'));
    await send(staff, own('Force a reset', '再設定を求める'));
    await send(phone, t['login.submit'], { password: first });
    expect(await phone.locator('main').innerText()).toContain(t['error.credentials']);
    await openMail(phone, own('Please choose a new password', '新しいパスワードを設定してください'));
    await send(phone, t['resetPassword.submit'], twice(second));
    await phone.goto('/workspace');
    await send(phone, t['login.submit'], { email, password: second });
    expect(await phone.locator('h1').innerText()).toBe(name);

    await staff.goto('/admin/log');
    await inspect(staff, own('Audit log', '監査ログ'), reason);
    const entries = await staff
      .locator('.list li')
      .evaluateAll((rows) =>
        rows.map((row) => [row.querySelector('strong')!.textContent, row.querySelector('span')!.textContent]),
      );
    const byRoot = own('Cat, by Root', 'Cat（Root の操作）');
    expect(entries).toEqual(
      expect.arrayContaining([
        [own('Suspended', '利用停止'), byRoot],
        [own('Suspension lifted', '利用停止の解除'), byRoot],
        [own('Two-factor turned off', '2段階認証の無効化'), byRoot],
        [own('Password voided', 'パスワードの無効化'), byRoot],
        [own('Password reset forced', 'パスワードの強制再設定'), byRoot],
        [own('Password reset', 'パスワードの再設定'), 'Cat'],
      ]),
    );
  },
  300_000,
);
