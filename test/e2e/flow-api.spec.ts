import { describe, expect, it } from 'vitest';
import { getGuardToken, getUserProviderToken } from '../../src/index.js';
import { PROVIDER_KINDS, run, startApp } from '../support/app.js';
import { ANN, BOB } from '../support/users.js';

describe('what a flow built on the guards can use', () => {
  it('confirms the password under a new session id, and throttles wrong ones', async () => {
    const browser = await (await startApp()).login();
    const copy = browser.copy();
    expect((await run(browser, (auth) => auth.confirmPassword(BOB.password))).result).toBe(false);
    expect(await copy.who()).toBe(1);
    expect((await run(browser, (auth) => auth.confirmPassword(ANN.password))).result).toBe(true);
    expect([await browser.who(), await copy.who()]).toEqual([1, 401]);
    for (let i = 0; i < 4; i++) await run(browser, (auth) => auth.confirmPassword('wrong'));
    expect((await run(browser, (auth) => auth.confirmPassword(ANN.password))).status).toBe(429);
  });

  it('checks a guest form for forgery, and keeps only a local page as the intended one', async () => {
    const app = await startApp();
    const browser = app.browser();
    const headers = { 'sec-fetch-site': 'cross-site' };
    const forged = await run(browser, (auth) => auth.currentRequest()!.assertNotForged(), { headers });
    expect(forged.body.code).toBe('cross_origin_request');
    for (const url of ['/orders', '//other.example'])
      await run(browser, (auth) => auth.currentRequest()!.saveIntended(url));
    expect((await browser.post('/login', ANN)).headers.location).toBe('/orders');
    expect(app.auth.currentRequest()).toBeUndefined();
  });

  it('lists the guards with the default first', async () => {
    expect((await startApp({ auth: { default: 'admin' } })).auth.guardNames()).toEqual(['admin', 'web']);
  });

  it.each(PROVIDER_KINDS)(
    'finds a user again, and reads one column, on the %s provider',
    async (provider) => {
      const { nest } = await startApp({ provider });
      const guard = nest.get(getGuardToken('web'));
      const bob = await guard.deserializeUser(guard.serializeUser({ id: 2 }));
      expect(bob.email).toBe(BOB.email);
      const users = nest.get(getUserProviderToken('users'));
      expect(await users.readColumn(bob, 'user_code')).toBe('U002');
      expect(await users.readColumn({ id: 99 }, 'user_code')).toBeNull();
    },
  );
});
