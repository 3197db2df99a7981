import { expect, it } from 'vitest';
import { launchChromium } from './chromium.js';
import { startExample } from './example.js';

it('shows the login page, and not the dashboard, on going back after a logout', async () => {
  const { url, member } = await startExample();
  const page = await (await launchChromium()).newPage({ baseURL: url });
  await page.goto('/dashboard');
  await page.locator('[name=email]').fill(member.email);
  await page.locator('[name=password]').fill(member.password);
  await page.getByRole('button', { name: 'Log in', exact: true }).click();
  await page.waitForURL('/dashboard');
  expect(await page.locator('main').innerText()).toContain(member.email);
  await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Log out' }).click()]);
  await page.goBack();
  expect(page.url()).toBe(`${url}/login`);
  expect(await page.locator('main').innerText()).not.toContain(member.email);
});
