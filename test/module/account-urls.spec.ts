import { VersioningType, type INestApplication } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { sessionGuard } from '../../src/index.js';
import { APP_URL, linkOf, startAccounts, submit } from '../e2e/accounts/support.js';
import { ANN } from '../support/users.js';

const addressesIn = (page: string) =>
  [...page.matchAll(/(?:href|action)="(\/[^"]*)"/g)].map((one) => one[1]!);

describe('behind a proxy that strips /shop', () => {
  const named = { loginUrl: '/shop/login', homeUrl: '/shop/' };
  const noMail = { appUrl: undefined, mail: undefined, passwordReset: false, emailVerification: false };

  it.each([
    ['appUrl, loginUrl and homeUrl', { appUrl: `${APP_URL}/shop` }, named, undefined],
    ['basePath alone', noMail, { loginUrl: '/shop/login' }, '/shop'],
  ])('pages, login and logout stay under it, going by %s', async (_, accounts, urls, basePath) => {
    const guards = { web: sessionGuard({ provider: 'users', ...urls }) };
    const app = await startAccounts(accounts, { auth: { guards, basePath } });
    const browser = app.pages();
    const addresses = addressesIn((await browser.get('/login')).text);
    expect(addresses.join()).toContain('/shop/accounts.css');
    expect(addresses.filter((one) => !one.startsWith('/shop/'))).toEqual([]);
    expect((await submit(browser, '/login', ANN)).headers.location).toBe('/shop/');
    expect((await submit(browser, '/logout')).headers.location).toMatch(/^\/shop\//);
    expect((await browser.get('/user/devices?a=1')).headers.location).toBe('/shop/login');
    expect((await submit(browser, '/login', ANN)).headers.location).toBe('/shop/user/devices?a=1');
  });
});

describe('the version option', () => {
  const before = (nest: INestApplication) =>
    nest.setGlobalPrefix('api').enableVersioning({ type: VersioningType.URI });

  it.each(['', '/api', '/api/v1'])('moves routes, forms and links, with "%s" in appUrl', async (path) => {
    const app = await startAccounts({ version: '1', appUrl: APP_URL + path }, { before });
    expect((await app.api().post('/api/login', ANN)).status).toBe(404);
    expect((await app.api().post('/api/v1/login', ANN)).status).toBe(200);
    const addresses = addressesIn((await app.pages().get('/api/v1/login')).text).filter((one) => one !== '/');
    expect(addresses).toContain('/api/v1/login');
    for (const address of addresses) expect((await app.pages().get(address)).status, address).toBe(200);
    await app.api().post('/api/v1/forgot-password', ANN);
    expect(linkOf(await app.nextMail())).toContain(`${APP_URL}/api/v1/reset-password/`);
  });

  it('must be one version', async () => {
    await expect(startAccounts({ version: '/v1' })).rejects.toThrow(/must be one version/);
  });
});
