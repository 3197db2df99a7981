import { Controller, Get, UseGuards } from '@nestjs/common';
import { expect, vi } from 'vitest';
import {
  AccountsModule,
  PasswordConfirmedGuard,
  VerifiedGuard,
  type AccountsOptions,
  type Mail,
} from '../../../src/accounts/index.js';
import {
  accessTokenGuard,
  basicGuard,
  SessionAuthGuard,
  sessionGuard,
  tokenGuard,
} from '../../../src/index.js';
import { startApp, type AppOptions } from '../../support/app.js';
import { PAGE, type Browser, type Reply } from '../../support/browser.js';
import { Routes, routesOf } from '../../support/routes.js';
import { ANN, seededDataSource, User } from '../../support/users.js';

export const APP_URL = 'https://app.example';
export const STRONG = 'plum-kettle-orbit-49';
export const newPassword = (password = STRONG) => ({ password, password_confirmation: password });
export const CAT = { email: 'cat@example.test', ...newPassword() };

@Controller()
class GuardedRoutes {
  @Get('verified')
  @UseGuards(SessionAuthGuard, VerifiedGuard)
  verified() {
    return { ok: true };
  }
}

@Controller()
class SensitiveRoutes {
  @Get('sensitive')
  @UseGuards(SessionAuthGuard, PasswordConfirmedGuard)
  sensitive() {
    return { ok: true };
  }
}

/** The hand-written login of routes.ts, and its `run`, under /own. */
@Controller('own')
class OwnRoutes extends Routes {}

/** An app with every feature on, and mails that land in `mails`. */
export async function startAccounts(accounts: AccountsOptions = {}, options: AppOptions = {}) {
  const dataSource = options.dataSource ?? (await seededDataSource());
  const mails: Mail[] = [];
  const all: AccountsOptions = {
    appUrl: APP_URL,
    mail: { transport: { sendMail: (mail) => mails.push(mail) }, from: 'app@app.example' },
    registration: {
      create: ({ email, passwordHash, input: { name, user_code } }) =>
        dataSource.getRepository(User).insert({ email, password: passwordHash, name, user_code }),
    },
    passwordReset: true,
    emailVerification: true,
    twoFactor: true,
    ...accounts,
  };
  const guards = options.auth?.guards ?? {
    web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
    shop: sessionGuard({ provider: 'users', loginUrl: '/login', homeUrl: '/shop' }),
    admin: sessionGuard({ provider: 'admins' }),
    api: accessTokenGuard({ provider: 'users' }),
    legacy: tokenGuard({ provider: 'users' }),
    basic: basicGuard({ provider: 'users' }),
  };
  const app = await startApp({
    ...options,
    dataSource,
    routes: false,
    auth: { ...options.auth, guards },
    module: {
      ...options.module,
      imports: options.module?.imports ?? [AccountsModule.forRoot(all)],
      controllers: [
        OwnRoutes,
        SensitiveRoutes,
        ...(all.emailVerification ? [GuardedRoutes] : []),
        ...Object.keys(guards).map(routesOf),
        ...(options.module?.controllers ?? []),
      ],
    },
  });
  const api = (headers = {}) => app.browser({ accept: 'application/json', ...headers });
  let read = 0;
  const nextMail = async () => {
    await vi.waitUntil(() => mails.length > read, { timeout: 20_000, interval: 5 });
    return mails[read++]!;
  };
  return {
    ...app,
    mails,
    api,
    nextMail,
    pages: (headers = {}) => app.browser({ ...PAGE, ...headers }),
    /** The token of the next mail's link. */
    nextToken: async () =>
      linkOf(await nextMail())
        .split('/')
        .pop()!,
    types: () => app.events.map(({ type }) => type),
    /** A JSON client in which somebody has logged in. */
    async login(body: object = ANN) {
      const client = api();
      expect((await client.post('/login', body)).body).toEqual({ two_factor: false });
      return client;
    },
  };
}

export type AccountsApp = Awaited<ReturnType<typeof startAccounts>>;

export const linkOf = (mail: Mail) => /https?:\S+/.exec(mail.text)![0];
export const who = (browser: Browser) =>
  browser
    .get('/web/me', { accept: 'application/json', 'sec-fetch-dest': 'empty' })
    .then(({ status, body }) => (status === 200 ? body.id : status));
export const submit = (browser: Browser, path: string, fields: Record<string, string> = {}) =>
  browser.post(path, new URLSearchParams(fields));
/** For `run`, whose route is under /own here. */
export const own = (browser: Browser) =>
  Object.assign(browser.copy(), { url: `${browser.url}/own`, cookies: browser.cookies });
/** All that a visitor can see of a reply, but the clock and the text of the cookies that hold what they typed. */
export const visible = ({ status, text, headers, setCookies }: Reply) => ({
  status,
  text,
  location: headers.location,
  cookies: setCookies.map((line) =>
    line
      .split(';')[0]!
      .replace(
        /(?<=sign_up=).*|(?<=accounts_notice=).*(?=notice\.)/,
        (value) => `${value.length} characters`,
      ),
  ),
});
