import type { INestApplication } from '@nestjs/common';
import { describe, expect, it, vi } from 'vitest';
import { Background } from '../../src/accounts/core/limits/background.js';
import { EmailVerification, html, PasswordReset, type Mail } from '../../src/accounts/index.js';
import { AuthException, sessionGuard } from '../../src/index.js';
import { startEverything, type Everything } from '../e2e/accounts/everything.js';
import { waitingMails } from '../e2e/accounts/mail-server.js';
import { outcome } from '../e2e/accounts/passwordless.js';
import { startSite } from '../e2e/accounts/people.js';
import { CAT, linkOf, newPassword, startAccounts, STRONG, who } from '../e2e/accounts/support.js';
import { Tab } from '../e2e/accounts/visitor.js';
import { recordQueries } from '../support/database.js';
import { DAY, logs, pause, travel } from '../support/lifecycle.js';
import { seedTenants } from '../support/tenants.js';
import { ANN } from '../support/users.js';

const times = <T>(count: number, make: (index: number) => T) =>
  Array.from({ length: count }, (_, index) => make(index));

describe('a form', () => {
  it('costs no more in forty refused copies at once than forty different ones do', async () => {
    const site = await startSite();
    const tab = await site.open('/reset-password/-');
    const form = { ...(await tab.open('/forgot-password')).form('Send the link'), action: '/reset-password' };
    const queries = recordQueries(site.dataSource);
    const cost = async (tokenOf: (index: number) => string) => {
      queries.length = 0;
      const replies = await Promise.all(times(40, (index) => tab.send(form, { token: tokenOf(index) })));
      expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([422]));
      return queries.length;
    };
    // Copies that arrive while another holds the lock, as they do across a network.
    const create = site.store.create.bind(site.store);
    vi.spyOn(site.store, 'create').mockImplementation((record) =>
      create(record).finally(() => new Promise((wake) => setTimeout(wake, 10))),
    );
    const [different, copies] = [await cost(String), await cost(() => 'same')];
    expect(copies).toBeLessThan(different * 1.5);
  });

  it('with a wrong CSRF token writes nothing', async () => {
    const site = await startSite({}, { auth: { csrf: { token: true } } });
    const tab = await site.open('/login');
    const queries = recordQueries(site.dataSource);
    expect((await tab.send(tab.form('Log in'), { ...ANN, _token: 'wrong' })).status).toBe(403);
    expect(queries.filter((query) => !query.startsWith('SELECT'))).toEqual([]);
  });

  it('that logs a guest out leaves no row and no event', async () => {
    const app = await startEverything();
    const { browser } = await app.open('/login');
    const queries = recordQueries(app.dataSource);
    for (const n of times(100, String))
      expect((await browser.post('/logout', new URLSearchParams({ n }))).status).toBe(302);
    expect([queries.filter((query) => !query.startsWith('SELECT')), app.events]).toEqual([[], []]);
  });

  it.each(['express', 'fastify'] as const)(
    "past the parser's own limit gets our code at our paths only (%s)",
    async (adapter) => {
      const before = (nest: INestApplication) =>
        adapter === 'fastify' &&
        nest
          .getHttpAdapter()
          .getInstance()
          .addHook('onRoute', (route: object) => Object.assign(route, { bodyLimit: 150_000 }));
      const app = await startAccounts({}, { adapter, before });
      const send = async (path: string) => outcome(await app.api().post(path, { name: 'a'.repeat(150_000) }));
      expect([await send('/email/verify/x'), await send('/own/login')]).toEqual([
        [413, 'input_too_large'],
        [413, undefined],
      ]);
    },
  );

  it("may be as large as the app's parser allows", async () => {
    const app = await startAccounts({}, { adapter: 'fastify' });
    expect((await app.api().post('/login', { ...ANN, more: 'a'.repeat(900_000) })).status).toBe(200);
  });

  it('that signs up reads none of the mails that wait', async () => {
    const sendMail = () => Promise.reject(new Error('Connection refused'));
    const app = await startAccounts({ mail: { transport: { sendMail }, from: 'app@app.example' } });
    expect(await app.nest.get(PasswordReset).send({ id: 1, email: ANN.email })).toBe(true);
    const list = vi.spyOn(app.store, 'list');
    expect((await app.api().post('/register', CAT)).status).toBe(201);
    const listed = (await Promise.all(list.mock.results.map(({ value }) => value))).flat();
    expect([list.mock.calls.length > 0, listed.filter(({ kind }) => kind === 'mail')]).toEqual([true, []]);
  });
});

describe('an unproved account', () => {
  const change = (client: ReturnType<Everything['api']>) =>
    client.send('PUT', '/user/password', { body: { current_password: STRONG, ...newPassword() } });
  const subjects = async (app: Everything, subject: string) => (
    await app.settled(),
    app.mails.filter((mail) => mail.to === CAT.email && mail.subject === subject).length
  );

  it("causes no notice, and the mailbox's owner still gets theirs", async () => {
    const app = await startEverything({ throttle: { unproved: { limit: 1000 } } });
    await app.api().post('/register', CAT);
    const stranger = await app.login(CAT);
    for (let count = 0; count < 20; count++) expect((await change(stranger)).status).toBe(200);
    expect(await subjects(app, 'Your password was changed')).toBe(0);
    expect(app.mails.map(({ subject }) => subject)).toEqual(['Verify your e-mail address']);

    await app.api().post('/forgot-password', CAT);
    await app.settled();
    await app
      .api()
      .post('/reset-password', { token: linkOf(app.mails.at(-1)!).slice(-64), ...newPassword() });
    expect(await subjects(app, 'Your password was changed')).toBe(1);
    await change(await app.login(CAT));
    expect(await subjects(app, 'Your password was changed')).toBe(2);
  });

  it('gets no new allowance of mails by being deleted and made again', async () => {
    const app = await startEverything({ throttle: { mails: { limit: 1 } } });
    for (let count = 0; count < 8; count++) {
      await app.api().post('/register', CAT);
      await app.settled();
      expect((await (await app.confirmed(CAT)).send('DELETE', '/user')).status).toBe(204);
    }
    expect([await subjects(app, 'Your account was deleted'), app.mails.length]).toEqual([0, 4]);
  });

  it('has a limit on logins and on changes, until it is verified, and can always log out', async () => {
    const app = await startEverything({ throttle: { unproved: { limit: 2 } }, breeze: false });
    await app.api().post('/register', CAT);
    const [cat, other] = [await app.login(CAT), await app.login(CAT)];
    const rename = async () =>
      (await cat.send('PUT', '/user/profile-information', { body: { name: 'Cat' } })).status;
    const logIn = async () => (await app.api().post('/login', CAT)).status;
    expect([await logIn(), await rename(), await rename(), await rename()]).toEqual([429, 200, 200, 429]);
    expect([(await other.post('/logout')).status, await who(other)]).toEqual([204, 401]);
    await app.nest.get(EmailVerification).markVerified(await app.users.findOneByOrFail({ email: CAT.email }));
    expect([await logIn(), await rename()]).toEqual([200, 200]);
  });
});

describe('a proved address', () => {
  it('gets ten notices of a kind a day, and still the first of every other kind', async () => {
    const app = await startEverything();
    const ann = await app.confirmed();
    for (const name of times(30, String)) await ann.post('/user/api-tokens', { name }).then(app.settled);
    await ann.send('PUT', '/user/password', { body: { current_password: ANN.password, ...newPassword() } });
    await app.settled();
    expect(app.mails.map(({ subject }) => subject)).toEqual([
      ...times(10, () => 'A new API token was created'),
      'Your password was changed',
    ]);
    travel(DAY);
    await (await app.confirmed({ ...ANN, password: STRONG })).post('/user/api-tokens', { name: 'next day' });
    await app.settled();
    expect(app.mails.filter(({ subject }) => subject.includes('API token'))).toHaveLength(11);
  });
});

describe('a long list', () => {
  const rows = (tab: Tab) => tab.reply.text.split('<main>')[1]!.match(/<li>/g)?.length;

  async function start(accounts = {}) {
    const app = await startEverything(accounts);
    for (const name of times(44, String)) {
      await app.auth.guard('jwt').grant({ id: 1 });
      await app.auth.guard('api').issue({ id: 1 }, { name });
    }
    await app.auth.guard('api').issue({ id: 1 }, { name: 'last' });
    return { app, tab: await app.logIn() };
  }

  it.each(['/user/devices', '/user/api-tokens'])(
    'is shown in pages at %s, and to a script in full',
    async (path) => {
      const { app, tab } = await start();
      await tab.open(path);
      expect([rows(tab), tab.links.filter((link) => link.includes('page='))]).toEqual([
        20,
        [`${path}?page=2`],
      ]);
      await tab.open(`${path}?page=99`);
      expect([rows(tab), tab.text]).toEqual([5, expect.stringContaining('Previous Page 3 of 3')]);
      expect((await tab.browser.get(`${path}?page=2`, { 'accept-language': 'ja' })).text).toContain(
        '2 / 3 ページ',
      );

      const script = Object.assign(app.api(), { cookies: tab.browser.cookies });
      const list = async (query = '') => (await script.get(path + query)).body;
      const parts = [
        await list('?page=1'),
        await list('?page=2'),
        await list('?page=3'),
        await list('?page=4'),
      ];
      expect([parts.map(({ length }) => length), parts.flat()]).toEqual([[20, 20, 5, 0], await list()]);
      expect((await list('?page=0')).code).toBe('validation_failed');
    },
  );

  it("reaches the app's own template in full", async () => {
    const devices = ({ data }: { data: { devices: unknown[] } }) => html`${data.devices.length} devices`;
    const { tab } = await start({ pages: { devices } });
    expect((await tab.open('/user/devices')).text).toContain('45 devices');
  });
});

describe('work in the background', () => {
  async function startTenants(sendMail: (mail: Mail) => unknown) {
    const { central, provider } = await seedTenants('a column');
    const throttle = { mails: { limit: 1000 } };
    const app = await startAccounts(
      {
        appUrl: (tenant) => `https://${tenant}.app.example`,
        mail: { transport: { sendMail }, from: 'app@app.example' },
        registration: false,
        throttle,
      },
      {
        dataSource: central,
        auth: {
          tenant: (request) => request.header('x-tenant'),
          providers: { users: provider },
          guards: { web: sessionGuard({ provider: 'users' }) },
        },
      },
    );
    const mail = (tenant: string) =>
      void app.auth.runInTenant(tenant, () =>
        app.nest.get(EmailVerification).send({ id: 1, tenant, email: ANN.email }),
      );
    return { app, mail };
  }
  const isFor = (tenant: string) => (mail: Mail) => mail.text.includes(`//${tenant}.`);

  it("takes two connections for a tenant's mails, and another tenant does not wait for them", async () => {
    const sent: Mail[] = [];
    const { app, mail } = await startTenants((one) => sent.push(one));
    const [stuck, put] = [pause(), app.store.put.bind(app.store)];
    let held = 0;
    vi.spyOn(app.store, 'put').mockImplementation(async (record) => {
      if (app.auth.tenant() === 'acme') await (held++, stuck.wait());
      return put(record);
    });
    times(30, () => mail('acme'));
    mail('bolt');
    await vi.waitUntil(() => sent.some(isFor('bolt')));
    expect(held).toBe(2);
    stuck.release();
    await expect.poll(() => sent.length, { timeout: 20_000 }).toBe(31);
  });

  it("hands a transport that hangs a hundred of one tenant's mails, and keeps the rest", async () => {
    const [sent, stuck] = [[] as Mail[], pause()];
    const { app, mail } = await startTenants((one) => (sent.push(one), isFor('acme')(one) && stuck.wait()));
    times(105, () => mail('acme'));
    await expect.poll(async () => (await waitingMails(app.store)).length, { timeout: 20_000 }).toBe(105);
    mail('bolt');
    await vi.waitUntil(() => sent.some(isFor('bolt')), 20_000);
    expect(sent.filter(isFor('acme'))).toHaveLength(100);
    stuck.release();
    await expect.poll(() => sent.length, { timeout: 20_000 }).toBe(106);
  });

  it('queues only a few alerts for a flood of guesses at one account', async () => {
    const app = await startEverything();
    const stuck = pause();
    times(2, () => void app.nest.get(Background).inTurn(stuck.wait));
    for (let count = 0; count < 60; count++) await app.api().post('/login', { ...ANN, password: 'a guess' });
    const increment = vi.spyOn(app.store, 'increment');
    stuck.release();
    await app.settled();
    expect(increment.mock.calls.filter(([key]) => key.startsWith('accounts:')).length).toBeLessThan(25);
    expect(app.mails.map(({ to }) => to)).toEqual([ANN.email]);
  });

  it('ends its retries when the app stops, and logs what is left undone', async () => {
    const app = await startAccounts();
    await app.nest.get(Background).keepTrying('A job', () => Promise.reject(new Error('Down.')));
    await app.close();
    expect(logs.lines).toEqual([
      expect.stringContaining('A job failed, and is not tried again: the app stops'),
    ]);
  });

  it('holds a bounded number of mails and retries in memory, and logs what it drops', async () => {
    const app = await startAccounts();
    const background = app.nest.get(Background);
    times(2, () => void background.inTurn(pause().wait));
    const down = () => Promise.reject(new AuthException('auth_unavailable', 'Down.'));
    await Promise.all(times(1001, () => background.keepTrying('A job', down)));
    times(10_002, () => void app.nest.get(PasswordReset).send({ id: 1 }));
    expect(logs.lines).toEqual([
      expect.stringContaining('A job failed'),
      expect.stringContaining('mail was dropped'),
    ]);
    await expect.poll(() => app.types().filter((type) => type === 'mailFailed')).toHaveLength(2);
  });
});
