import { expect, it } from 'vitest';
import { AuditLog, AuthEvents } from '../../src/index.js';
import { at, startTenants, whose } from '../support/tenants.js';
import { ANN } from '../support/users.js';

it('logs no more guesses when each names a tenant that the visitor has made up', async () => {
  const app = await startTenants('a column', { auth: { audit: true } });
  const [events, log] = [app.nest.get(AuthEvents), app.nest.get(AuditLog)];
  const countIn = async (tenant: string) => (await app.auth.runInTenant(tenant, () => log.list())).length;
  // The first thousand are events, since each request would wait for a hash.
  for (let tenant = 0; tenant < 50; tenant++) {
    for (let guess = 0; guess < 20; guess++)
      await app.auth.runInTenant(`made-up-${tenant}`, () => events.emit({ type: 'failed', guard: 'web' }));
    expect(await countIn(`made-up-${tenant}`)).toBe(20);
  }
  for (const tenant of ['one-more', 'acme'])
    await app.browser(at(tenant)).post('/login', { ...ANN, password: 'wrong' });
  expect([await countIn('one-more'), await countIn('acme')]).toEqual([0, 1]);
});

it("takes a guest's CSRF token after another tenant of the same host has answered", async () => {
  const app = await startTenants('a column', { auth: { csrf: { token: true } } });
  const browser = app.browser();
  const tokenOf = (tenant: string) => whose(browser, tenant).then(() => browser.cookies.get('XSRF-TOKEN')!);
  const logIn = async (tenant: string, _token: string) =>
    (await browser.post('/login', { ...ANN, _token }, at(tenant))).status;
  await logIn('acme', await tokenOf('acme'));
  const inForm = await tokenOf('bolt');
  const ofAcme = await tokenOf('acme');
  expect(await logIn('bolt', `guest1.${'x'.repeat(32)}`)).toBe(403);
  await tokenOf('acme');
  await logIn('bolt', inForm);
  expect([await whose(browser, 'acme'), await whose(browser, 'bolt')]).toEqual(['acme', 'bolt']);
  for (const _token of [inForm, ofAcme])
    expect((await browser.post('/logout', { _token }, at('bolt'))).status).toBe(403);
});
