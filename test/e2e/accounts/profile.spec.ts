import { describe, expect, it } from 'vitest';
import { Profile, type AccountsOptions } from '../../../src/accounts/index.js';
import type { Browser } from '../../support/browser.js';
import { sql } from '../../support/database.js';
import { HOUR, travel } from '../../support/lifecycle.js';
import { ANN, BOB, seededDataSource, User } from '../../support/users.js';
import { linkOf, newPassword, startAccounts, STRONG, submit, visible, who } from './support.js';

const PATH = '/user/profile-information';
const NEW = 'ann@new.test';
const put = (client: Browser, body: object) => client.send('PUT', PATH, { body });

async function start(options: AccountsOptions = {}) {
  const app = await startAccounts({ profile: { fields: ['name'] }, ...options });
  const confirmed = async (user = ANN) => {
    const client = await app.login(user);
    await client.post('/user/confirm-password', user);
    return client;
  };
  return {
    ...app,
    confirmed,
    row: (id = 1) => app.dataSource.getRepository(User).findOneByOrFail({ id }),
    use: (token: string) => app.api().post(`/email/change/${token}`),
    /** Ann asks for the new address. */
    async ask() {
      const ann = await confirmed();
      await put(ann, { email: NEW });
      return { ann, token: await app.nextToken() };
    },
  };
}

describe('the profile', () => {
  it('stores the listed fields and no others, without a confirmation', async () => {
    const app = await start();
    const ann = await app.login();
    const reply = await put(ann, { name: ' Annie ', email: 'ANN@example.test', role: 9, id: 2 });
    expect([reply.status, reply.body]).toEqual([200, { pendingEmail: null }]);
    expect(await app.row()).toMatchObject({ name: 'Annie', role: 1, email: ANN.email });
    expect((await ann.get(PATH)).body).toEqual({ name: 'Annie', email: ANN.email, pendingEmail: null });
    expect(app.events.find(({ type }) => type === 'profileUpdated')!.user).toMatchObject({ name: 'Annie' });
    expect((await put(app.api(), { name: 'X' })).status).toBe(401);
  });

  it('refuses all bad fields at once, and stores nothing', async () => {
    const app = await start({
      profile: {
        fields: ['name', 'user_code', { name: 'role', label: 'Role', type: 'number' }],
        validate: ({ user_code }) => ({
          user_code: user_code!.startsWith('U') ? undefined : 'Start with U.',
        }),
      },
    });
    const ann = await app.login();
    const { status, body } = await put(ann, { name: '', user_code: 'X', role: 'high', email: 'no' });
    expect([status, Object.keys(body.errors).sort()]).toEqual([422, ['email', 'name', 'role', 'user_code']]);
    expect((await put(ann, { name: 'A\0', role: 3 })).status).toBe(422);
    expect(await app.row()).toMatchObject({ name: 'Ann', role: 1 });
  });

  it('stores dates and numbers, and refuses what a column cannot hold', async () => {
    const dataSource = await seededDataSource();
    for (const column of ['born DATE', 'height INTEGER', 'initials VARCHAR(3)'])
      await sql(dataSource, `ALTER TABLE users ADD ${column}`);
    const typed = (name: string, type: string) => ({ name, label: name, type, required: false });
    const fields = [typed('born', 'date'), typed('height', 'number'), 'initials'];
    const ann = await (
      await startAccounts({ profile: { fields } }, { dataSource, provider: 'database' })
    ).login();
    await put(ann, { born: '2001-12-31', height: 170 });
    expect((await ann.get(PATH)).body).toMatchObject({ born: '2001-12-31', height: '170' });
    expect((await put(ann, { born: '2001-02-30' })).status).toBe(422);
    for (const body of [{ initials: 'ABCD' }, { height: 1e12 }, { height: 1.5 }])
      expect((await put(ann, body)).status, JSON.stringify(body)).toBeLessThan(500);
    await put(ann, { born: '', height: '' });
    expect((await ann.get(PATH)).body).toMatchObject({ born: '', height: '' });
  });

  it('takes a box that a form leaves out as not ticked', async () => {
    const app = await start({ profile: { fields: [{ name: 'active', label: 'Active', type: 'checkbox' }] } });
    const ann = app.pages();
    await submit(ann, '/login', ANN);
    expect((await ann.get(PATH)).text).toMatch(/name="active"[^>]*checked/);
    await submit(ann, PATH, { _method: 'PUT', email: ANN.email });
    expect((await app.row()).active).toBe(0);
  });

  it('asks for a confirmation before a new user name, and gives a name to one user only', async () => {
    const app = await start({ username: 'user_code', profile: { fields: ['user_code'] } });
    const [ann, bob] = [
      await app.login({ ...ANN, user_code: 'U001' }),
      await app.login({ ...BOB, user_code: 'U002' }),
    ];
    expect((await put(ann, { user_code: 'U777' })).status).toBe(423);
    await ann.post('/user/confirm-password', ANN);
    await bob.post('/user/confirm-password', BOB);
    const replies = await Promise.all([ann, bob].map((client) => put(client, { user_code: 'U777' })));
    expect(replies.map(({ status }) => status).sort((a, b) => a - b)).toEqual([200, 422]);
  });

  it.each([
    ['password', 'must not edit'],
    ['id', 'must not edit'],
    ['email_verified_at', 'must not edit'],
    ['nickname', 'no column'],
  ])('does not start with the field %s', async (name, message) => {
    await expect(start({ profile: { fields: [name] } })).rejects.toThrow(message);
  });

  it('keeps the address as it is in an app without mail', async () => {
    const app = await start({ mail: undefined, passwordReset: false, emailVerification: false });
    expect((await put(await app.confirmed(), { email: NEW })).body.errors).toHaveProperty('email');
  });
});

describe('a change of address', () => {
  it('needs a confirmed identity, and changes nothing without', async () => {
    const app = await start();
    expect((await put(await app.login(), { name: 'Annie', email: NEW })).status).toBe(423);
    expect(await app.row()).toMatchObject({ name: 'Ann', email: ANN.email });
  });

  it('counts once its link is used, verifies the new address, and tells the old one', async () => {
    const app = await start();
    const { ann, token } = await app.ask();
    expect(app.mails[0]!.to).toBe(NEW);
    expect(linkOf(app.mails[0]!)).toContain('/email/change/');
    expect((await app.pages().get(`/email/change/${token}`)).text).toContain(NEW);
    expect((await app.row()).email).toBe(ANN.email);

    const reader = app.api();
    expect((await reader.post(`/email/change/${token}`)).status).toBe(204);
    expect(await who(reader)).toBe(401);
    expect(await app.nextMail()).toMatchObject({ to: ANN.email, subject: 'Your e-mail address was changed' });
    expect((await ann.get('/verified')).status).toBe(200);
    expect((await ann.get(PATH)).body).toMatchObject({ email: NEW, pendingEmail: null });
    expect(app.types()).toEqual(expect.arrayContaining(['emailChangeRequested', 'emailChanged']));
    expect((await app.use(token)).body.code).toBe('invalid_link');
    await app.login({ ...ANN, email: NEW });
  });

  it('looks the same for an address that has an account, and sends that no link', async () => {
    const app = await start();
    const ann = await app.confirmed();
    const seen = async (email: string) =>
      JSON.stringify([visible(await put(ann, { email })), (await ann.get(PATH)).body]).replaceAll(email, '');
    expect(await seen(BOB.email)).toBe(await seen('eve@example.test'));
    await Promise.all([app.nextMail(), app.nextMail()]);
    expect(app.mails.find(({ to }) => to === BOB.email)!.text).not.toContain('http');
  });

  it('is refused if another account has taken the address since, even a hidden one', async () => {
    const app = await start();
    const { token } = await app.ask();
    const users = app.dataSource.getRepository(User);
    await users.update(2, { email: NEW });
    expect((await app.use(token)).body.errors).toHaveProperty('email');
    await users.softDelete(2);
    expect((await app.use(token)).body.errors).toHaveProperty('email');
    expect((await app.row()).email).toBe(ANN.email);
  });

  type App = Awaited<ReturnType<typeof start>>;
  it.each<[string, (app: App, ann: Browser) => unknown]>([
    [
      'a new password',
      (_, ann) =>
        ann.send('PUT', '/user/password', { body: { current_password: ANN.password, ...newPassword() } }),
    ],
    [
      'a reset',
      async (app) => {
        await app.api().post('/forgot-password', ANN);
        await app.api().post('/reset-password', { token: await app.nextToken(), ...newPassword(STRONG) });
      },
    ],
    ['cancelling', (_, ann) => ann.send('DELETE', '/email/change')],
    ['asking for another address', (_, ann) => put(ann, { email: BOB.email })],
    ['an hour', () => travel(HOUR + 1000)],
  ])('is void after %s', async (_, step) => {
    const app = await start();
    const { ann, token } = await app.ask();
    await step(app, ann);
    expect((await app.use(token)).body.code).toBe('invalid_link');
    expect(await app.nest.get(Profile).pendingEmail(await app.row())).not.toBe(NEW);
  });

  it('voids the reset links in the old mailbox', async () => {
    const app = await start();
    const { token } = await app.ask();
    await app.api().post('/forgot-password', ANN);
    const reset = await app.nextToken();
    await app.use(token);
    expect((await app.api().post('/reset-password', { token: reset, ...newPassword() })).status).toBe(422);
  });

  it('is limited, so that nobody can mail strangers at will', async () => {
    const app = await start({ throttle: { mails: { limit: 1 } } });
    const { ann } = await app.ask();
    expect((await put(ann, { name: 'Annie', email: 'other@new.test' })).status).toBe(429);
    expect((await app.row()).name).toBe('Ann');
  });

  it('gives a browser its form back, as typed, after the confirmation', async () => {
    const app = await start();
    const ann = app.pages();
    await submit(ann, '/login', ANN);
    const sent = await submit(ann, PATH, { _method: 'PUT', name: '<Annie>', email: NEW });
    expect(sent.headers.location).toContain('/user/confirm-password');
    await submit(ann, '/user/confirm-password', ANN);
    const { text } = await ann.get(PATH);
    expect(text).toContain('value="&lt;Annie&gt;"');
    expect(text).toContain(`value="${NEW}"`);
  });
});
