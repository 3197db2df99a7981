import { describe, expect, it } from 'vitest';
import { html, type AccountsOptions, type Page } from '../../../src/accounts/index.js';
import { sessionGuard } from '../../../src/index.js';
import { Organizations } from '../../../src/organizations/index.js';
import { run } from '../../support/app.js';
import type { Browser } from '../../support/browser.js';
import { MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, BOB, ROOT } from '../../support/users.js';
import { withOrganization } from './actions.js';
import { startEverything } from './everything.js';
import { startSite, switchTo, TWO_FACTOR } from './people.js';
import { linkOf, newPassword, own, who } from './support.js';
import { Tab } from './visitor.js';

const PROFILE = '/user/profile-information';
const REFUSAL = `that page was opened for another account, and you are now logged in as ${BOB.email}`;

async function start(accounts: AccountsOptions = {}) {
  const app = await startEverything(accounts);
  return {
    ...app,
    /** Ann, who has just confirmed, at this page. */
    annAt: async (path: string) => (await switchTo(ANN, await app.open('/login'))).open(path),
    people: () => app.users.find({ select: { email: true, name: true }, order: { id: 'ASC' } }),
    async lastLink(start: string) {
      await app.settled();
      return new URL(linkOf(app.mails.findLast(({ text }) => text.includes(start))!)).pathname;
    },
  };
}

describe('a form that was drawn for another account', () => {
  it.each([
    ['/user/delete', 'Delete my account'],
    [PROFILE, 'Save'],
  ])('at %s is refused, with the reason', async (path, button) => {
    const app = await start();
    const [tab, before] = [await app.annAt(path), await app.people()];
    await switchTo(BOB, tab);
    await tab.submit(button);
    expect([tab.reply.status, tab.text]).toEqual([409, expect.stringContaining(REFUSAL)]);
    expect([await app.people(), await who(tab.browser)]).toEqual([before, 2]);
  });

  it('works again once that account is back', async () => {
    const app = await start();
    const tab = await app.annAt(PROFILE);
    for (const person of [BOB, ANN]) await switchTo(person, tab);
    await tab.submit('Save', { name: 'Annie' });
    expect((await app.people()).map(({ name }) => name)).toEqual(['Annie', 'Bob']);
  });

  it("is refused in an app's template that uses page.form, while one without it keeps working", async () => {
    const deleteAccount = (page: Page) =>
      html`${page.form('/user', html`<button>Ours</button>`, 'DELETE')}
        <form method="post" action="/user">
          <input name="_method" value="DELETE" /><button>Own</button>
        </form>`;
    const app = await start({ pages: { deleteAccount } });
    const tab = await app.annAt('/user/delete');
    const [ours, byHand] = [tab.form('Ours'), tab.form('Own')];
    await switchTo(BOB, tab);
    expect((await tab.submit(ours)).text).toContain(REFUSAL);
    await switchTo(ANN, tab);
    await tab.submit(byHand);
    expect(await app.people()).toEqual([{ email: BOB.email, name: 'Bob' }]);
  });
});

describe('an old profile tab', () => {
  it('changes only what was typed into it, also after a refusal', async () => {
    const app = await start();
    const old = await app.annAt(PROFILE);
    await (await app.open(PROFILE, old.browser)).submit('Save', { email: 'ann@new.test' });
    const phone = await app.open(await app.lastLink('/email/change/'));
    await phone.submit(phone.forms[0]!);

    await old.submit('Save', { name: 'x'.repeat(1000) });
    expect([old.reply.status, old.form('Save').fields.email]).toEqual([422, ANN.email]);
    await old.submit('Save', { name: 'Annie' });
    const script = Object.assign(app.api(), { cookies: old.browser.cookies });
    expect((await script.get(PROFILE)).body).toEqual({
      name: 'Annie',
      email: 'ann@new.test',
      pendingEmail: null,
    });
  });
});

describe("an old tab of an organisation's", () => {
  it('changes the one that it shows, also after a switch to another', async () => {
    const app = await start();
    const [organizations, { url }] = [app.nest.get(Organizations), await withOrganization(app)];
    const tab = await app.annAt(`${url}/settings`);
    await (await app.open('/organizations', tab.browser)).submit('Create', { name: 'Globex' });
    await tab.submit('Rename', { name: 'Acme Ltd' });
    expect((await organizations.of({ id: 1 })).map(({ name }) => name)).toEqual(['Acme Ltd', 'Globex']);
  });

  it('has only the rights that its user has now, and says so', async () => {
    const app = await start();
    const [organizations, { url, organizationId }] = [
      app.nest.get(Organizations),
      await withOrganization(app),
    ];
    const tab = await app.annAt(`${url}/members/2`);
    const form = tab.form('Remove');
    await organizations.handOver(organizationId, 2, { by: { id: 1 } });
    expect((await tab.submit(form)).text).toContain('Your role in this organisation does not allow that');
    await organizations.remove(organizationId, 1);
    expect((await tab.submit(form)).text).toContain('you have no access to it');
    expect(await organizations.members(organizationId)).toMatchObject([{ userId: 2, role: 'owner' }]);
  });
});

describe('a notice', () => {
  it('is shown to the account that it was for, and to no other', async () => {
    const app = await start();
    const tab = await app.annAt(PROFILE);
    tab.browser.take(await tab.send(tab.form('Save'), { name: 'Annie' }));
    const showsNotice = async (browser: Browser) =>
      (await browser.get(PROFILE)).text.includes('class="notice');
    expect(await showsNotice(tab.browser.copy())).toBe(true);
    await run(own(tab.browser), (auth) => auth.loginUsingId(2));
    expect([tab.browser.cookies.has('accounts_notice'), await who(tab.browser)]).toEqual([true, 2]);
    expect(await showsNotice(tab.browser)).toBe(false);
  });

  it('takes no address from a cookie that we have not signed', async () => {
    const site = await startSite();
    const browser = site.pages();
    const details = Buffer.from(JSON.stringify([{ email: 'call 555-0100' }])).toString('base64url');
    browser.cookies.set('accounts_notice', `2.${'a'.repeat(43)}.${details}.notice.checkInbox`);
    expect((await browser.get('/login')).text).not.toContain('class="notice');
  });
});

describe("Ann's link, in a browser where Bob is logged in,", () => {
  it.each([
    ['reset', '/reset-password/', ['/forgot-password', ANN], `The password of ${ANN.email}`],
    ['verification', '/email/verify/', ['/email/verification-notification', {}], `${ANN.email} is verified`],
    [
      'address',
      '/email/change/',
      [PROFILE, { _method: 'PUT', email: 'ann@new.test' }],
      'the address ann@new.test',
    ],
  ] as const)(
    'says whose %s it is, and tells Bob nothing of his own',
    async (_, linkStart, [path, body], done) => {
      const app = await start();
      await (await app.confirmed()).post(path, body);
      const tab = await (await app.logIn(BOB)).open(await app.lastLink(linkStart));
      expect(tab.text).toContain(
        `This link is for the account ${ANN.email}. You are logged in as ${BOB.email}`,
      );
      await tab.submit(tab.forms[0]!, path === '/forgot-password' ? newPassword() : {});
      expect(tab.text).toMatch(
        new RegExp(`Done, for another account.*${done}.*still logged in as ${BOB.email}`),
      );
      expect([
        await who(tab.browser),
        (await tab.open(PROFILE)).reply.text.includes('class="notice'),
      ]).toEqual([2, false]);
    },
  );
});

describe('a form whose confirmation has run out', () => {
  const WAITS = 'Nothing has changed yet, so press the button once more';

  it('waits with its values after the password', async () => {
    const app = await start({ apiTokens: { guard: 'api', abilities: ['read', 'write'] } });
    const tab = await app.annAt('/user/api-tokens');
    travel(16 * MINUTE);
    await tab.submit('Create token', { name: 'Backup', abilities: 'write' });
    await tab.submit('Confirm', ANN);
    expect([tab.text, tab.form('Create token').fields.name]).toEqual([
      expect.stringContaining(WAITS),
      'Backup',
    ]);
    expect(tab.reply.text.match(/<input[^>]*checked[^>]*>/g)).toEqual([expect.stringContaining('"write"')]);
    expect((await tab.open('/user/api-tokens')).text).not.toContain(WAITS);
  });

  it('keeps what was changed, and says when that was too long to keep', async () => {
    const app = await start({ profile: { fields: [{ name: 'name', label: 'Name', maxLength: 5000 }] } });
    const long = 'あ'.repeat(250);
    await app.users.update(1, { name: long });
    const tab = await (await app.logIn()).open(PROFILE);
    await (await tab.submit('Save', { email: 'ann@new.test' })).submit('Confirm', ANN);
    expect(tab.form('Save').fields).toMatchObject({ name: long, email: 'ann@new.test' });
    travel(16 * MINUTE);
    await (await tab.submit('Save', { name: long.repeat(4) })).submit('Confirm', ANN);
    expect(tab.text).toContain('make your change once more');
  });

  it('says that two-factor is still on', async () => {
    const { tab } = await (await startSite()).turnOnTwoFactor();
    travel(16 * MINUTE);
    await (await tab.submit('Turn off')).submit('Confirm', ANN);
    expect([tab.path, tab.text]).toEqual([TWO_FACTOR, expect.stringContaining(WAITS)]);
    expect((await tab.submit('Turn off')).form('Turn on')).toBeDefined();
  });

  it('is not given to the next user of that browser', async () => {
    const app = await start();
    const tab = await app.annAt('/user/api-tokens');
    travel(16 * MINUTE);
    await tab.submit('Create token', { name: 'Private' });
    const { text } = (await (await switchTo(BOB, tab)).open('/user/api-tokens')).reply;
    expect([text.includes(WAITS), text.includes('Private')]).toEqual([false, false]);
  });
});

describe('a cookie of ours with a path', () => {
  it('is not hidden by the copy of an app at the root, which a browser sends last', async () => {
    const site = await startSite({}, { auth: { session: { cookie: { path: '/own' } } } });
    const { result } = await run(own(site.api({ cookie: 'note=ours; note=other' })), async (auth) => {
      await auth.loginUsingId(1);
      return auth.currentRequest()!.ownCookie('note');
    });
    expect(result).toBe('ours');
  });
});

describe('an intended page', () => {
  it('is used only once the guard that asked for it has a user', async () => {
    const guards = {
      web: sessionGuard({ provider: 'users', loginUrl: '/login' }),
      admin: sessionGuard({ provider: 'admins', loginUrl: '/admin/login' }),
    };
    const site = await startSite({}, { auth: { guards } });
    const browser = site.pages();
    expect((await browser.get('/admin/me')).headers.location).toBe('/admin/login');
    expect((await (await site.open('/login', browser)).submit('Log in', ANN)).path).toBe('/');
    expect((await own(browser).post('/login', { ...ROOT, guard: 'admin' })).headers.location).toBe(
      '/admin/me',
    );
  });
});

describe('stale copies of our cookies, as a change of cookie.domain leaves them,', () => {
  it('hinder no logout and no login', async () => {
    const site = await startSite();
    const { browser } = await site.logIn();
    await browser.get('/user/password');
    // A browser sends the older copy first, and no answer of ours reaches it. The space keeps it apart in the jar.
    const stale = [...browser.cookies].map(([name, value]) => [` ${name}`, value] as const);
    browser.cookies = new Map(stale);
    const tab = new Tab(browser);
    for (const [person, id] of [
      [ANN, 1],
      [ANN, 1],
      [BOB, 2],
    ] as const) {
      await (await tab.open('/user/password')).submit('Log out');
      expect([await who(browser), (await tab.open('/login')).reply.text.includes('class="notice')]).toEqual([
        401,
        false,
      ]);
      await tab.submit('Log in', person);
      expect([tab.path, await who(browser)]).toEqual(['/', id]);
    }
  });
});
