import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { compileFunction } from 'node:vm';
import { AccountsModule, type Mail } from '../../src/accounts/index.js';
import { entityProvider, sessionGuard } from '../../src/index.js';
import { linkOf, startAccounts } from '../e2e/accounts/support.js';
import { cleanUp } from '../support/lifecycle.js';
import { seededDataSource, User } from '../support/users.js';
import { launchChromium } from './chromium.js';

/** Runs the manual's sample for Breeze as it stands, but for the front end's address and the cookies' domain. */
function optionsInManual(front: string, app: object) {
  const sample = /## Laravel Breeze[^]*?```ts\n([^]*?)```/.exec(readFileSync('docs/spa.md', 'utf8'))![1]!;
  const code = sample
    .replace(/^import .*/gm, '')
    .replace('https://www.app.example', front)
    .replace("'app.example'", "'app.localhost'");
  const options: Record<string, any> = {};
  const moduleFor = (name: string) => ({ forRoot: (given: object) => (options[name] = given) });
  const modules = { AuthModule: moduleFor('auth'), AccountsModule: moduleFor('accounts') };
  compileFunction(code, [], { contextExtensions: [{ ...app, ...modules, entityProvider, sessionGuard }] })();
  return options;
}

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

  const dataSource = await seededDataSource();
  const { auth, accounts } = optionsInManual(front, {
    User,
    users: dataSource.getRepository(User),
    createTransport: () => ({ sendMail: (mail: Mail): number => app.mails.push(mail) }),
  });
  const app = await startAccounts(
    {},
    {
      dataSource,
      auth,
      module: { imports: [AccountsModule.forRoot(accounts)] },
      before: (nest) => nest.enableCors({ origin: [front], credentials: true }),
    },
  );
  const api = app.url.replace('127.0.0.1', 'api.app.localhost');
  const page = await (await launchChromium()).newPage({ locale });
  await page.addInitScript(`window.API = ${JSON.stringify(api)}`);
  /** The port is not known before the app starts, so `appUrl` is a stand-in. */
  const nextLink = async () => linkOf(await app.nextMail()).replace('https://api.app.example', api);
  return { ...app, front, page, nextLink };
}
