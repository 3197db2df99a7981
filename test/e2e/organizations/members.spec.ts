import { describe, expect, it } from 'vitest';
import { AccountDeletion, FormException } from '../../../src/accounts/index.js';
import { AuthEvents, sessionGuard } from '../../../src/index.js';
import { run } from '../../support/app.js';
import { actAs } from '../../support/impersonation.js';
import { sql } from '../../support/database.js';
import { logs, pause } from '../../support/lifecycle.js';
import { User } from '../../support/users.js';
import { CAT, own } from '../accounts/support.js';
import { deleteAccount, GUARDS, MembershipRow, outcome, put, remove, startOrganizations } from './support.js';

describe('an organisation', () => {
  it('is founded, listed, renamed and deleted by its owner', async () => {
    const app = await startOrganizations();
    const olga = await app.person('olga');
    const made = await olga.post('/organizations', { name: '  Acme  ', id: 99, role: 'member' });
    expect([made.status, made.body]).toEqual([201, { id: 1, name: 'Acme', role: 'owner' }]);
    expect((await put(olga, '/organizations/1', { name: '株式会社アクメ' })).body.name).toBe(
      '株式会社アクメ',
    );
    expect((await olga.get('/organizations')).body).toEqual([
      { id: 1, name: '株式会社アクメ', role: 'owner' },
    ]);
    expect(outcome(await remove(olga, '/organizations/1'))).toBe(204);
    expect((await olga.get('/organizations')).body).toEqual([]);
    expect(await app.rolesIn(1)).toEqual({});
    expect(app.types().filter((type) => type.startsWith('organization'))).toEqual([
      'organizationCreated',
      'organizationRenamed',
      'organizationDeleted',
    ]);
  });

  it('refuses a name that is empty, too long, on two lines or turned backwards', async () => {
    const app = await startOrganizations();
    const olga = await app.person('olga');
    for (const name of [
      undefined,
      '',
      ' \u200b',
      ['Acme'],
      'x'.repeat(101),
      'a\nb',
      'a\0b',
      'a\u202eb',
      'a\ud800',
    ]) {
      const { status, body } = await olga.post('/organizations', { name });
      expect([status, Object.keys(body.errors)], JSON.stringify(name)).toEqual([422, ['name']]);
    }
    expect((await olga.get('/organizations')).body).toEqual([]);
  });

  it('is renamed and deleted by nobody but an owner', async () => {
    const app = await startOrganizations();
    const { url, admin, member, outsider } = await app.acme();
    const tries = [admin, member, outsider, app.api()].map(async (one) => [
      outcome(await put(one, url, { name: 'Mine' })),
      outcome(await remove(one, url)),
    ]);
    expect((await Promise.all(tries)).map((both) => [...new Set(both)].join())).toEqual([
      '403 role_too_low',
      '403 role_too_low',
      '404 not_found',
      '401 unauthenticated',
    ]);
  });

  it('is not deleted by a POST that names no method', async () => {
    const app = await startOrganizations();
    const { id, url, owner, member } = await app.acme();
    expect([
      outcome(await owner.post(url)),
      outcome(await owner.post(`${url}/members/${member.id}`)),
    ]).toEqual(['422 validation_failed', '422 validation_failed']);
    expect(Object.keys(await app.rolesIn(id))).toHaveLength(3);
  });

  it('stays whole while a table of the app refers to it', async () => {
    const app = await startOrganizations();
    const { id, url, owner } = await app.acme();
    await sql(
      app.dataSource,
      'CREATE TABLE invoices (organization_id INTEGER, FOREIGN KEY (organization_id) REFERENCES organizations (id))',
    );
    await sql(app.dataSource, 'INSERT INTO invoices VALUES (?)', id);
    expect(outcome(await remove(owner, url))).toBe('409 still_in_use');
    expect(Object.keys(await app.rolesIn(id))).toHaveLength(3);
  });

  it('inherits no member from an earlier one with its id', async () => {
    const app = await startOrganizations();
    const olga = await app.person('olga');
    await sql(app.dataSource, "INSERT INTO memberships VALUES (1, 2, 'owner')");
    await olga.post('/organizations', { name: 'Acme' });
    expect(await app.rolesIn(1)).toEqual({ [olga.id]: 'owner' });
  });

  it('can be founded only so often by one user', async () => {
    const app = await startOrganizations({}, { throttle: { newOrganizations: { limit: 2, window: '1d' } } });
    const olga = await app.person('olga');
    const statuses = [];
    for (const name of ['A', 'B', 'C']) statuses.push((await olga.post('/organizations', { name })).status);
    expect(statuses).toEqual([201, 201, 429]);
  });

  it('answers 404 to an id of any shape, on every route', async () => {
    const app = await startOrganizations();
    const { id, other, url, owner, member } = await app.acme();
    const shapesOf = (n: unknown) =>
      ['0#', '#.0', '#%20', '%20#', '#abc', '#e0', '-#', '%2B#', '#%00', "#'--", '0x#', '#,#'].map((shape) =>
        shape.replaceAll('#', String(n)),
      );
    const odd = ['9'.repeat(30), '4294967297', 'null', 'NaN', '__proto__', '%F0%9F%98%80', '%EF%BC%91'];
    for (const bad of [...shapesOf(id), ...odd, String(other)]) {
      const base = `/organizations/${bad}`;
      const replies = await Promise.all([
        ...['members', 'invitations', 'settings', 'invoices'].map((end) => owner.get(`${base}/${end}`)),
        put(owner, base, { name: 'Mine' }),
        remove(owner, base),
        owner.post(`${base}/invitations`, { email: CAT.email }),
        remove(owner, `${base}/members/${member.id}`),
        put(owner, '/user/current-organization', { id: decodeURIComponent(bad) }),
      ]);
      expect(new Set(replies.map(outcome)), bad).toEqual(new Set(['404 not_found']));
    }
    for (const bad of [...shapesOf(member.id), ...odd]) {
      const replies = await Promise.all([
        put(owner, `${url}/members/${bad}`, { role: 'admin' }),
        remove(owner, `${url}/members/${bad}`),
        owner.post(`${url}/members/${bad}/hand-over`),
        remove(owner, `${url}/invitations/${bad}`),
      ]);
      expect(new Set(replies.map(outcome)), bad).toEqual(new Set(['404 not_found']));
      expect((await owner.get(`${url}/members?after=${bad}`)).status, bad).toBe(200);
    }
  });
});

describe('roles', () => {
  const ROLES = ['owner', 'admin', 'editor', 'member'];

  it('let each manage those below it, and give none above it', async () => {
    const app = await startOrganizations({ roles: ROLES });
    const [keeper, actor, target] = [
      await app.person('kim'),
      await app.person('al'),
      await app.person('tom'),
    ];
    const { id } = await app.organizations.create('Acme', keeper.user);
    for (const one of [actor, target]) await app.organizations.add(id, one.user);
    const allowed: string[] = [];
    for (const own of ROLES)
      for (const from of ROLES) {
        const given = [];
        for (const to of [...ROLES, 'gone']) {
          await app.organizations.setRole(id, actor.id, own);
          await app.organizations.add(id, target.user);
          await app.organizations.setRole(id, target.id, from);
          const url = `/organizations/${id}/members/${target.id}`;
          const { status } = await (to === 'gone' ? remove(actor, url) : put(actor, url, { role: to }));
          expect([(await app.rolesIn(id))[target.id] ?? 'gone', status < 300 || status]).toEqual(
            status < 300 ? [to, true] : [from, 403],
          );
          if (status < 300) given.push(to);
        }
        if (given.length > 0) allowed.push(`${own} makes ${from}: ${given.join(' ')}`);
      }
    expect(allowed).toEqual([
      ...ROLES.map((from) => `owner makes ${from}: owner admin editor member gone`),
      'admin makes editor: admin editor member gone',
      'admin makes member: admin editor member gone',
      'editor makes member: editor member gone',
    ]);
  });

  it('let anybody step down or leave, and nobody raise themselves', async () => {
    const app = await startOrganizations();
    const { id, url, owner, admin, member } = await app.acme();
    expect(outcome(await put(admin, `${url}/members/${admin.id}`, { role: 'owner' }))).toBe(
      '403 role_too_low',
    );
    expect(outcome(await put(member, `${url}/members/${member.id}`, { role: 'admin' }))).toBe(
      '403 role_too_low',
    );
    expect((await put(admin, `${url}/members/${admin.id}`, { role: 'member' })).body).toEqual({
      userId: admin.id,
      email: admin.email,
      role: 'member',
    });
    expect(outcome(await remove(member, `${url}/members/${member.id}`))).toBe(204);
    expect(await app.rolesIn(id)).toEqual({ [owner.id]: 'owner', [admin.id]: 'member' });
    expect(app.events.at(-1)).toMatchObject({
      type: 'memberLeft',
      data: { organizationId: id, role: 'member' },
    });
  });

  it('are taken only as they are listed', async () => {
    const app = await startOrganizations();
    const { url, owner, member } = await app.acme();
    for (const role of [undefined, '', 'Admin', 'admin ', 'admin,owner', 'constructor', ['admin']])
      expect((await put(owner, `${url}/members/${member.id}`, { role })).body.errors).toHaveProperty('role');
  });

  it('rank a stored role that is not listed below all others', async () => {
    const app = await startOrganizations();
    const { url, admin, member } = await app.acme();
    await sql(app.dataSource, "UPDATE memberships SET role = 'Owner' WHERE user_id = ?", member.id);
    expect(outcome(await member.get(`${url}/invoices`))).toBe(200);
    expect(outcome(await member.post(`${url}/invoices`))).toBe('403 role_too_low');
    expect(outcome(await put(member, `${url}/members/${member.id}`, { role: 'member' }))).toBe(
      '403 role_too_low',
    );
    expect(outcome(await remove(admin, `${url}/members/${member.id}`))).toBe(204);
  });
});

describe('the last owner', () => {
  it('cannot leave, be lowered or delete their account until they have handed over', async () => {
    const app = await startOrganizations();
    const { id, url, owner, admin, member } = await app.acme();
    expect(outcome(await remove(owner, `${url}/members/${owner.id}`))).toBe('422 last_owner');
    expect(outcome(await put(owner, `${url}/members/${owner.id}`, { role: 'admin' }))).toBe('422 last_owner');
    expect(outcome(await deleteAccount(owner))).toBe('422 last_owner');
    await expect(app.organizations.remove(id, owner.user)).rejects.toMatchObject({ code: 'last_owner' });
    await expect(app.nest.get(AccountDeletion).delete(owner.user)).rejects.toThrow(/only owner/);
    expect(outcome(await admin.post(`${url}/members/${member.id}/hand-over`))).toBe('403 role_too_low');
    expect(outcome(await owner.post(`${url}/members/${owner.id}/hand-over`))).toBe('422 validation_failed');

    expect((await owner.post(`${url}/members/${member.id}/hand-over`)).body.role).toBe('owner');
    expect(await app.rolesIn(id)).toEqual({ [owner.id]: 'admin', [admin.id]: 'admin', [member.id]: 'owner' });
    expect(outcome(await deleteAccount(owner))).toBe(204);
    expect(await app.rolesIn(id)).toEqual({ [admin.id]: 'admin', [member.id]: 'owner' });
  });

  it('stays when two owners go at once, in any way and on two instances', async () => {
    const first = await startOrganizations();
    const second = await startOrganizations({}, {}, { dataSource: first.dataSource });
    const ways = ['leave', 'lower', 'oust', 'delete'] as const;
    for (const [round, pair] of ways.flatMap((a, index) => ways.slice(index).map((b) => [a, b])).entries()) {
      const people = [await first.person(`a${round}`), await second.person(`b${round}`)];
      const { id } = await first.organizations.create('Acme', people[0]!.user);
      await first.organizations.add(id, people[1]!.user, 'owner');
      for (const one of people) await one.post('/user/confirm-password', { password: one.password });
      const replies = people.map((one, index) => {
        const url = `/organizations/${id}/members/${(pair[index] === 'oust' ? people[1 - index]! : one).id}`;
        if (pair[index] === 'delete') return remove(one, '/user');
        return pair[index] === 'lower' ? put(one, url, { role: 'member' }) : remove(one, url);
      });
      const statuses = (await Promise.all(replies)).map(({ status }) => status);
      const owners = (await first.organizations.members(id)).filter(
        ({ role, user }) => user && role === 'owner',
      );
      expect([owners.length, Math.max(...statuses) < 500], pair.join()).toEqual([1, true]);
    }
  });

  it('is not replaced by one whose deletion is under way, although their second try has failed', async () => {
    const slow = pause();
    let calls = 0;
    const deletion = {
      delete: () => (++calls === 1 ? slow.wait() : Promise.reject(new FormException({ form: 'Again?' }))),
    };
    const app = await startOrganizations({}, { deletion });
    const { id, url, owner, admin } = await app.acme();
    await app.organizations.setRole(id, admin.user, 'owner');
    const first = deleteAccount(admin);
    await slow.reached;
    expect((await remove(admin, '/user')).body.message).toBe('Again?');
    expect(outcome(await remove(owner, `${url}/members/${owner.id}`))).toBe('422 last_owner');
    slow.release();
    await first;
  });

  it('is not replaced by an owner whose account is gone', async () => {
    const app = await startOrganizations();
    const { id, url, owner, admin } = await app.acme();
    await app.organizations.setRole(id, admin.user, 'owner');
    await app.dataSource.getRepository(User).softDelete(admin.id);
    expect(outcome(await remove(owner, `${url}/members/${owner.id}`))).toBe('422 last_owner');
    expect(outcome(await owner.post(`${url}/members/${admin.id}/hand-over`))).toBe('422 validation_failed');
    expect((await owner.get(`${url}/members`)).body[1]).toEqual({
      userId: admin.id,
      email: null,
      role: 'owner',
    });
    expect(outcome(await remove(owner, `${url}/members/${admin.id}`))).toBe(204);
  });

  it('counts again as soon as the app has refused to delete them', async () => {
    const refuse = () => Promise.reject(new FormException({ form: 'Pay first.' }));
    const app = await startOrganizations({}, { deletion: { delete: refuse } });
    const { id, url, owner, admin } = await app.acme();
    await app.organizations.setRole(id, admin.user, 'owner');
    expect((await deleteAccount(admin)).body.message).toBe('Pay first.');
    expect(outcome(await remove(owner, `${url}/members/${owner.id}`))).toBe(204);
    expect((await app.rolesIn(id))[admin.id]).toBe('owner');
  });

  it('is named in the log if the app forgets them, and nobody is raised in their place', async () => {
    const app = await startOrganizations();
    const { id, owner, admin, member } = await app.acme();
    await app.auth.forgetUser(owner.user);
    expect(await app.rolesIn(id)).toEqual({ [admin.id]: 'admin', [member.id]: 'member' });
    expect(logs.lines.join()).toContain(`the last owner of the organisation ${id}`);
  });
});

describe('a list of members', () => {
  it('comes in parts that leave nobody out, and finds one by address', async () => {
    const app = await startOrganizations();
    const { id, url, member, outsider } = await app.acme();
    const more = Array.from({ length: 230 }, (_, n) => ({
      organization_id: Number(id),
      user_id: 1000 + n,
      role: 'member',
    }));
    await app.dataSource.getRepository(MembershipRow).insert(more);
    const parts = [];
    for (let next: string | undefined = `${url}/members`; next;) {
      const { body, headers } = await member.get(next);
      parts.push(body.map(({ userId }: any) => userId));
      next = /(\/organizations.*)>; rel="next"/.exec(String(headers.link))?.[1];
    }
    expect(parts.map(({ length }) => length)).toEqual([100, 100, 33]);
    expect(new Set(parts.flat()).size).toBe(233);
    expect((await member.get(`${url}/members?email=MIA@example.test`)).body).toMatchObject([
      { userId: member.id },
    ]);
    for (const email of [outsider.email, 'nobody@example.test', '%00'])
      expect((await member.get(`${url}/members?email=${email}`)).body).toEqual([]);
    expect(outcome(await member.get(`${url}/members?page=2`))).toBe('422 validation_failed');
  });
});

describe("the app's own code", () => {
  it('lets an impersonator change nothing through the services', async () => {
    const impersonation = { allow: () => true };
    const app = await startOrganizations(
      {},
      {},
      { auth: { guards: { ...GUARDS, web: sessionGuard({ provider: 'users', impersonation }) } } },
    );
    const { id, other, owner, member, outsider } = await app.acme();
    const token = (await app.invite(outsider, other, owner.email)).split('/').pop()!;
    await actAs(own(member), owner.id);
    const by = { by: owner.user };
    for (const change of [
      () => app.organizations.setRole(id, member.id, 'owner', by),
      () => app.organizations.delete(id, by),
      () => app.invitations.send({ email: CAT.email, ...by }),
      () => app.invitations.accept(token, owner.user),
    ])
      expect(outcome(await run(own(member), change as () => Promise<unknown>))).toBe('403 impersonating');
  });

  it('keeps an organisation that it makes at sign-up', async () => {
    const create = async ({ email, passwordHash }: any): Promise<unknown> =>
      app.organizations.create(
        'Personal',
        await app.dataSource.getRepository(User).save({ email, password: passwordHash }),
      );
    const app = await startOrganizations({}, { registration: { create }, emailVerification: false });
    const cat = app.api();
    await cat.post('/register', CAT);
    expect((await cat.get('/organizations')).body).toEqual([{ id: 1, name: 'Personal', role: 'owner' }]);
  });

  it('may change an organisation from a listener of its events', async () => {
    const app = await startOrganizations();
    const { id, url, owner, member } = await app.acme();
    app.nest
      .get(AuthEvents)
      .on('memberLeft', ({ data }) => app.organizations.rename(data!.organizationId as number, 'Smaller'));
    await remove(member, `${url}/members/${member.id}`);
    expect((await owner.get('/organizations')).body).toEqual([{ id, name: 'Smaller', role: 'owner' }]);
  });

  it("gets an error, not the app's rights, for a `by` that is empty", async () => {
    const app = await startOrganizations();
    const { id, member } = await app.acme();
    await expect(app.organizations.remove(id, member.id, { by: undefined })).rejects.toThrow(
      '"by" must be a user',
    );
  });
});
