import { Catch, Controller, Get, type ArgumentsHost } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import { describe, expect, it } from 'vitest';
import { Settings } from '../../../src/accounts/core/settings/settings.js';
import { Browser, PAGE } from '../../support/browser.js';
import { sql } from '../../support/database.js';
import { DAY, logs, MINUTE, travel } from '../../support/lifecycle.js';
import { ANN, BOB } from '../../support/users.js';
import { totp } from './authenticator.js';
import { pathIn } from './everything.js';
import { startSite, switchTo, TWO_FACTOR } from './people.js';
import {
  ALL_STARTS,
  FEATURE_STARTS,
  impersonate,
  SETTINGS_TAB,
  startFullSite,
  STARTS,
  type Habits,
} from './starts.js';
import { CAT, newPassword, who } from './support.js';
import { Tab } from './visitor.js';

/** A page of HTML that is no crash, with somewhere to go from it. */
function expectPage(tab: Tab, step: string) {
  const { status, headers, text } = tab.reply;
  const where = `${step} ended at ${tab.path} with ${status}: ${text.slice(0, 200)}`;
  expect(headers['content-type'], where).toContain('text/html');
  expect(status, where).toBeLessThan(500);
  expect(tab.forms.length + tab.links.length, where).toBeGreaterThan(0);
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
  const { typed = {}, follows = () => true, isGuest, hasOnlyLinks } = habits;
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
  expect(hasOnlyLinks ? urls.size - 1 : sent).toBeGreaterThan(0);
}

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
    const settings = site.nest.get(Settings);
    for (const route of settings.routes.filter(({ method, form }) => method === 'GET' || form)) {
      const url = pathIn(settings, route);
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
  it.each(Object.entries(ALL_STARTS))('from %s', async (_, start) => {
    const site = await startFullSite({ throttle: false });
    const tab = await start(site);
    const drawn = (await tab.crawl()).flatMap(({ forms }) => forms);
    // A logout is meant for the browser, whoever uses it.
    const forms = drawn.filter(({ action }) => action !== '/logout');
    await switchTo(BOB, tab);
    const bobs = async () => [
      await sql(site.dataSource, 'SELECT * FROM users WHERE id = 2'),
      await sql(site.dataSource, 'SELECT * FROM memberships WHERE user_id = 2'),
      site.events.filter(({ type, user }: any) => type !== 'authenticated' && user?.id === 2).length,
      site.mails.filter(({ to }) => to === BOB.email).length,
    ];
    const before = await bobs();
    // All that would work on a form of his own.
    const typed = { name: 'Typed', current_password: BOB.password, ...newPassword(), password: BOB.password };
    const settings = site.nest.get(Settings);
    const usersOnly = settings.routes
      .filter(({ method, access }) => method !== 'GET' && access !== 'anyone' && access !== 'guest')
      .map((route) => new RegExp(`^${pathIn(settings, route, '[^/]*')}$`));
    for (const form of forms) {
      const step = `"${form.button}" of ${form.referer}`;
      const values = Object.entries(typed).filter(([name]) => name in form.fields);
      expectPage(await tab.submit(form, Object.fromEntries(values)), step);
      if (!form.isGet && usersOnly.some((path) => path.test(form.action)))
        expect([tab.reply.status, tab.text], step).toEqual([
          409,
          expect.stringContaining('for another account'),
        ]);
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
