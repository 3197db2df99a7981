import { describe, expect, it } from 'vitest';
import type { AccountsOptions } from '../../../src/accounts/index.js';
import type { Browser } from '../../support/browser.js';
import { HOUR, MINUTE, travel } from '../../support/lifecycle.js';
import { ANN } from '../../support/users.js';
import { startPasswordless } from './passwordless.js';
import { CAT, newPassword, who } from './support.js';

async function start(accounts: AccountsOptions = {}) {
  const site = await startPasswordless(accounts);
  const signUp = async (typed: Record<string, string> = {}, browser = site.pages()) =>
    (await site.open('/register', browser)).submit('Create account', { ...CAT, ...typed });
  const logsIn = async (body: object) => (await site.api().post('/login', body)).status === 200;
  return { ...site, signUp, logsIn };
}

describe('a mailed login before the address is verified', () => {
  const CHANGED = newPassword('fog-lantern-quince-71');

  async function logInByMail(inSameBrowser: boolean, meanwhile?: (other: Browser, own: Browser) => unknown) {
    const site = await start();
    const { browser } = await site.signUp();
    await site.nextMail();
    const earlier = await site.login(CAT);
    await meanwhile?.(earlier, browser);
    const tab = await site.open('/login/link', inSameBrowser ? browser : site.pages());
    await tab.submit('Send the link', { email: CAT.email });
    await (await tab.open(await site.nextLink())).submit('Log in');
    expect([await who(tab.browser), await who(earlier)]).toEqual([3, 401]);
    return { site, tab };
  }

  it('keeps the password that this browser signed up with, and ends all earlier access', async () => {
    const { site, tab } = await logInByMail(true);
    expect([tab.path, await site.logsIn(CAT)]).toEqual(['/', true]);
  });

  it('brings back no password that another browser has replaced since', async () => {
    const body = { current_password: CAT.password, ...CHANGED };
    const { site, tab } = await logInByMail(true, (phone) => phone.send('PUT', '/user/password', { body }));
    expect([tab.text, await site.logsIn(CAT)]).toEqual([
      expect.stringContaining('We have removed it'),
      false,
    ]);
  });

  it('keeps it beside a copy of the cookie that is not ours', async () => {
    const { site } = await logInByMail(true, (_, own) => own.cookies.set(' sign_up', 'v1.foreign'));
    expect(await site.logsIn(CAT)).toBe(true);
  });

  it('in another browser removes the password, and says so on the page and by mail', async () => {
    const { site, tab } = await logInByMail(false);
    expect([tab.text, await site.logsIn(CAT)]).toEqual([
      expect.stringContaining('We have removed it'),
      false,
    ]);
    expect((await site.nextMail()).subject).toBe('Your password was removed');
  });
});

describe('a second sign-up with the name spelt right', () => {
  async function useSecondLink(accounts: AccountsOptions, again = {}, inSameBrowser = true) {
    const site = await start(accounts);
    const { browser } = await site.signUp({ name: 'Cta' });
    await site.nextMail();
    await site.signUp({ name: 'Cat', ...again }, browser);
    const tab = await site.open(await site.nextLink(), inSameBrowser ? browser : site.pages());
    await tab.submit(tab.forms[0]!, inSameBrowser ? {} : newPassword());
    const { name } = await site.users.findOneByOrFail({ email: CAT.email });
    return [name, tab.text.includes('keeps the details of the first time')];
  }
  const profile = { fields: ['name'] };
  const OTHER = newPassword('fog-lantern-quince-71');

  it('gives the account that name, where a profile has it', async () => {
    expect(await useSecondLink({ profile })).toEqual(['Cat', false]);
    expect(await useSecondLink({ profile }, OTHER)).toEqual(['Cat', false]);
  });

  it('says so on a page of ours to a user who is logged in', async () => {
    const site = await start();
    for (const name of ['Cta', 'Cat']) await site.signUp({ name });
    await site.nextMail();
    const tab = await (await site.logIn(CAT)).open(await site.nextLink());
    expect((await tab.submit('Verify my address')).text).toContain('keeps the details of the first time');
  });

  it("says that the first stays, if we cannot store the second or it may be a stranger's", async () => {
    expect(await useSecondLink({})).toEqual(['Cta', true]);
    expect(await useSecondLink({ profile }, OTHER, false)).toEqual(['Cta', true]);
  });
});

describe('a verification link that is dead', () => {
  it('gets a new one without a login, once a minute', async () => {
    const site = await start();
    await site.signUp();
    const dead = await site.nextLink();
    travel(2 * HOUR);
    const tab = await site.open(dead);
    expect((await tab.submit('Get a new link')).text).toContain('A new link is on its way');
    expect((await tab.submit('Get a new link')).text).toContain('ask again in 1 minute');
    await tab.open(await site.nextLink());
    expect((await tab.submit(tab.forms[0]!)).text).toContain('Your address is verified');
    await site.close();
    expect(site.mails).toHaveLength(2);
  });

  it('says "Already verified" once it has done its job, and mails nothing', async () => {
    const site = await start();
    await site.signUp();
    const link = await site.nextLink();
    const tab = await site.open(link);
    const form = tab.forms[0]!;
    await tab.submit(form);
    travel(2 * MINUTE);
    expect((await tab.open(link)).text).toContain('Already verified');
    expect((await tab.submit({ ...form, action: `${link}/renew` })).text).toContain('Already verified');
    await site.close();
    expect(site.mails).toHaveLength(1);
  });

  it('leads to the login if we never sent it', async () => {
    const site = await start();
    const tab = await site.open(`/email/verify/${'0'.repeat(64)}`);
    expect((await tab.follow('Log in to get a new link')).path).toBe('/login');
  });
});

describe('the address of a sign-up', () => {
  it.each(['x@exa_mple!.test', 'ann@example。test', 'x@-example.test'])('is refused as %s', async (email) => {
    const site = await start();
    const { body } = await site.api().post('/register', { ...CAT, email });
    expect([Object.keys(body.errors), await site.users.count()]).toEqual([['email'], 2]);
  });

  it('in full-width letters is the same address', async () => {
    const site = await start();
    await site.signUp({ email: 'ann@ｅxample．test' });
    expect([(await site.nextMail()).to, await site.users.count()]).toEqual([ANN.email, 2]);
  });

  it.each([
    [{ profile: true }, true],
    [{}, false],
  ])('can be corrected from the page that asks to verify it, with %o: %s', async (accounts, hasLink) => {
    const tab = await (await (await start(accounts)).logIn()).open('/email/verify');
    expect([tab.path, tab.links.includes('/user/profile-information')]).toEqual(['/email/verify', hasLink]);
  });

  it('is shown on the next page, with a way to correct it', async () => {
    const site = await start();
    const tab = await site.signUp({ email: 'cat@exmaple.test' });
    expect(tab.text).toContain('cat@exmaple.test');
    expect((await tab.follow('Wrong address?')).form('Create account').fields.email).toBe('cat@exmaple.test');
  });

  it('that is taken gets words that fit an error, with breeze', async () => {
    const site = await start({ breeze: true });
    const { status, body } = await site.api().post('/register', { ...CAT, email: ANN.email });
    expect([status, body.errors]).toEqual([
      422,
      { email: [expect.stringContaining('cannot be used for a new account')] },
    ]);
  });
});

describe('a user name with an accent', () => {
  const [composed, decomposed] = ['zo\u00eb', 'zoe\u0308'];

  it.each([
    [composed, decomposed],
    [decomposed, composed],
  ])('is one name, composed or not (%#)', async (first, second) => {
    const site = await start({ username: 'user_code' });
    const signUp = (user_code: string, email: string) =>
      site.api().post('/register', { ...CAT, user_code, email });
    expect((await signUp(first, CAT.email)).status).toBe(201);
    expect((await signUp(second, 'dan@example.test')).body.errors).toHaveProperty('user_code');
    expect([
      await site.users.count(),
      await site.logsIn({ user_code: second, password: CAT.password }),
    ]).toEqual([3, true]);
  });
});
