import { describe, expect, it } from 'vitest';
import { EmailVerification, PasswordReset, SignUp } from '../../../src/accounts/index.js';
import { LoginGates, Suspensions } from '../../../src/index.js';
import { ForbiddenException } from '@nestjs/common';
import { sql } from '../../support/database.js';
import { DAY, logs, travel } from '../../support/lifecycle.js';
import { bearer } from '../../support/pairs.js';
import { BOB, User } from '../../support/users.js';
import { CAT, newPassword, STRONG, who } from '../accounts/support.js';
import { deleteAccount, outcome, put, remove, startOrganizations } from './support.js';

const DEAD = '422 invalid_link';

describe('an invitation', () => {
  it('signs a newcomer up under the usual rules: verified, logged in, and with no second mail', async () => {
    const app = await startOrganizations();
    const { id, url, admin } = await app.acme();
    const link = await app.invite(admin, id, 'Cat@Example.test', 'admin');
    const cat = app.api();
    expect((await cat.get(link)).body).toEqual({
      email: CAT.email,
      organization: { id, name: 'Acme' },
      role: 'admin',
      sender: admin.email,
      next: 'sign_up',
    });
    expect((await cat.post(link, newPassword('password'))).body.errors).toHaveProperty('password');
    const joined = await cat.post(link, {
      ...newPassword(),
      name: 'Cat',
      email: 'other@example.test',
      role: 'owner',
    });
    expect([joined.status, joined.body]).toEqual([201, { two_factor: false }]);
    expect(outcome(await cat.get('/verified'))).toBe(200);
    expect((await cat.get(`${url}/members`)).body.at(-1)).toMatchObject({ email: CAT.email, role: 'admin' });
    expect((await admin.get(`${url}/invitations`)).body).toEqual([]);
    expect([outcome(await cat.get(link)), outcome(await cat.post(link))]).toEqual(['410 invalid_link', DEAD]);
    await app.close();
    expect(app.mails).toHaveLength(1);
  });

  it('gives a pair to a newcomer whose client asks for one', async () => {
    const app = await startOrganizations();
    const { id, url, owner } = await app.acme();
    const link = await app.invite(owner, id, CAT.email);
    const { body } = await app.api({ 'x-auth-client': 'token' }).post(link, newPassword());
    expect((await app.api(bearer(body.access_token)).get(`${url}/invoices`)).body.role).toBe('member');
  });

  it('is accepted by the user with that address alone, once they have logged in', async () => {
    const app = await startOrganizations();
    const { id, owner, outsider } = await app.acme();
    const link = await app.invite(owner, id, BOB.email);
    const guest = app.api();
    expect((await guest.get(link)).body.next).toBe('log_in');
    expect(outcome(await guest.post(link, newPassword()))).toBe('401 unauthenticated');
    expect(outcome(await outsider.post(link))).toBe('403 invitation_for_another');
    const bob = await app.login(BOB);
    expect(outcome(await bob.get('/verified'))).toBe('403 email_not_verified');
    expect((await bob.post(link)).body).toEqual({ id, name: 'Acme', role: 'member' });
    expect(outcome(await bob.get('/verified'))).toBe(200);
  });

  it('is not accepted by a look-alike of its address, nor sent to one that could not sign up', async () => {
    const app = await startOrganizations();
    const { id, url, owner, outsider } = await app.acme();
    await app.dataSource.getRepository(User).update(outsider.id, { email: '\u212aate@example.test' });
    expect(outcome(await outsider.post(await app.invite(owner, id, 'kate@example.test')))).toBe(
      '403 invitation_for_another',
    );
    expect(
      (await owner.post(`${url}/invitations`, { email: 'cat@example。test' })).body.errors,
    ).toHaveProperty('email');
  });

  it('takes an account that nobody had proved from whoever made it', async () => {
    const app = await startOrganizations();
    const { id, url, owner } = await app.acme();
    const squatted = { email: CAT.email, ...newPassword('squatter-knows-this') };
    await app.api().post('/register', squatted);
    const squatter = await app.login(squatted);
    const link = await app.invite(owner, id, CAT.email);
    const cat = app.api();
    expect((await cat.get(link)).body.next).toBe('set_password');
    expect((await squatter.post(link)).body.errors).toHaveProperty('password');
    expect(outcome(await cat.post(link, newPassword()))).toBe(201);
    expect([outcome(await cat.get(`${url}/invoices`)), await who(squatter)]).toEqual([200, 401]);
    expect((await app.api().post('/login', squatted)).status).toBe(422);
    await app.login({ email: CAT.email, password: STRONG });
  });

  it('changes no password, and still works, while a login gate refuses that account', async () => {
    const app = await startOrganizations();
    const { id, owner } = await app.acme();
    await app.api().post('/register', CAT);
    const link = await app.invite(owner, id, CAT.email);
    const open = app.nest.get(LoginGates).add(() => Promise.reject(new ForbiddenException()));
    expect((await app.api().post(link, newPassword('another-good-one-7'))).status).toBe(403);
    open();
    await app.login(CAT);
    expect((await app.api().get(link)).body.next).toBe('set_password');
  });

  it('makes one member of two requests at once', async () => {
    const app = await startOrganizations();
    const { id, owner } = await app.acme();
    const link = await app.invite(owner, id, CAT.email);
    const replies = await Promise.all([1, 2, 3].map(() => app.api().post(link, newPassword())));
    expect(replies.filter(({ status }) => status === 201)).toHaveLength(1);
    expect(Math.max(...replies.map(({ status }) => status))).toBeLessThan(500);
    expect(Object.keys(await app.rolesIn(id))).toHaveLength(4);
  });

  it('shows its sender neither the token nor whether the address has an account', async () => {
    const app = await startOrganizations();
    const { url, owner, member } = await app.acme();
    const send = (email: string) => owner.post(`${url}/invitations`, { email, role: 'member' });
    for (const email of [BOB.email, CAT.email])
      expect((await send(email)).body).toEqual({ id: expect.any(String), email, role: 'member' });
    const token = (await app.linkTo(CAT.email)).split('/').pop()!;
    const listed = await owner.get(`${url}/invitations`);
    expect(listed.body.map(({ email }: any) => email)).toEqual([BOB.email, CAT.email]);
    expect(listed.text + JSON.stringify(app.events) + logs.lines.join()).not.toContain(token);
    expect(outcome(await app.api().post(`/invitations/${listed.body[1].id}`, newPassword()))).toBe(DEAD);
    expect(outcome(await send(member.email.toUpperCase()))).toBe('422 already_member');
  });

  it('is sent, seen, replaced and withdrawn only within the rights of a role', async () => {
    const app = await startOrganizations();
    const { id, other, url, owner, admin, member, outsider } = await app.acme();
    const list = `${url}/invitations`;
    expect(outcome(await admin.post(list, { email: CAT.email, role: 'owner' }))).toBe('403 role_too_low');
    const link = await app.invite(owner, id, CAT.email, 'owner');
    const one = `/invitations/${(await admin.get(list)).body[0].id}`;
    const refused = [
      admin.post(list, { email: CAT.email, role: 'member' }),
      remove(admin, url + one),
      member.post(list, { email: BOB.email }),
      member.get(list),
      remove(member, url + one),
    ];
    expect(new Set((await Promise.all(refused)).map(outcome))).toEqual(new Set(['403 role_too_low']));
    expect(outcome(await remove(outsider, `/organizations/${other}${one}`))).toBe('404 not_found');
    expect((await app.api().get(link)).body.role).toBe('owner');
  });

  type Scene = Awaited<ReturnType<Awaited<ReturnType<typeof startOrganizations>>['acme']>> & {
    app: Awaited<ReturnType<typeof startOrganizations>>;
  };
  const endings: Record<string, (scene: Scene) => Promise<unknown>> = {
    'it is withdrawn': async ({ owner, url }) =>
      remove(owner, `${url}/invitations/${(await owner.get(`${url}/invitations`)).body[0].id}`),
    'it is replaced': ({ app, owner, id }) => app.invite(owner, id, CAT.email),
    'its sender is lowered, and raised again': async ({ app, id, admin }) => {
      for (const role of ['member', 'admin']) await app.organizations.setRole(id, admin.id, role);
    },
    'its sender is lowered by the app, and raised by us': async ({ app, id, admin }) => {
      await sql(app.dataSource, "UPDATE memberships SET role = 'member' WHERE user_id = ?", admin.id);
      await app.organizations.setRole(id, admin.id, 'admin');
    },
    'its sender leaves, and comes back': async ({ app, id, url, admin }) => {
      await remove(admin, `${url}/members/${admin.id}`);
      await app.organizations.add(id, admin.user, 'admin');
    },
    'its sender is suspended for a while': async ({ app, admin }) => {
      await app.nest.get(Suspensions).suspend(admin.user);
      await app.nest.get(Suspensions).lift(admin.user);
    },
    'its sender must choose a new password': ({ app, admin }) =>
      app.nest.get(PasswordReset).force(admin.user),
    'its sender deletes their account': ({ admin }) => deleteAccount(admin),
    "the app deletes its sender's row": ({ app, admin }) =>
      app.dataSource.getRepository(User).delete(admin.id),
    'the organisation is deleted': ({ owner, url }) => remove(owner, url),
    "the app deletes the organisation's row": ({ app, id }) =>
      sql(app.dataSource, 'DELETE FROM organizations WHERE id = ?', id),
    'a week has passed': async () => travel(7 * DAY + 1000),
  };

  it.each(Object.keys(endings))('is dead when %s', async (name) => {
    const app = await startOrganizations({}, {}, { auth: { suspension: true } });
    const acme = await app.acme();
    const link = await app.invite(acme.admin, acme.id, CAT.email, 'admin');
    expect(outcome(await app.api().get(link))).toBe(200);
    await endings[name]!({ ...acme, app });
    expect(outcome(await app.api().post(link, newPassword()))).toBe(DEAD);
    expect(await app.dataSource.getRepository(User).countBy({ email: CAT.email })).toBe(0);
  });

  it('outlasts a lowering that leaves its sender the right to send it', async () => {
    const app = await startOrganizations();
    const { id, url, owner, admin } = await app.acme();
    await app.invite(owner, id, BOB.email, 'owner');
    await app.invite(owner, id, CAT.email, 'member');
    await owner.post(`${url}/members/${admin.id}/hand-over`);
    expect((await admin.get(`${url}/invitations`)).body).toMatchObject([{ email: CAT.email }]);
  });

  it('does not bring back a member who was removed, nor change the role of one', async () => {
    const app = await startOrganizations();
    const { id, url, owner } = await app.acme();
    const bob = await app.login(BOB);
    const addBob = () => sql(app.dataSource, "INSERT INTO memberships VALUES (?, 2, 'admin')", id);
    const kept = await app.invite(owner, id, BOB.email);
    await addBob();
    await remove(owner, `${url}/members/2`);
    expect(outcome(await bob.post(kept))).toBe(DEAD);
    const link = await app.invite(owner, id, BOB.email);
    await addBob();
    expect((await bob.post(link)).body.role).toBe('admin');
  });
});

describe("an invitation's mail", () => {
  it('holds nothing that its sender has typed', async () => {
    const app = await startOrganizations();
    const spammer = await app.person('you-won');
    const { body } = await spammer.post('/organizations', { name: 'Claim it at prize.example <b>now</b>' });
    await app.invite(spammer, body.id, CAT.email);
    expect(JSON.stringify(app.mails)).not.toMatch(/prize|claim|you-won/i);
    const email = `${BOB.email}\nBcc: ${CAT.email}`;
    expect(
      (await spammer.post(`/organizations/${body.id}/invitations`, { email })).body.errors,
    ).toHaveProperty('email');
  });

  it('is sent only so often by one user, by one organisation and to one address', async () => {
    const limit = (n: number) => ({ limit: n, window: '1d' as const });
    const throttle = { invitationsByUser: limit(3), invitationsByOrganization: limit(5), mails: limit(2) };
    const app = await startOrganizations({}, { throttle });
    const { id, other, owner, admin, outsider } = await app.acme();
    const send = async (sender: typeof owner, to: unknown, names: string) => {
      const statuses = [];
      for (const name of names)
        statuses.push(
          (await sender.post(`/organizations/${String(to)}/invitations`, { email: `${name}@example.test` }))
            .status,
        );
      return statuses;
    };
    expect(await send(owner, id, 'abcd')).toEqual([201, 201, 201, 429]);
    expect(await send(admin, id, 'efg')).toEqual([201, 201, 429]);
    await app.invite(outsider, other, 'a@example.test');
    const link = await app.invite(outsider, other, 'a@example.test');
    expect(await send(outsider, other, 'a')).toEqual([429]);
    // The refused one has replaced nothing.
    expect(outcome(await app.api().get(link))).toBe(200);
  });

  it('reaches one address only so often from all senders, and comes only so often from one IP address', async () => {
    const throttle = { mails: { limit: 1 }, invitationsByVisitor: { limit: 7 } };
    const app = await startOrganizations({}, { throttle });
    const statuses = [];
    for (const [n, name] of 'aaaaabcd'.split('').entries()) {
      const sender = await app.person(`sender${n}`);
      const { id } = await app.organizations.create('Acme', sender.user);
      statuses.push(
        (await sender.post(`/organizations/${id}/invitations`, { email: `${name}@example.test` })).status,
      );
    }
    expect(statuses).toEqual([201, 201, 201, 201, 429, 201, 201, 429]);
  });

  it('leads to a page that names no sender, in an app where anybody can claim any address', async () => {
    const app = await startOrganizations({}, { emailVerification: false });
    const { id, owner } = await app.acme();
    expect((await app.api().get(await app.invite(owner, id, CAT.email))).body.sender).toBeNull();
  });

  it('goes to thirty colleagues in a row', async () => {
    const app = await startOrganizations();
    const { id, url, owner } = await app.acme();
    for (let n = 0; n < 30; n++) await app.invite(owner, id, `colleague${n}@example.test`);
    expect((await owner.get(`${url}/invitations`)).body).toHaveLength(30);
  });

  it('is not sent by an account that nobody has proved', async () => {
    const app = await startOrganizations();
    await app.api().post('/register', CAT);
    const cat = await app.login(CAT);
    const { id } = (await cat.post('/organizations', { name: 'Acme' })).body;
    expect(outcome(await cat.post(`/organizations/${id}/invitations`, BOB))).toBe('403 email_not_verified');
    await app.nest.get(EmailVerification).markVerified({ id: 3, email: CAT.email });
    await app.invite(cat, id, BOB.email);
  });

  it('does not exist in an app without mail, where all else works', async () => {
    const app = await startOrganizations(
      {},
      { mail: undefined, passwordReset: false, emailVerification: false },
    );
    const { url, owner, member } = await app.acme();
    expect(logs.lines.join()).toContain('has no invitations');
    expect(outcome(await owner.post(`${url}/invitations`, BOB))).toBe('404 not_found');
    expect(outcome(await put(owner, `${url}/members/${member.id}`, { role: 'admin' }))).toBe(200);
  });
});

describe('inviteOnly', () => {
  it.each(['organizations', 'registration'])(
    'on %s leaves an invitation as the only way to sign up',
    async (place) => {
      const create = ({ email, passwordHash }: any): unknown =>
        app.dataSource.getRepository(User).insert({ email, password: passwordHash });
      const app = await startOrganizations(
        { inviteOnly: place === 'organizations' },
        { registration: { create, inviteOnly: place === 'registration' }, state: true },
      );
      expect(outcome(await app.api().post('/register', CAT))).toBe('403 invitation_required');
      await expect(app.nest.get(SignUp).register(CAT)).rejects.toThrow('You need an invitation');
      expect((await app.pages().get('/register')).status).toBe(403);
      expect((await app.pages().get('/login')).text).not.toContain('/register');
      expect((await app.api().get('/user/state')).body.features).not.toHaveProperty('registration');

      expect(await app.invitations.send({ email: CAT.email })).toMatchObject({
        email: CAT.email,
        role: null,
      });
      const [link, cat] = [await app.linkTo(CAT.email), app.api()];
      expect(outcome(await cat.post(link, newPassword()))).toBe(201);
      expect([outcome(await cat.get('/verified')), (await cat.get('/organizations')).body]).toEqual([
        200,
        [],
      ]);
      expect([outcome(await cat.post(link)), await app.invitations.list()]).toEqual([DEAD, []]);
    },
  );

  it('makes no account in an app that has no sign-up', async () => {
    const app = await startOrganizations({}, { registration: false });
    const { id, owner } = await app.acme();
    const link = await app.invite(owner, id, CAT.email);
    expect(outcome(await app.api().post(link, newPassword()))).toBe('403 sign_up_closed');
    const cat = await app.person('cat');
    expect(await app.invitations.accept(link.split('/').pop()!, cat.user)).toEqual({
      organizationId: id,
      userId: cat.id,
      role: 'member',
    });
  });
});
