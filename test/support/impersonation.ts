import {
  accessTokenGuard,
  jwtGuard,
  sessionGuard,
  tokenGuard,
  type ImpersonationOptions,
} from '../../src/index.js';
import { run, startApp } from './app.js';
import type { Browser } from './browser.js';

/** Bob, whose role is 2, may impersonate for half an hour. */
export function supportGuards(own: Partial<ImpersonationOptions> = {}) {
  const impersonation: ImpersonationOptions = { allow: (actor) => actor.role === 2, lifetime: '30m', ...own };
  return {
    web: sessionGuard({ provider: 'users', loginUrl: '/login', impersonation }),
    shop: sessionGuard({ provider: 'users' }),
    admin: sessionGuard({ provider: 'admins', homeUrl: '/admin' }),
    api: accessTokenGuard({ provider: 'users' }),
    legacy: tokenGuard({ provider: 'users' }),
    app: jwtGuard({ provider: 'users' }),
  };
}

export const startSupport = (own?: Partial<ImpersonationOptions>) =>
  startApp({ auth: { guards: supportGuards(own), audit: true } });

/** The `result` holds the ids of that request's user and impersonator afterwards. */
export const actAs = (browser: Browser, id: number) =>
  run(browser, async (auth) => {
    await auth.impersonate({ id });
    return [await auth.id(), (await auth.impersonator())?.id];
  });
