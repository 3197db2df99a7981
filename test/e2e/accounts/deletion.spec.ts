import type { Repository } from 'typeorm';
import { describe, expect, it } from 'vitest';
import { FormException, TwoFactor } from '../../../src/accounts/index.js';
import { logs } from '../../support/lifecycle.js';
import { ANN, BOB, seededDataSource, User } from '../../support/users.js';
import { startAccounts, submit, who } from './support.js';

type Remove = (users: Repository<User>, user: User) => unknown;

/** Ann has two logins, one of them confirmed, an API token and a second factor. */
async function start(remove: Remove) {
  const dataSource = await seededDataSource();
  const users = dataSource.getRepository(User);
  const app = await startAccounts(
    { deletion: { delete: (user: User) => remove(users, user) } },
    { dataSource },
  );
  const [ann, other] = [await app.login(), await app.login({ ...ANN, remember: true })];
  const row = await users.findOneByOrFail({ id: 1 });
  const { plainText } = await app.auth.guard('api').issue(row, { name: 'script' });
  await app.nest.get(TwoFactor).import(row, 'A'.repeat(32));
  await ann.post('/user/confirm-password', ANN);
  return {
    ...app,
    users,
    ann,
    other,
    access: async () => [
      await who(ann),
      await who(other),
      await app.api({ authorization: `Bearer ${plainText}` }).who('/api/me'),
    ],
    hasFactor: () => app.nest.get(TwoFactor).isEnabled(row),
  };
}

describe('deleting an account', () => {
  it.each<[string, Remove]>([
    ['remove()', (users, user) => users.remove(user)],
    ['softDelete()', (users, { id }) => users.softDelete(id)],
    ['anonymising', (users, { id }) => users.update(id, { email: 'gone', password: null })],
  ])('by %s ends all access, forgets the user and tells them', async (_, remove) => {
    const app = await start(remove);
    const bob = await app.login(BOB);
    expect((await app.ann.send('DELETE', '/user')).status).toBe(204);
    expect(await app.access()).toEqual([401, 401, 401]);
    expect(await app.hasFactor()).toBe(false);
    expect(await app.nextMail()).toMatchObject({ to: ANN.email, subject: 'Your account was deleted' });
    expect(app.events.find(({ type }) => type === 'accountDeleted')!.user).toMatchObject({ id: 1 });
    expect(await who(bob)).toBe(2);
  });

  it('needs a confirmed login and the method DELETE', async () => {
    const app = await start((users, user) => users.remove(user));
    expect((await app.api().send('DELETE', '/user')).status).toBe(401);
    expect((await app.other.send('DELETE', '/user')).status).toBe(423);
    expect((await app.ann.post('/user', { name: 'Annie' })).status).toBe(405);
    expect(await app.users.count()).toBe(2);
  });

  it('loses nothing when the app refuses', async () => {
    const app = await start(() => Promise.reject(new FormException({ form: 'Pay your bill first.' })));
    expect((await app.ann.send('DELETE', '/user')).body.message).toBe('Pay your bill first.');
    expect([...(await app.access()), await app.hasFactor()]).toEqual([1, 1, 1, true]);
    expect(app.mails).toEqual([]);
  });

  it('keeps the second factor of a user who can still log in, and says so', async () => {
    const app = await start(() => undefined);
    await app.ann.send('DELETE', '/user');
    expect([...(await app.access()), await app.hasFactor()]).toEqual([401, 401, 401, true]);
    expect(logs.lines.join()).toContain('still finds the user');
  });

  it('leads a browser through the confirmation to the login page', async () => {
    const app = await start((users, user) => users.remove(user));
    const bob = app.pages();
    await submit(bob, '/login', BOB);
    expect((await bob.get('/user/delete')).headers.location).toContain('/user/confirm-password');
    await submit(bob, '/user/confirm-password', BOB);
    expect((await bob.get('/user/delete')).text).toContain(BOB.email);
    expect((await submit(bob, '/user', { _method: 'DELETE' })).headers.location).toContain('/login');
    expect((await bob.get('/login')).text).toContain('Your account has been deleted.');
  });

  it('does not start without the function', async () => {
    await expect(startAccounts({ deletion: true as never })).rejects.toThrow('"deletion" needs { delete }');
  });
});
