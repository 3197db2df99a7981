import { accessTokenGuard, sessionGuard } from '../../src/index.js';
import type { TestApp } from '../support/app.js';
import type { Browser } from '../support/browser.js';

export const guards = {
  web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
  admin: sessionGuard({ provider: 'admins' }),
  api: accessTokenGuard({ provider: 'users' }),
};

export const ELSEWHERE = 'https://elsewhere.example';

export const cookieOf = (browser: Browser) => ({
  cookie: [...browser.cookies].map((pair) => pair.join('=')).join('; '),
});

export async function tokenOf(app: TestApp, id: number, abilities?: string[]) {
  return (await app.auth.guard('api').issue({ id }, { name: 'test', abilities })).plainText;
}
