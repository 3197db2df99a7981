import { expect, it } from 'vitest';
import { startAccounts, submit, who } from '../e2e/accounts/support.js';
import { ANN } from '../support/users.js';

it("with csrf.token, takes the login page's form from two tabs, and that token for no logout", async () => {
  const browser = (await startAccounts({}, { auth: { csrf: { token: true } } })).pages();
  const openTab = async () => /name="_token" value="([^"]+)"/.exec((await browser.get('/login')).text)![1]!;
  const tabs = [await openTab(), await openTab()];
  for (const _token of tabs) expect((await submit(browser, '/login', { ...ANN, _token })).status).toBe(302);
  expect((await submit(browser, '/logout', { _token: tabs[0]! })).status).toBe(403);
  expect(await who(browser)).toBe(1);
});
