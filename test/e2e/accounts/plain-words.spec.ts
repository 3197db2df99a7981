import { describe, expect, it } from 'vitest';
import { html } from '../../../src/accounts/index.js';
import { organizations } from '../../../src/organizations/index.js';
import { actAs, supportGuards } from '../../support/impersonation.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import { en } from '../../support/texts.js';
import { ANN, BOB } from '../../support/users.js';
import { withOrganization } from './actions.js';
import { startEverything } from './everything.js';
import { addPasskey, codeOf } from './passwordless.js';
import { startSite, switchTo, TWO_FACTOR } from './people.js';
import { CAT, newPassword, own, who } from './support.js';
import type { Tab } from './visitor.js';

const noticeOn = (tab: Tab) => /class="notice[^>]*>\s*(.*?)\s*<\/p>/s.exec(tab.reply.text)?.[1];
const TOO_SOON = 'It is too soon for another mail. If the last one does not arrive, ask again in 1 minute.';
const ACTIVITY = '/user/activity';

describe('asking for another mail within a minute', () => {
  it('says when to ask again for a confirmation code, and then both codes work', async () => {
    const app = await startEverything();
    const tab = await (await (await app.logIn()).open('/user/confirm-password')).submit('Mail me a code');
    expect(noticeOn(tab)).toBe('We have sent a code.');
    expect(noticeOn(await tab.submit('Send a new code'))).toBe(TOO_SOON);
    await app.settled();
    expect(app.mails).toHaveLength(1);
    travel(MINUTE);
    expect(noticeOn(await tab.submit('Send a new code'))).toBe('We have sent a code.');
    await app.settled();
    expect(app.mails).toHaveLength(2);
    expect((await tab.submit('Confirm', { code: codeOf(app.mails[0]!) })).path).toBe('/');
  });

  it.each([
    ['/login/link', 'Send a new mail'],
    ['/forgot-password', 'Send the link'],
  ])('tells a guest at %s the same, whether or not the address has an account', async (path, again) => {
    const app = await startEverything();
    const noticesFor = async (email: string) => {
      const tab = await (await app.open(path)).submit('Send the link', { email });
      const notices = [noticeOn(tab), noticeOn(await tab.submit(again, { email }))];
      await app.settled();
      travel(MINUTE);
      return [...notices, noticeOn(await tab.submit(again, { email }))];
    };
    const sent = expect.stringContaining('on its way');
    const known = await noticesFor(ANN.email);
    expect([known, await noticesFor('nobody@example.test')]).toEqual([[sent, TOO_SOON, sent], known]);
    expect(app.mails.map(({ to }) => to)).toEqual([ANN.email, ANN.email]);
  });
});

describe('inviting an address too often', () => {
  it('says for how long to wait, and claims no mail that was not sent', async () => {
    const app = await startEverything();
    const tab = await (await app.logIn()).open(`${(await withOrganization(app)).url}/invitations`);
    const invite = () => tab.submit('Send an invitation', { email: CAT.email });
    let claimed = 0;
    while (claimed < 50 && noticeOn(await invite())?.includes(`on its way to ${CAT.email}`)) claimed++;
    await app.settled();
    expect([tab.reply.status, app.mails.length]).toEqual([429, claimed]);
    expect(tab.text).toMatch(/Try again in \d+ (minute|hour)/);
  });
});

describe("the last owner's deletion of their account", () => {
  it('says what to do first', async () => {
    const app = await startEverything();
    await withOrganization(app);
    const tab = await (await switchTo(ANN, await app.open('/login'))).open('/user/delete');
    expect((await tab.submit('Delete my account')).text).toContain('Hand that over, or delete it, first.');
  });
});

describe('the activity page', () => {
  it('has words for each event of organisations', () => {
    expect(organizations().events!.filter((type) => !(`activity.${type}` in en))).toEqual([]);
  });

  it('tells a mistake at a confirmation from a failed login', async () => {
    const app = await startEverything();
    const tab = await (await app.logIn()).open('/user/confirm-password');
    await tab.submit('Confirm', { password: 'mistyped' });
    await expect
      .poll(async () => (await tab.open(ACTIVITY)).text)
      .toContain('Mistake while confirming your identity');
    expect(tab.text).not.toContain('Failed login');
    expect(app.types()).not.toContain('failed');
  });

  it('names the one device that was logged out', async () => {
    const app = await startEverything();
    await app.api({ 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) Firefox/130.0' }).post('/login', ANN);
    const tab = await (await app.logIn()).open('/user/devices');
    await tab.submit(tab.forms.find(({ action }) => action.startsWith('/user/devices/'))!);
    await expect
      .poll(async () => (await tab.open(ACTIVITY)).text)
      .toContain('One device logged out: Firefox on Linux');
    expect([
      tab.text.includes('Other devices logged out'),
      app.types().includes('otherDeviceLogout'),
    ]).toEqual([false, true]);
  });

  it('accuses staff of a change that they tried, and not of pages that they opened', async () => {
    const app = await startEverything({ tokens: { guard: 'app' } }, { auth: { guards: supportGuards() } });
    const tab = await app.logIn(BOB);
    await actAs(own(tab.browser), 1);
    const refusals = () => app.types().filter((type) => type === 'impersonationRefused').length;
    const tabs = (await tab.open('/user/devices')).links.filter((link) => link.startsWith('/user/'));
    for (const link of [...tabs, '/user/two-factor-recovery-codes', '/auth/idp/link']) await tab.open(link);
    expect([tabs.length > 8, refusals()]).toEqual([true, 0]);
    await tab.browser.post('/user', new URLSearchParams({ _method: 'DELETE' }));
    expect(refusals()).toBe(1);
  });
});

describe('"Create token" with no ability ticked', () => {
  it('asks for one, and keeps the name', async () => {
    const app = await startEverything({ apiTokens: { guard: 'api', abilities: ['read'] } });
    const tab = await (await switchTo(ANN, await app.open('/login'))).open('/user/api-tokens');
    await tab.submit('Create token', { name: 'Backup' });
    expect([tab.text, tab.form('Create token').fields.name]).toEqual([
      expect.stringContaining('Choose at least one'),
      'Backup',
    ]);
    expect(await app.auth.guard('api').tokens({ id: 1 })).toEqual([]);
  });
});

describe('the security overview', () => {
  it('shows all that can get in, and marks what a new password does not stop', async () => {
    const app = await startEverything();
    const ann = await app.link();
    await addPasskey(ann);
    await ann.post('/user/api-tokens', { name: '<b>Backup</b>' });
    const tab = await app.logIn();
    await app.giveSecondFactor();
    for (const path of [ACTIVITY, '/user/password'])
      await (await tab.open(path)).follow('See what a new password does not stop.');
    const marked = 'Works after a new password';
    for (const row of [
      'Password Set',
      `Whoever reads ${ANN.email} can have a link sent there that gets in. ${marked}`,
      `Passkeys Laptop ${marked}`,
      `Linked accounts Acme (cat@example.test) ${marked}`,
      `API tokens &lt;b&gt;Backup&lt;/b&gt; ${marked}`,
      'On Unused recovery codes: 8',
      'This device',
    ])
      expect(tab.text).toContain(row);
  });

  it('links each way in to the page that changes it', async () => {
    const app = await startEverything();
    const { reply } = await (await app.logIn()).open('/user/security-overview');
    const list = reply.text.slice(reply.text.indexOf('list ways-in'));
    for (const path of ['password', 'profile-information', 'devices', 'api-tokens'])
      expect(list).toContain(`href="/user/${path}"`);
  });

  it("names the token in a tokenGuard's column, for the user who has one", async () => {
    const site = await startSite();
    const overviewOf = async (person: typeof ANN) =>
      (await (await site.logIn(person)).open('/user/security-overview')).text;
    expect(await overviewOf(ANN)).toContain(
      'A token that app.example has given you Works after a new password',
    );
    expect(await overviewOf(BOB)).not.toContain('Other tokens');
  });
});

describe('"Too many attempts"', () => {
  it('says for how long', async () => {
    const site = await startSite();
    let tab!: Tab;
    for (let count = 0; count < 6; count++) tab = await site.logIn({ ...ANN, password: 'wrong' });
    expect(tab.text).toContain('Too many attempts. Try again in 1 minute.');
  });

  it("stays the app's own text, and has no gap where no time is given", async () => {
    const site = await startSite({
      texts: { ja: { 'error.throttled': 'だめです' } },
      pages: { forgotPassword: ({ t }) => html`${t('error.throttled')} ${t('notice.checkInbox')}` },
    });
    expect((await site.open('/forgot-password')).text).toContain(
      'Try again later. Almost done. We have sent you',
    );
    const client = site.api({ 'accept-language': 'ja' });
    for (let count = 0; count < 5; count++) await client.post('/login', { ...ANN, password: 'wrong' });
    expect((await client.post('/login', { ...ANN, password: 'wrong' })).body.message).toBe('だめです');
  });

  it('stands at the recovery code if that was typed', async () => {
    const site = await startSite();
    await site.turnOnTwoFactor();
    const tab = await site.logIn();
    for (let count = 0; count < 10 && tab.reply.status !== 429; count++)
      await tab.submit('Use this code', { recovery_code: `wrong-${count}` });
    expect(tab.reply.text).toMatch(
      /id="recovery_code-error"[^>]*>\s*Too many attempts. Try again in \d+ minute/,
    );
    expect(tab.reply.text).not.toContain('id="code-error"');
  });
});

describe('recovery codes', () => {
  it('can be saved as a file, and are replaced only after a question', async () => {
    const { tab, codes } = await (await startSite()).turnOnTwoFactor();
    const file = await (await fetch(tab.links.find((link) => link.startsWith('data:'))!)).text();
    expect(file.trim().split('\n').slice(2)).toEqual(codes);
    expect((await tab.follow('Make new codes')).text).toContain(
      `The ${codes.length} that you have now will no longer work`,
    );
    expect((await tab.follow('Keep my codes')).path).toBe(TWO_FACTOR);
    await (await tab.follow('Make new codes')).submit('Replace my codes');
    expect([tab.text.includes('Save these now'), tab.text.includes(codes[0]!)]).toEqual([true, false]);
  });
});

describe('a user without a password', () => {
  async function start() {
    const app = await startEverything();
    const tab = await app.open('/auth/idp/redirect');
    expect(await who(tab.browser)).toBe(3);
    const confirm = async (path: string) => {
      if ((await tab.open(path)).path === path) return tab;
      await tab.submit('Mail me a code');
      await app.settled();
      return tab.submit('Confirm', { code: codeOf(app.mails.at(-1)!) });
    };
    await confirm('/user/password');
    return { app, tab };
  }

  it('is told what is left, before and after unlinking the only provider', async () => {
    const { tab } = await start();
    expect((await tab.open('/user/identities')).text).toContain(
      'you can log in with a link that we mail to you',
    );
    expect(noticeOn(await tab.submit('Unlink'))).toContain(
      'from now on log in with a link that we mail to you',
    );
  });

  it('is told that a first password was set, and not that one was changed', async () => {
    const { app, tab } = await start();
    expect(noticeOn(await tab.submit('Set password', newPassword()))).toBe('Your password has been set.');
    await app.settled();
    expect(app.mails.at(-1)!.subject).toBe('A password was set');
    await expect.poll(async () => (await tab.open(ACTIVITY)).text).toContain('Password set');
    expect(tab.text).not.toContain('Password changed');
  });
});
