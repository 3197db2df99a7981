import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { sessionGuard } from '../../src/index.js';
import { linkOf, startAccounts } from '../e2e/accounts/support.js';
import { cleanUp } from '../support/lifecycle.js';
import { launchChromium } from './chromium.js';

/** A front end that runs `script` on one subdomain, and on another an API that is set up as docs/spa.md says. */
export async function startFrontEnd(script: string, locale = 'en') {
  const server = createServer(({ url }, response) =>
    url === '/app.js'
      ? response.setHeader('content-type', 'text/javascript; charset=utf-8').end(script)
      : response.setHeader('content-type', 'text/html').end('<body><script src="/app.js"></script></body>'),
  );
  await new Promise<void>((done) => server.listen(0, '127.0.0.1', done));
  cleanUp(() => server.close().closeAllConnections());
  // Chromium takes every name under "localhost" for the loopback address.
  const front = `http://www.app.localhost:${(server.address() as AddressInfo).port}`;

  const app = await startAccounts(
    {
      breeze: true,
      links: {
        resetPassword: ({ token, email }) =>
          `${front}/password-reset/${token}?email=${encodeURIComponent(email)}`,
      },
    },
    {
      auth: {
        guards: { web: sessionGuard({ provider: 'users', homeUrl: `${front}/dashboard` }) },
        csrf: { trustedOrigins: [front], token: true },
        session: { cookie: { domain: 'app.localhost' } },
      },
      before: (nest) => nest.enableCors({ origin: [front], credentials: true }),
    },
  );
  const api = app.url.replace('127.0.0.1', 'api.app.localhost');
  const page = await (await launchChromium()).newPage({ locale });
  await page.addInitScript(`window.API = ${JSON.stringify(api)}`);
  /** The port is not known before the app starts, so `appUrl` is a stand-in. */
  const nextLink = async () => linkOf(await app.nextMail()).replace('https://app.example', api);
  return { ...app, front, page, nextLink };
}
