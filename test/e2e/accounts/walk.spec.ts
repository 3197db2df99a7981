import { Catch, Controller, Get, type ArgumentsHost } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { describe, expect, it, vi } from 'vitest';
import { Settings } from '../../../src/accounts/core/settings/settings.js';
import type { AppOptions } from '../../support/app.js';
import { Browser, PAGE } from '../../support/browser.js';
import { actAs, supportGuards } from '../../support/impersonation.js';
import { sql } from '../../support/database.js';
import { DAY, logs, MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, BOB } from '../../support/users.js';
import { totp } from './authenticator.js';
import { JSON_ONLY, startIdentities } from './identities.js';
import { addPasskey } from './passwordless.js';
import { startSite, switchTo, TWO_FACTOR, type Site } from './people.js';
import { CAT, linkOf, newPassword, own, who } from './support.js';
import { Tab, type Form } from './visitor.js';

/** A page of HTML that is no crash, with somewhere to go from it. */
function expectPage(tab: Tab, step: string) {
  const { status, headers, text } = tab.reply;
  const where = `${step} ended at ${tab.path} with ${status}: ${text.slice(0, 200)}`;
  expect(headers['content-type'], where).toContain('text/html');
  expect(status, where).toBeLessThan(500);
  expect(tab.forms.length + tab.links.length, where).toBeGreaterThan(0);
}

interface Habits {
  /** What they type into a form the second time, where it has such a field. */
  typed?: Record<string, string>;
  /** How they log in again, if not by password. */
  logIn?: (tab: Tab) => Promise<Tab>;
  /** Each page gets a new browser, since one that has logged in on the way sees no guest's page. */
  isGuest?: boolean;
  /** Whether they follow this link. */
  follows?: (link: string) => boolean;
}

/** Gives the password wherever one is asked for, until the page wants something else. */
async function answerPrompts(tab: Tab, step: string, { logIn }: Habits) {
  for (let prompts = 0; prompts < 3; prompts++) {
    expectPage(tab, step);
    const prompt = tab.forms.find(({ action }) => ['/login', '/user/confirm-password'].includes(action));
    if (!prompt) return;
    await (logIn ? logIn(tab) : tab.submit(prompt, ANN));
    step += `, then ${prompt.action}`;
  }
  expect.fail(`${step} keeps asking for the password.`);
}

/** Sends each form of this page, and of every page that it leads to by links. */
async function walk(first: Tab, wait: number, habits: Habits = {}) {
  const { typed = {}, follows = () => true, isGuest } = habits;
  // By path, since a link's query may be new each time that its page is shown.
  const urls = new Map([[first.path.split('?')[0]!, first.path]]);
  let sent = 0;
  for (const path of urls.values()) {
    const visit = async () => {
      const browser = isGuest ? new Browser(first.browser.url, PAGE) : first.browser;
      const tab = await new Tab(browser).open(path);
      if (tab.path !== path) await answerPrompts(tab, `Opening ${path}`, habits);
      expectPage(tab, `Opening ${path}`);
      return tab;
    };
    const page = path === first.path ? first : await visit();
    for (const link of page.links.filter((one) => !one.startsWith('data:') && follows(one))) {
      const key = link.split('?')[0]!;
      if (!urls.has(key)) urls.set(key, link);
    }
    for (const { button } of page.forms.filter(({ action }) => action !== '/logout')) {
      const step = `"${button}" on ${path}`;
      const tab = sent++ === 0 ? page : await visit();
      // First with nothing typed. Then the page that refused it is left open, and sent again.
      for (const isSecond of [false, true]) {
        const form = tab.forms.find((one) => one.button === button);
        const isBare = form && Object.keys(form.fields).every((name) => name.startsWith('_'));
        travel(isSecond || isBare ? wait : 0);
        if (!form) continue;
        const values = Object.entries(typed).filter(([name]) => isSecond && name in form.fields);
        expectPage(await tab.submit(form, Object.fromEntries(values)), step);
      }
      // The address bar, as when the browser restores its tabs. Only a script posts under /passkeys/, so no tab is ever there.
      if (!tab.path.startsWith('/passkeys/'))
        expectPage(await new Tab(tab.browser).open(tab.path), `Reopening ${step}`);
      await answerPrompts(tab, step, habits);
    }
  }
  expect(sent).toBeGreaterThan(0);
}

/** Where people can be: a tab there, from which every page that it links to is walked. */
const STARTS: Record<string, (site: Site) => Promise<Tab>> = {
  'a guest': (site) => site.open('/login'),
  'a user': async (site) => (await site.logIn()).open('/user/password'),
  'an unverified user': async (site) => (await site.logIn()).open('/email/verify'),
  'a login link': async (site) => {
    const tab = await (await site.open('/login/link')).submit('Send the link', { email: ANN.email });
    return tab.open(await site.nextLink());
  },
  'a reset link': async (site) => site.open(await site.resetLink()),
  'a verification link': async (site) => {
    await (await site.open('/register')).submit('Create account', CAT);
    return site.open(await site.nextLink());
  },
  'the QR code': async (site) => (await site.beginSetup()).tab,
  'the recovery codes': async (site) => (await site.turnOnTwoFactor()).tab,
  'the challenge': async (site) => (await site.turnOnTwoFactor(), site.logIn()),
};

/** An app with every feature that has a page. */
async function startFullSite(auth: AppOptions['auth'] = {}) {
  const site = await startIdentities(
    {
      activity: true,
      profile: { fields: ['name'] },
      apiTokens: { guard: 'api', abilities: ['read', 'write'] },
      // The row stays, so that the walk can log in again.
      deletion: { delete: () => undefined },
      tokens: { guard: 'app' },
    },
    { auth: { guards: supportGuards(), audit: true, ...auth } },
  );
  const confirmedAt = async (path: string) => {
    const tab = await (await site.logIn()).open('/user/confirm-password');
    return (await tab.submit('Confirm', ANN)).open(path);
  };
  return { ...site, confirmedAt };
}

type FullSite = Awaited<ReturnType<typeof startFullSite>>;

/** Each has a start of its own, so that no walk needs to go through them all. */
const SETTINGS_TAB =
  /^\/user\/(security-overview|password|devices|two-factor-authentication|passkeys|identities|profile-information|api-tokens|activity|delete)$/;
const PROFILE = '/user/profile-information';
const withProvider = (tab: Tab) => tab.open('/auth/idp/redirect');

/** A script on the tab's page: it has the same cookies, and sends the CSRF token in a header. */
function scriptIn({ browser: { url, cookies } }: Tab) {
  const token = cookies.get('XSRF-TOKEN');
  return Object.assign(new Browser(url, { ...JSON_ONLY, ...(token && { 'x-xsrf-token': token }) }), {
    cookies,
  });
}

async function withPasskey(site: FullSite) {
  const tab = await site.confirmedAt('/user/passkeys');
  await addPasskey(scriptIn(tab));
  await tab.open('/user/passkeys');
  expect(tab.text).toContain('Laptop');
  return tab;
}

async function withNewAddress(site: FullSite) {
  return (await site.confirmedAt(PROFILE)).submit('Save', { name: 'Ann', email: 'ann@new.test' });
}

async function withUnprovedIdentity(site: FullSite) {
  site.idp.account.email_verified = false;
  return site.open('/auth/idp/redirect');
}

async function impersonate(site: FullSite) {
  const tab = await site.logIn(BOB);
  expect((await actAs(own(scriptIn(tab)), 1)).result).toEqual([1, 2]);
  return tab.open('/user/devices');
}

/** `at` is the page on which the walk must begin. */
const FEATURE_STARTS: Record<string, Habits & { at: string; start: (site: FullSite) => Promise<Tab> }> = {
  'a login page with every way in': { at: '/login', start: (site) => site.open('/login'), isGuest: true },
  'the passkeys': { at: '/user/passkeys', start: withPasskey, typed: { name: 'Phone' } },
  'a confirmation that offers a passkey': {
    at: '/user/confirm-password',
    start: async (site) => (await withPasskey(site)).open('/user/confirm-password'),
  },
  'a challenge that offers a passkey': {
    at: '/two-factor-challenge',
    start: async (site) => (await withPasskey(site), await site.giveSecondFactor(), site.logIn()),
  },
  'a login code': {
    at: '/login/code',
    start: async (site) => (await site.open('/login/link')).submit('Send the link', { email: ANN.email }),
    typed: { code: '12345', email: ANN.email },
  },
  'a confirmation code': {
    at: '/user/confirm-code',
    start: async (site) => (await site.confirmedAt('/user/confirm-password')).submit('Mail me a code'),
    typed: { code: '12345' },
  },
  'a confirmation without a password': {
    at: '/user/confirm-password',
    start: async (site) => (await site.open('/auth/idp/redirect')).open('/user/password'),
    logIn: withProvider,
  },
  'the linked accounts': {
    at: '/user/identities',
    async start(site) {
      const tab = await site.confirmedAt('/user/identities');
      return tab.open(tab.links.find((link) => link.startsWith('/auth/idp/link'))!);
    },
  },
  'a login that was cancelled at the provider': {
    at: '/auth/idp/callback',
    start: (site) => ((site.idp.error = 'access_denied'), site.open('/auth/idp/redirect')),
    isGuest: true,
  },
  "a provider's sign-up that waits for its mail": {
    at: '/register/identity',
    start: withUnprovedIdentity,
    isGuest: true,
  },
  "the link of a provider's sign-up": {
    at: '/register/identity/',
    start: async (site) => (await withUnprovedIdentity(site)).open(await site.nextLink()),
  },
  'the profile': {
    at: PROFILE,
    start: withNewAddress,
    typed: { name: 'Ann Lee', email: 'ann@other.test' },
  },
  "a new address's link": {
    at: '/email/change/',
    async start(site) {
      await withNewAddress(site);
      const mail = await vi.waitUntil(() => site.mails.find(({ text }) => text.includes('/email/change/')));
      return site.open(new URL(linkOf(mail)).pathname);
    },
    // Whether the address has changed depends on the wait.
    async logIn(tab) {
      await tab.submit('Log in', ANN);
      return tab.path === '/login' ? tab.submit('Log in', { ...ANN, email: 'ann@new.test' }) : tab;
    },
  },
  'the API tokens': {
    at: '/user/api-tokens',
    async start(site) {
      const tab = await site.confirmedAt('/user/api-tokens');
      await tab.submit('Create token', { name: 'Backup', abilities: 'read' });
      expect(tab.text).toContain('Copy your new token');
      return tab;
    },
    typed: { name: 'Deploy' },
  },
  'the recent activity': {
    at: '/user/activity',
    start: (site) => site.confirmedAt('/user/activity'),
    // It has no form, so the walk goes on to a page that has.
    follows: (link) => link === '/user/devices' || !SETTINGS_TAB.test(link),
  },
  'the security overview': {
    at: '/user/security-overview',
    start: (site) => site.confirmedAt('/user/security-overview'),
    follows: (link) => link === '/user/devices' || !SETTINGS_TAB.test(link),
  },
  'the question before new recovery codes': {
    at: '?replace=codes',
    start: async (site) => (await site.turnOnTwoFactor()).tab.follow('Make new codes'),
  },
  'a dead verification link': {
    at: '/email/verify/',
    async start(site) {
      await (await site.open('/register')).submit('Create account', CAT);
      const link = await site.nextLink();
      travel(DAY);
      return site.open(link);
    },
  },
  'the deletion': { at: '/user/delete', start: (site) => site.confirmedAt('/user/delete') },
  'an impersonator': {
    at: '/user/devices',
    start: impersonate,
    follows: () => true,
    // Once the impersonation has run out, it is Bob's own password that counts.
    logIn: (tab) => tab.submit(tab.path === '/login' ? 'Log in' : 'Confirm', BOB),
  },
};

describe('a browser never lands on JSON or a dead end', () => {
  // Past the challenge and the confirmation; then past every link and the login too.
  describe.each([0, 16 * MINUTE, 2 * DAY])('with %i ms between steps', (wait) => {
    it.each(Object.entries(STARTS))('from %s', async (_, start) => {
      const site = await startSite(
        { magicLink: true },
        { auth: { throttle: false, csrf: { token: wait === 0 } } },
      );
      await walk(await start(site), wait);
    });

    it.each(Object.entries(FEATURE_STARTS))('from %s', async (_, { at, start, ...habits }) => {
      const first = await start(await startFullSite({ throttle: false, csrf: { token: wait === 0 } }));
      expect(first.path).toMatch(at);
      await walk(first, wait, { follows: (link) => !SETTINGS_TAB.test(link), ...habits });
    });

    it("from the banner's way back to the impersonator's own account", async () => {
      const tab = await impersonate(await startFullSite());
      const form = tab.form('Back to your account');
      travel(wait);
      for (const step of ['The way back', 'The way back in an old tab']) {
        expectPage(await tab.submit(form), step);
        expect(await who(tab.browser), step).toBe(wait < DAY ? 2 : 401);
      }
    });
  });

  it('at the address of any route that a form is sent to, or that gives data', async () => {
    const site = await startFullSite();
    const { tab } = await site.beginSetup();
    const { routes, paths } = site.nest.get(Settings);
    for (const { path, param, suffix = '' } of routes.filter(
      ({ method, form }) => method === 'GET' || form,
    )) {
      const url = paths[path] + (param ? '/x' : '') + suffix;
      for (const browser of [tab.browser, site.pages()]) expectPage(await site.open(url, browser), url);
    }
    expect((await site.api().get('/user/confirmed-two-factor-authentication')).status).toBe(404);
  });

  it('and is back at the QR code after a mistyped code, a long wait and its password', async () => {
    const site = await startSite();
    const { tab, secret } = await site.beginSetup();
    await tab.submit('Confirm and turn on', { code: '12345' });
    travel(16 * MINUTE);
    await tab.submit('Confirm and turn on', { code: totp(secret) });
    await tab.submit('Confirm', ANN);
    expect([tab.path, tab.text]).toEqual([TWO_FACTOR, expect.stringContaining(secret)]);
  });

  it("but the app's own GET route at a form's address stays the app's", async () => {
    @Controller()
    class Own {
      @Get('reset-password')
      page() {
        return 'own';
      }
    }
    const site = await startSite({}, { module: { controllers: [Own] } });
    expect((await site.open('/reset-password')).text).toBe('own');
  });

  it('with a stale CSRF token: the page leads back to the form', async () => {
    const site = await startSite({}, { auth: { csrf: { token: true } } });
    const tab = await (await site.logIn()).open('/user/password');
    await tab.submit('Change password', { _token: 'stale' });
    expect([tab.reply.status, tab.links]).toEqual([403, expect.arrayContaining(['/user/password'])]);
  });
});

describe('a form that is sent after Bob has logged in, in another tab, leaves his account as it is', () => {
  /** Sets off from each start, and gathers the forms of every page that links lead to. */
  async function formsFrom(first: Tab) {
    const urls = new Map([[first.path.split('?')[0]!, first.path]]);
    const forms = new Map<string, Form>();
    for (const url of urls.values()) {
      const tab = url === first.path ? first : await new Tab(first.browser).open(url);
      for (const form of tab.forms) forms.set(form.action + form.button, form);
      // Not to a provider, which would log the browser in.
      for (const link of tab.links.filter((one) => /^\/(?!auth\/)/.test(one)))
        if (!urls.has(link.split('?')[0]!)) urls.set(link.split('?')[0]!, link);
    }
    // A logout is meant for the browser, whoever uses it.
    return [...forms.values()].filter(({ action }) => action !== '/logout');
  }

  const starts = { ...STARTS, ...Object.fromEntries(Object.entries(FEATURE_STARTS).map(([name, { start }]) => [name, start])) };
  it.each(Object.entries(starts))('from %s', async (_, start) => {
    const site = await startFullSite({ throttle: false });
    const tab = await start(site);
    const forms = await formsFrom(tab);
    await switchTo(BOB, tab);
    const bobs = async () => [
      await sql(site.dataSource, 'SELECT * FROM users WHERE id = 2'),
      site.events.filter(({ user }) => (user as { id?: number } | undefined)?.id === 2).length,
      site.mails.filter(({ to }) => to === BOB.email).length,
    ];
    const before = await bobs();
    // All that would work on a form of his own.
    const typed = { name: 'Typed', current_password: BOB.password, ...newPassword(), password: BOB.password };
    const { routes, paths } = site.nest.get(Settings);
    const usersOnly = routes.filter(({ method, access }) => method !== 'GET' && access !== 'anyone' && access !== 'guest');
    for (const form of forms) {
      const step = `"${form.button}" of ${form.referer}`;
      const values = Object.entries(typed).filter(([name]) => name in form.fields);
      expectPage(await tab.submit(form, Object.fromEntries(values)), step);
      if (usersOnly.some(({ path, param }) => paths[path] === (param ? form.action.replace(/\/[^/]*$/, '') : form.action)))
        expect([tab.reply.status, tab.text], step).toEqual([409, expect.stringContaining('for another account')]);
      expect(await bobs(), step).toEqual(before);
    }
    expect(forms.length).toBeGreaterThan(0);
  });
});

describe("a crash in the app's own code", () => {
  const crashing = { registration: { create: () => Promise.reject(new Error('The disk is full')) } };

  it('shows a browser a page, and goes to the log', async () => {
    const site = await startSite(crashing);
    const tab = await (await site.open('/register')).submit('Create account', CAT);
    expect([tab.reply.status, tab.text]).toEqual([500, expect.stringContaining('failed on our side')]);
    expect([tab.text.includes('disk'), logs.lines.join().includes('The disk is full')]).toEqual([
      false,
      true,
    ]);
  });

  it("goes to the app's global filter if it has one", async () => {
    @Catch()
    class Filter {
      constructor(readonly host: HttpAdapterHost) {}
      catch(error: Error, host: ArgumentsHost) {
        this.host.httpAdapter.reply(host.switchToHttp().getResponse(), error.message, 500);
      }
    }
    const site = await startSite(crashing, {
      before: (nest) => nest.useGlobalFilters(new Filter(nest.get(HttpAdapterHost))),
    });
    expect((await (await site.open('/register')).submit('Create account', CAT)).text).toBe(
      'The disk is full',
    );
  });
});
