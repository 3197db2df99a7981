import { expect, it } from 'vitest';
import { startIdentities } from '../e2e/accounts/identities.js';
import { codeOf } from '../e2e/accounts/passwordless.js';
import { agree } from '../support/social/visit.js';
import { ANN } from '../support/users.js';
import { launchChromium } from './chromium.js';

async function tickAndType() {
  const app = await startIdentities();
  const page = await (await launchChromium()).newPage({ baseURL: app.url });
  await page.goto('/login');
  await page.getByLabel('E-mail address').fill(ANN.email);
  await page.getByLabel('Remember me').check();
  const isRemembered = async () =>
    (await page.context().cookies()).some(({ name }) => name.includes('remember'));
  return { app, page, isRemembered };
}

it('takes the tick and the typed address along to a mailed login', async () => {
  const { app, page, isRemembered } = await tickAndType();
  await page.getByRole('link', { name: 'Mail me a login link' }).click();
  await page.getByRole('button', { name: 'Send the link' }).click();
  await page.locator('[name=code]').fill(codeOf(await app.nextMail()));
  await page.getByRole('button', { name: 'Log in' }).click();
  await page.waitForURL('/');
  expect(await isRemembered()).toBe(true);
});

it('takes them along to a provider', async () => {
  const { page, isRemembered } = await tickAndType();
  // By hand, since the provider would send the browser on to `appUrl`, which is a stand-in.
  const link = await page.getByRole('link', { name: 'Continue with Acme' }).getAttribute('href');
  const atProvider = (await page.request.get(link!, { maxRedirects: 0 })).headers().location!;
  expect(new URL(atProvider).searchParams.get('login_hint')).toBe(ANN.email);
  const { pathname, search } = new URL((await agree(atProvider)).url);
  await page.goto(pathname + search);
  expect([new URL(page.url()).pathname, await isRemembered()]).toEqual(['/', true]);
});
