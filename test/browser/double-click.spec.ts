import { once } from 'node:events';
import { createServer, request as send } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Browser, Page } from 'playwright-core';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { totp } from '../e2e/accounts/authenticator.js';
import { startSite, TWO_FACTOR } from '../e2e/accounts/people.js';
import { CAT, newPassword } from '../e2e/accounts/support.js';
import { cleanUp } from '../support/lifecycle.js';
import { launchChromium } from './chromium.js';

let chromium: Browser;
beforeAll(async () => {
  chromium = await launchChromium();
});

/** A link so slow that the answer to every other POST never arrives. When the browser gives up, the app sees that. */
async function slowLink(target: string) {
  const posts = { sent: 0, answered: 0 };
  const server = createServer((request, response) => {
    const { method, url, headers } = request;
    const isHeld = method === 'POST' && ++posts.sent % 2 === 1;
    const onward = send(target + url, { method, headers }, (answer) => {
      if (isHeld) posts.answered = posts.sent;
      else answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
    });
    request.pipe(onward.on('error', () => response.destroy()));
    response.on('close', () => onward.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUp(() => server.close().closeAllConnections());
  return { posts, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}` };
}

describe('a double click in Chromium does what one click does', () => {
  it.each([
    { javaScriptEnabled: true, firstIs: 'sent' },
    { javaScriptEnabled: false, firstIs: 'sent' },
    { javaScriptEnabled: false, firstIs: 'answered' },
  ] as const)(
    'scripts: $javaScriptEnabled, once the first is $firstIs',
    async ({ javaScriptEnabled, firstIs }) => {
      // Hashing slowly enough for the first request to be still at work.
      const site = await startSite({ emailVerification: false }, { auth: { hashing: { rounds: 11 } } });
      const { posts, url } = await slowLink(site.url);
      const page: Page = await chromium.newPage({
        baseURL: url,
        javaScriptEnabled,
        viewport: { width: 900, height: 1200 },
      });

      async function clickTwice(name: string, fields: Record<string, string> = {}) {
        const button = page.getByRole('button', { name, exact: true });
        const form = page.locator('form').filter({ has: button });
        for (const [field, value] of Object.entries(fields))
          await form.locator(`[name=${field}]`).fill(value);
        const { x, y } = (await button.boundingBox())!;
        const before = posts.sent;
        const loaded = page.waitForEvent('load');
        await page.mouse.click(x + 10, y + 10);
        await vi.waitUntil(() => posts[firstIs] > before, { timeout: 20_000, interval: 5 });
        await page.mouse.click(x + 10, y + 10);
        await loaded;
        expect(posts.sent).toBe(before + 2);
        return page.locator('body').innerText();
      }

      await page.goto('/register');
      expect(await clickTwice('Create account', CAT)).toContain('Home');
      await page.goto('/user/password');
      const second = newPassword('moss-lantern-river-12');
      expect(await clickTwice('Change password', { current_password: CAT.password, ...second })).toContain(
        'has been changed',
      );
      await page.goto(TWO_FACTOR);
      await clickTwice('Confirm', { password: second.password });
      const secret = /\b\w{32}\b/.exec(await clickTwice('Turn on'))![0];
      expect(await clickTwice('Confirm and turn on', { code: totp(secret) })).toContain('Save these now');
      await clickTwice('Log out');
      await clickTwice('Log in', { email: CAT.email, password: second.password });
      expect(await clickTwice('Log in', { code: totp(secret, 1) })).toContain('Home');

      await page.goto('/forgot-password');
      await clickTwice('Send the link', { email: CAT.email });
      await site.nextMail();
      await site.nextMail();
      await page.context().clearCookies();
      await page.goto(await site.nextLink());
      expect(await clickTwice('Reset password', newPassword())).toContain('has been reset');

      const once = [
        'registered',
        'passwordChanged',
        'twoFactorEnabled',
        'logout',
        'twoFactorChallenged',
        'passwordReset',
      ];
      expect(site.types().filter((type) => once.includes(type))).toEqual(once);
    },
  );
});
