import { expect, it } from 'vitest';
import { startCertified } from '../support/social/certified.js';
import { startApple } from '../support/social/providers.js';
import { redirectPath, startSocialApp } from '../support/social/social-app.js';
import { launchChromium } from './chromium.js';

// The providers are on localhost and the app is on 127.0.0.1, which a browser takes for two sites.
it.each(['lax', 'strict'] as const)(
  'in Chromium, OpenID Connect and a posted callback log in with %s cookies',
  async (sameSite) => {
    const [idp, apple] = [await startCertified('localhost'), await startApple('localhost')];
    const app = await startSocialApp(
      { idp: idp.provider(), apple: apple.provider() },
      { auth: { session: { cookie: { sameSite } } } },
    );
    idp.register(`${app.url}/auth/idp/callback`);
    const chromium = await launchChromium();

    for (const name of ['idp', 'apple']) {
      const page = await chromium.newPage();
      await page.goto(app.url + redirectPath(name, { data: { logIn: 1 } }));
      await page.getByText('Continue').click();
      await page.getByText('Ann Lee').waitFor();
      expect(await (await page.goto(`${app.url}/me`))!.json()).toMatchObject({ id: 1 });
      const cookies = await page.context().cookies(app.url);
      expect(new Set(cookies.map((cookie) => cookie.sameSite.toLowerCase()))).toEqual(new Set([sameSite]));
    }
  },
);
