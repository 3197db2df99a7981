import { describe, expect, it, vi } from 'vitest';
import { AccountDeletion, EmailVerification, TwoFactor } from '../../src/accounts/index.js';
import { AuthException, UserRecords } from '../../src/index.js';
import { ACTIONS, startActions, withOrganization } from '../e2e/accounts/actions.js';
import { labelOf, ROUTES } from '../e2e/accounts/everything.js';
import { startAccounts, who } from '../e2e/accounts/support.js';
import { logs, MINUTE, travel } from '../support/lifecycle.js';
import { bearer } from '../support/pairs.js';
import { saboteur, STORE_STATES, whileStoreIs } from '../support/saboteur.js';
import { ANN, hashOf, seededDataSource, User } from '../support/users.js';

const soon = (message: string) => ({ message, interval: 5, timeout: 10_000 });

async function start() {
  const dataSource = await seededDataSource();
  const users = dataSource.getRepository(User);
  const app = await startAccounts(
    { profile: { fields: ['name'] }, deletion: { delete: ({ id }: User) => users.delete(id) } },
    { dataSource },
  );
  async function confirmedUser(id: number) {
    const email = `user${id}@example.test`;
    await users.insert({ id, email, password: hashOf(ANN.password) });
    const client = await app.login({ ...ANN, email });
    await client.post('/user/confirm-password', ANN);
    return { client, user: await users.findOneByOrFail({ email }) };
  }
  return { app, users, confirmedUser, during: saboteur(app) };
}

describe.each(['fails', 'lost', 'late'] as const)('whichever call goes wrong (%s)', (fault) => {
  it('a new address is stored, verified and told to the old one, or its link still works, and nobody is logged out', async () => {
    const { app, users, confirmedUser, during } = await start();
    for (let nth = 1, struck = 'none yet'; struck; nth++) {
      const { client, user } = await confirmedUser(nth + 10);
      const email = `new${nth}@example.test`;
      await client.send('PUT', '/user/profile-information', { body: { email } });
      const mail = () => app.mails.find(({ to }) => to === email);
      await expect.poll(mail, { interval: 2, timeout: 20_000 }).toBeDefined();
      const use = () => app.api().post(/\/email\/change\/\w+/.exec(mail()!.text)![0]);
      const result = await during(fault, nth, use);
      struck = result.struck;
      const what = `call ${nth}, ${struck}`;
      expect([204, 500, 503], what).toContain(result.reply.status);
      // The lock on the address may have stayed behind.
      travel(MINUTE);
      if (result.reply.status !== 204) await use();
      const row = await users.findOneByOrFail({ id: user.id });
      // A delete that lands after the request uses the link up, and the user asks for another.
      const mayBeSpent = fault === 'late' && struck === 'delete';
      expect(mayBeSpent ? [email, user.email] : [email], what).toContain(row.email);
      expect(await who(client), what).toBe(user.id);
      // Our own providers never let a write land late. After one that does, the user verifies the address anew.
      if (row.email !== email || (fault === 'late' && struck === 'updateColumn')) continue;
      await expect.poll(() => app.nest.get(EmailVerification).isVerified(row), soon(what)).toBe(true);
      await expect.poll(() => app.mails.some(({ to }) => to === user.email), soon(what)).toBe(true);
    }
  });

  it('a deletion ends all access and forgets the user, or leaves the account as it was', async () => {
    const { app, users, confirmedUser, during } = await start();
    for (let nth = 1, struck = 'none yet'; struck; nth++) {
      const { client, user } = await confirmedUser(nth + 10);
      await app.nest.get(TwoFactor).import(user, 'A'.repeat(32));
      const { plainText } = await app.auth.guard('api').issue(user, { name: 'script' });
      const result = await during(fault, nth, () => client.send('DELETE', '/user'));
      struck = result.struck;
      const what = `call ${nth}, ${struck}`;
      const isThere = await users.existsBy({ id: user.id });
      expect(isThere ? [500, 503] : [204, 500, 503], what).toContain(result.reply.status);
      const access = [await who(client), await app.api(bearer(plainText)).who('/api/me')];
      expect(access, what).toEqual(isThere ? [user.id, user.id] : [401, 401]);
      await expect.poll(() => app.nest.get(TwoFactor).isEnabled(user), soon(what)).toBe(isThere);
    }
  });
});

it('a deletion that is tried again spares a new user who has been given the id meanwhile', async () => {
  const { app, users, confirmedUser } = await start();
  const { user } = await confirmedUser(10);
  const next = { id: 10, email: 'next@example.test', password: hashOf(ANN.password) };
  vi.spyOn(app.nest.get(UserRecords), 'forget').mockImplementationOnce(async () => {
    await users.insert(next);
    await app.nest.get(TwoFactor).import(next, 'B'.repeat(32));
    throw new Error('down');
  });
  await app.nest.get(AccountDeletion).delete(user);
  await expect.poll(() => logs.lines.join(), soon('the log')).toContain('that id now has another name');
  expect(await app.nest.get(TwoFactor).isEnabled(next)).toBe(true);
});

it('has a case below for every route that changes something', () => {
  const names = ROUTES.filter(({ method }) => method !== 'GET').map(({ name }) => name);
  expect(Object.keys(ACTIONS).sort()).toEqual([...new Set(names)].sort());
});

describe.each(STORE_STATES)('while the store is %s', (state) => {
  it.each(Object.entries(ACTIONS))('%s works, or is a 503 that changes nothing', async (_, action) => {
    const app = await startActions();
    const act = await action.prepare(app);
    const before = await app.snapshot();
    const reply = await whileStoreIs(app, state, () => act().finally(() => app.settled()));
    if (action.worksIf?.includes(state)) return expect(reply.status, reply.text).toBeLessThan(400);
    expect([reply.status, await app.snapshot()]).toEqual([503, before]);
    expect(await who(app.ann)).toBe(1);
    expect((await act()).status).toBeLessThan(400);
  });

  it('every page and list is served', async () => {
    const app = await startActions();
    const browser = Object.assign(app.pages(), { cookies: app.ann.cookies });
    // The first time, this stores the id by which authenticators know Ann.
    await app.ann.get('/user/passkeys/options');
    const known = await withOrganization(app);
    travel(2 * MINUTE);
    // A provider's callback is a login, whatever its method.
    for (const route of ROUTES.filter(({ method, name }) => method === 'GET' && name !== 'callback'))
      for (const client of [browser, app.ann, app.pages()]) {
        const { status } = await whileStoreIs(app, state, () => client.get(app.pathOf(route, 'x', known)));
        expect(status, labelOf(route)).toBeLessThan(500);
      }
    expect(await who(app.ann)).toBe(1);
  });
});

it.each([false, true])('logs a browser out of a full store (remembered: %s)', async (isRemembered) => {
  const app = await startActions();
  const tab = await (
    await app.logIn({ ...ANN, ...(isRemembered && { remember: 'on' }) })
  ).open('/user/password');
  const copy = tab.browser.copy();
  if (isRemembered)
    tab.browser.cookies.delete([...copy.cookies.keys()].find((name) => name.includes('sid'))!);
  await whileStoreIs(app, 'full', () => tab.submit('Log out'));
  expect([tab.path, await who(tab.browser), await who(copy)]).toEqual(['/login', 401, 401]);
});

it("serves a guest's pages and the assets while the store is down", async () => {
  const app = await startActions();
  const ann = Object.assign(app.pages(), { cookies: app.ann.cookies });
  for (const method of ['get', 'list', 'create', 'put', 'replace', 'delete', 'increment'] as const)
    vi.spyOn(app.store, method).mockRejectedValue(new AuthException('auth_unavailable', 'Down.'));
  for (const path of ['/login', '/register', '/forgot-password', '/accounts.css'])
    expect((await app.pages().get(path)).status, path).toBe(200);
  for (const path of ['/forgot-password', '/accounts.css', '/passkeys.js'])
    expect((await ann.get(path)).status, path).toBe(200);
  expect((await ann.get('/user/password')).status).toBe(503);
});
