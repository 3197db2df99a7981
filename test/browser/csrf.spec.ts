import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, it } from 'vitest';
import { startApp } from '../support/app.js';
import { cleanUp } from '../support/lifecycle.js';
import { ANN, BOB } from '../support/users.js';
import { launchChromium } from './chromium.js';

/** A blank page on another port: the same site, so the browser does send our SameSite=Lax cookies. */
async function otherOrigin() {
  const server = createServer((_, response) =>
    response.setHeader('content-type', 'text/html').end('<body></body>'),
  );
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  cleanUp(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

it('in Chromium, a form on another origin can neither start, use nor end a login', async () => {
  const [other, trusted] = [await otherOrigin(), await otherOrigin()];
  const app = await startApp({ auth: { csrf: { trustedOrigins: [trusted] } } });
  const page = await (await launchChromium()).newPage();

  async function submit(from: string, path: string, fields: object = {}) {
    await page.goto(from);
    const answer = page.waitForResponse(app.url + path);
    const loaded = page.waitForEvent('load');
    const inputs = Object.entries(fields).map(([name, value]) => `<input name="${name}" value="${value}">`);
    await page.evaluate(
      `document.body.innerHTML = '<form method="post" action="${app.url + path}">${inputs.join('')}</form>'; document.forms[0].submit()`,
    );
    await loaded;
    return (await answer).status();
  }
  const who = async () => (await (await page.request.get(`${app.url}/me`)).json()).id;

  expect([await submit(other, '/login', ANN), await who()]).toEqual([403, undefined]);
  expect([await submit(`${app.url}/open`, '/login', ANN), await who()]).toEqual([302, 1]);
  expect([
    await submit(other, '/orders'),
    await submit(other, '/login', BOB),
    await submit(other, '/logout'),
    await who(),
  ]).toEqual([403, 403, 403, 1]);
  expect([await submit(trusted, '/orders'), await submit(`${app.url}/open`, '/logout'), await who()]).toEqual(
    [200, 200, undefined],
  );
});
