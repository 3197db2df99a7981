import { describe, expect, it, vi } from 'vitest';
import { PasswordReset } from '../../../src/accounts/index.js';
import { memoryStore, Suspensions } from '../../../src/index.js';
import { TableStore } from '../../../src/organizations/table-store.js';
import { sql } from '../../support/database.js';
import { interrupter } from '../../support/interrupter.js';
import { pause, travel } from '../../support/lifecycle.js';
import { CAT } from '../accounts/support.js';
import { deleteAccount, outcome, remove, startOrganizations } from './support.js';

describe('a user who is deleting their account', () => {
  /** `work` waits before that write to the tables, until the deletion has ended or has had to wait for it. */
  async function deleteDuring(write: 'create' | 'add') {
    const app = await startOrganizations();
    const other = await startOrganizations({}, {}, { dataSource: app.dataSource });
    const [{ id, owner }, cat] = [await app.acme(), await app.person('cat')];
    const link = await app.invite(owner, id, cat.email, 'owner');
    const elsewhere = await other.login({ email: cat.email, password: cat.password });
    await elsewhere.post('/user/confirm-password', { password: cat.password });

    const [point, tables] = [pause(), app.nest.get(TableStore)];
    const real: (...args: any[]) => Promise<any> = tables[write].bind(tables);
    vi.spyOn(tables, write).mockImplementation((...args: unknown[]) =>
      point.wait().then(() => real(...args)),
    );
    const create = other.store.create.bind(other.store);
    vi.spyOn(other.store, 'create').mockImplementation(
      async (...args) => (await create(...args)) || (point.release(), false),
    );
    const joining = write === 'create' ? cat.post('/organizations', { name: 'Mine' }) : cat.post(link);
    await point.reached;
    const deleted = await remove(elsewhere, '/user').finally(point.release);
    const answers = [outcome(await joining), outcome(deleted)];
    const rows = await sql(app.dataSource, 'SELECT role FROM memberships WHERE user_id = ?', cat.id);
    return { answers, rows };
  }

  it('leaves no organisation without an owner by founding it at that moment', async () => {
    expect(await deleteDuring('create')).toEqual({
      answers: [201, '422 last_owner'],
      rows: [{ role: 'owner' }],
    });
  });

  it('leaves no membership behind by accepting an invitation at that moment', async () => {
    expect(await deleteDuring('add')).toEqual({ answers: [200, 204], rows: [] });
  });

  it('founds and joins nothing while the app removes their row', async () => {
    const point = pause();
    const app = await startOrganizations({}, { deletion: { delete: point.wait } });
    const [{ id, owner }, cat] = [await app.acme(), await app.person('cat')];
    const link = await app.invite(owner, id, cat.email);
    const deleting = deleteAccount(cat);
    await point.reached;
    const replies = [await cat.post('/organizations', { name: 'Mine' }), await cat.post(link)];
    point.release();
    await deleting;
    expect(replies.map(outcome)).toEqual(['404 not_found', '422 invalid_link']);
  });
});

describe('an invitation that is sent while its sender is being suspended', () => {
  async function start() {
    const lastingStore = memoryStore();
    const app = await startOrganizations({}, {}, { auth: { suspension: true, lastingStore } });
    const { id, url, admin } = await app.acme();
    const suspensions = app.nest.get(Suspensions);
    const afterLifting = async () => (
      await suspensions.lift(admin.user),
      app.invitations.list({ organization: id })
    );
    return { app, id, url, admin, suspensions, lastingStore, afterLifting };
  }

  it('is refused if the suspension comes between the guard and the invitation', async () => {
    const { app, url, admin, suspensions, afterLifting } = await start();
    const tables = app.nest.get(TableStore);
    const membership = tables.membership.bind(tables);
    vi.spyOn(tables, 'membership').mockImplementationOnce(async (...args) => {
      await suspensions.suspend(admin.user);
      travel(10);
      return membership(...args);
    });
    expect(outcome(await admin.post(`${url}/invitations`, CAT))).toBe('403 account_suspended');
    expect([await afterLifting(), app.mails]).toEqual([[], []]);
  });

  it('does not work after the suspension, at whichever step of that it comes', async () => {
    const { app, id, admin, suspensions, lastingStore, afterLifting } = await start();
    const during = interrupter({ store: lastingStore });
    const answers = new Set<string>();
    for (let nth = 1, isStruck = true; isStruck; nth++) {
      const send = async () => {
        travel(10);
        const sending = app.invitations.send({
          email: `new${nth}@example.test`,
          organization: id,
          by: admin.user,
        });
        answers.add(
          await sending.then(
            () => 'sent',
            ({ code }) => code,
          ),
        );
      };
      ({ isStruck } = await during(nth, send, () => suspensions.suspend(admin.user)));
      expect(await afterLifting(), `before call ${nth}`).toEqual([]);
    }
    expect([...answers]).toEqual(['sent', 'account_suspended']);
  });
});

it('refuses an invitation that a forced reset of its sender has overtaken', async () => {
  const app = await startOrganizations();
  const { id, url, admin } = await app.acme();
  const [point, tables] = [pause(), app.nest.get(TableStore)];
  const membership = tables.membership.bind(tables);
  vi.spyOn(tables, 'membership').mockImplementationOnce((...args) =>
    point.wait().then(() => membership(...args)),
  );
  const sending = admin.post(`${url}/invitations`, CAT);
  await point.reached;
  await app.nest.get(PasswordReset).force(admin.user);
  point.release();
  expect([outcome(await sending), await app.invitations.list({ organization: id })]).toEqual([
    '401 unauthenticated',
    [],
  ]);
});
