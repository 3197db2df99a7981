import { Injectable } from '@nestjs/common';
import { describe, expect, it } from 'vitest';
import { FormException } from '../../../src/accounts/index.js';
import {
  organizations,
  type ListQuery,
  type Membership,
  type OrganizationStore,
} from '../../../src/organizations/index.js';
import { sql } from '../../support/database.js';
import { SERIAL } from '../../support/tables.js';
import { BOB, seededDataSource } from '../../support/users.js';
import { CAT, newPassword } from '../accounts/support.js';
import { outcome, put, remove, startOrganizations } from './support.js';

/** It reads ids as loosely as MySQL does, and has four seats in each organisation. */
@Injectable()
class InMemory implements OrganizationStore {
  readonly names = new Map<number, string>();
  rows: Membership[] = [];

  async find(ids: unknown[]) {
    return ids.map(loosely).flatMap((id) => (this.names.has(id) ? { id, name: this.names.get(id)! } : []));
  }
  async create(name: string, owner: Omit<Membership, 'organizationId'>) {
    const id = this.names.size + 1;
    this.names.set(id, name);
    this.rows.push({ organizationId: id, ...owner });
    return { id, name };
  }
  async rename(id: any, name: string) {
    this.names.set(id, name);
  }
  async delete(id: any) {
    this.rows = this.rows.filter(({ organizationId }) => organizationId !== id);
    return this.names.delete(id);
  }
  async membership(id: unknown, user: unknown) {
    return (
      this.rows.find((one) => one.organizationId === loosely(id) && one.userId === loosely(user)) ?? null
    );
  }
  async members(id: unknown, { role, ...part }: ListQuery & { role?: string }) {
    return this.part('userId', part, (one) => one.organizationId === id && one.role === (role ?? one.role));
  }
  async membershipsOf(id: unknown, part: ListQuery) {
    return this.part('organizationId', part, (one) => one.userId === id);
  }
  async add(membership: Membership) {
    if ((await this.members(membership.organizationId, { limit: 4 })).length === 4)
      throw new FormException({ form: 'All seats are taken.' });
    this.rows.push(membership);
  }
  async update({ organizationId, userId, role }: Membership) {
    (await this.membership(organizationId, userId))!.role = role;
  }
  async remove({ organizationId, userId }: Membership) {
    this.rows.splice(this.rows.indexOf((await this.membership(organizationId, userId))!), 1);
  }
  private part(by: keyof Membership, { after = 0, limit }: ListQuery, test: (one: Membership) => boolean) {
    const all = this.rows.filter((one) => test(one) && Number(one[by]) > loosely(after));
    return all.sort((a, b) => Number(a[by]) - Number(b[by])).slice(0, limit);
  }
}

const loosely = (id: unknown) => parseInt(String(id));

describe("a store of the app's own", () => {
  it('needs no table, and is held to the same rules', async () => {
    const app = await startOrganizations({ store: InMemory }, {}, { dataSource: await seededDataSource() });
    const { id, url, owner, member, outsider } = await app.acme();
    expect((await member.get(`${url}/invoices`)).body).toEqual({
      organizationId: id,
      userId: member.id,
      role: 'member',
    });
    for (const path of [`${url}abc/invoices`, `/organizations/0${id}/members`])
      expect(outcome(await member.get(path))).toBe('404 not_found');
    expect(outcome(await remove(owner, `${url}/members/${owner.id}.0`))).toBe('404 not_found');
    expect(outcome(await remove(owner, `${url}/members/${owner.id}`))).toBe('422 last_owner');
    expect((await put(owner, `${url}/members/${member.id}`, { role: 'admin' })).body.role).toBe('admin');
    expect(outcome(await remove(outsider, url))).toBe('404 not_found');
    expect([outcome(await remove(owner, url)), (await member.get('/organizations')).body]).toEqual([204, []]);
  });

  it('may refuse a new member, whose link then still works', async () => {
    const app = await startOrganizations({ store: InMemory }, {}, { dataSource: await seededDataSource() });
    const { id, owner, outsider } = await app.acme();
    const [link, bob] = [await app.invite(owner, id, BOB.email), await app.login(BOB)];
    await app.organizations.add(id, outsider.user);
    expect((await bob.post(link)).body.message).toBe('All seats are taken.');
    await app.organizations.remove(id, outsider.user);
    expect(outcome(await bob.post(link))).toBe(200);
  });
});

describe('a refusal by that store', () => {
  async function start() {
    const app = await startOrganizations(
      { store: InMemory },
      {},
      { dataSource: await seededDataSource(), module: { providers: [InMemory] } },
    );
    return { app, store: app.nest.get(InMemory), ...(await app.acme()) };
  }
  const refuse = () => Promise.reject(new FormException({ form: 'No.' }));

  it('leaves a newcomer with their account, and a link that makes no second one', async () => {
    const { app, id, owner, outsider } = await start();
    const link = await app.invite(owner, id, CAT.email);
    await app.organizations.add(id, outsider.user);
    expect((await app.api().post(link, newPassword())).body.message).toBe('All seats are taken.');
    expect((await app.api().get(link)).body.next).toBe('log_in');
    await sql(app.dataSource, "UPDATE users SET email = 'moved@example.test' WHERE email = ?", CAT.email);
    expect(outcome(await app.api().post(link, newPassword()))).toBe('403 sign_up_closed');
  });

  it("leaves a member's invitations, and undoes half a hand-over", async () => {
    const { app, store, id, url, owner, admin } = await start();
    const link = await app.invite(admin, id, CAT.email);
    const update = store.update.bind(store);
    store.remove = refuse;
    store.update = (one) => (one.userId === owner.id || one.role === 'member' ? refuse() : update(one));
    const member = `${url}/members/${admin.id}`;
    for (const reply of [
      await remove(owner, member),
      await put(owner, member, { role: 'member' }),
      await owner.post(`${member}/hand-over`),
    ])
      expect(reply.body.message).toBe('No.');
    expect(store.rows.slice(0, 2).map(({ role }) => role)).toEqual(['owner', 'admin']);
    expect(outcome(await app.api().get(link))).toBe(200);
  });
});

describe('the option "tables"', () => {
  it("fits Jetstream's names", async () => {
    const dataSource = await seededDataSource();
    await sql(dataSource, `CREATE TABLE teams (id ${SERIAL}, title VARCHAR(20) NOT NULL UNIQUE)`);
    await sql(
      dataSource,
      `CREATE TABLE team_user (id ${SERIAL}, team_id INTEGER, user_id INTEGER, role VARCHAR(20), UNIQUE (team_id, user_id))`,
    );
    const tables = {
      organizations: { name: 'teams', columns: { name: 'title' } },
      memberships: { name: 'team_user', columns: { organizationId: 'team_id' } },
    };
    const app = await startOrganizations({ tables }, {}, { dataSource });
    const { id, url, admin, member } = await app.acme();
    expect((await admin.get('/organizations')).body).toEqual([{ id, name: 'Acme', role: 'admin' }]);
    expect((await admin.post('/organizations', { name: 'Acme' })).body.errors).toEqual({
      name: ['This is already taken.'],
    });
    await sql(dataSource, 'UPDATE team_user SET role = NULL WHERE user_id = ?', member.id);
    expect([
      outcome(await member.get(`${url}/invoices`)),
      outcome(await member.post(`${url}/invoices`)),
    ]).toEqual([200, '403 role_too_low']);
    expect((await admin.get(`${url}/members`)).body).toHaveLength(3);
  });

  it('stops start-up, and says what to do, if a table is missing or an option is wrong', async () => {
    await expect(startOrganizations({}, {}, { dataSource: await seededDataSource() })).rejects.toThrow(
      /organizations.*nestjs-gatehouse schema/s,
    );
    await expect(startOrganizations({ store: class {} as any })).rejects.toThrow(
      '"store" needs the method find()',
    );
    for (const [options, message] of [
      [{ role: ['a'] }, '"role" is no option'],
      [{ roles: ['a', 'a'] }, '"roles" must be a list of different names'],
      [
        { tables: { memberships: { columns: { user: 'x' } } } },
        '"tables.memberships.columns.user" is no option',
      ],
      [{ tables: {}, store: InMemory }, 'is not used beside "store"'],
    ] as const)
      expect(() => organizations(options as any)).toThrow(message);
  });
});
