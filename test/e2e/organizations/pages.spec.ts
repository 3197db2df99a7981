import { describe, expect, it } from 'vitest';
import { en, ja } from '../../../src/organizations/texts.js';
import { BOB } from '../../support/users.js';
import { CAT, newPassword } from '../accounts/support.js';
import { Tab } from '../accounts/visitor.js';
import { startOrganizations, type Person } from './support.js';

async function start() {
  const app = await startOrganizations();
  const tabOf = (person?: Person, headers = {}) =>
    new Tab(Object.assign(app.pages(headers), person && { cookies: person.cookies }));
  return { app, tabOf, ...(await app.acme()) };
}

describe('the pages of organisations', () => {
  it('lead a founder from the first form to a colleague who has joined', async () => {
    const { app, tabOf, member } = await start();
    const tab = await tabOf(member).open('/organizations');
    expect((await tab.submit('Create', { name: '' })).text).toContain('Fill in this field.');
    expect((await tab.submit('Create', { name: 'Initech' })).text).toContain(
      'The organisation has been created. Initech',
    );
    await tab.follow('Invitations');
    expect((await tab.submit('Send an invitation', { email: 'cat', role: 'admin' })).reply.text).toMatch(
      /value="admin"[^>]*checked/,
    );
    await tab.submit('Send an invitation', { email: CAT.email, role: 'admin' });
    expect(tab.text).toContain(`on its way to ${CAT.email}`);

    const phone = await tabOf().open(await app.linkTo(CAT.email));
    expect(phone.text).toContain(`Initech Your role: Admin Invited by ${member.email}`);
    expect((await phone.submit('Create account and accept', newPassword('short'))).text).toContain(
      'Use at least 8',
    );
    await phone.submit('Create account and accept', newPassword());
    expect(phone.text).toContain('You have joined this organisation. Initech');
    expect(app.mails.at(-1)!.text).toContain('for 7 days');
    expect((await phone.open('/invoices')).reply.body.role).toBe('admin');
    expect((await tab.follow('Members')).text).toContain(`${CAT.email} Admin`);
  });

  it('lead an invited user through the login, and back', async () => {
    const { app, tabOf, id, owner } = await start();
    const link = await app.invite(owner, id, BOB.email);
    const tab = await tabOf().open(link);
    await tab.submit('Log in to accept');
    await tab.submit('Log in', BOB);
    expect(tab.path).toBe(link);
    await tab.submit('Accept the invitation');
    expect(tab.text).toContain('You have joined this organisation. Acme');
    expect((await tab.open('/organizations')).text).toContain('Acme Member Current');
    expect([(await tab.open(link)).reply.status, tab.text]).toEqual([
      410,
      expect.stringContaining('no longer works'),
    ]);
  });

  it('lead somebody who is logged in to another account back to the invitation, and to no other site', async () => {
    const { app, tabOf, id, owner, outsider } = await start();
    const link = await app.invite(owner, id, CAT.email);
    const tab = await tabOf(outsider).open(link);
    const logOut = tab.form('Log out and continue');
    await tab.submit(logOut);
    expect([tab.path, tab.forms[0]!.button]).toEqual([link, 'Create account and accept']);
    const { location } = (await tab.send(logOut, { back_to: '' })).headers;
    for (const back_to of ['https://other.example/', '//other.example', '/\\other.example'])
      expect((await tab.send(logOut, { back_to })).headers.location).toBe(location);
  });

  it('change a role, hand over and leave, and show a refusal beside its form', async () => {
    const { app, tabOf, id, url, owner, admin, member } = await start();
    const tab = await tabOf(owner).open(`${url}/settings`);
    expect((await tab.submit('Leave')).text).toContain('An organisation needs an owner.');
    await tab.open(`${url}/members/${admin.id}`);
    await tab.submit('Change the role', { role: 'member' });
    await tab.open(`${url}/members/${member.id}`);
    const handOver = tab.form('Hand over');
    expect((await tab.submit(handOver)).text).toContain('You have handed the organisation over.');
    expect((await tab.open(handOver.action)).path).toBe(`${url}/members/${member.id}`);
    await tab.open(`${url}/settings`);
    expect((await tab.submit('Leave')).text).toContain(
      'You have left the organisation. You belong to none yet.',
    );
    expect(await app.rolesIn(id)).toEqual({ [admin.id]: 'member', [member.id]: 'owner' });
  });

  it('offer each role only what it may do', async () => {
    const { app, tabOf, id, owner, admin, member } = await start();
    await app.invite(owner, id, CAT.email, 'owner');
    const buttons = async (person: Person) => {
      const tabs = (await (await tabOf(person).open('/organizations')).crawl()).filter(({ path }) =>
        path.startsWith('/organizations/'),
      );
      expect(new Set(tabs.map(({ reply }) => reply.status))).toEqual(new Set([200]));
      return [...new Set(tabs.flatMap(({ forms }) => forms.map(({ button }) => button)))].sort().join();
    };
    expect(await buttons(member)).toBe('Leave,Log out');
    expect(await buttons(admin)).toBe('Change the role,Leave,Log out,Remove,Send an invitation');
    expect(await buttons(owner)).toBe(
      'Change the role,Delete for good,Hand over,Leave,Log out,Remove,Rename,Send an invitation,Withdraw',
    );
  });

  it('keep a name as text, in Japanese too', async () => {
    const { app, tabOf, id, owner } = await start();
    await app.organizations.rename(id, '"><script>alert(1)</script>{app}');
    const link = await app.invite(owner, id, CAT.email);
    const japanese = { 'accept-language': 'ja' };
    const own = (await (await tabOf(owner, japanese).open('/organizations')).crawl()).filter(({ path }) =>
      path.startsWith('/organizations'),
    );
    for (const { path, reply, text } of [...own, await tabOf(undefined, japanese).open(link)]) {
      expect(reply.text, path).toContain('&quot;&gt;&lt;script&gt;alert(1)&lt;/script&gt;{app}');
      expect(reply.text, path).not.toContain('<script>alert');
      expect(
        Object.keys(en).filter((key) => text.includes(key)),
        path,
      ).toEqual([]);
      expect(text, path).toMatch(/組織/);
    }
    const placeholders = (texts: object) =>
      Object.values(texts).map((text) => text.match(/\{\w+\}/g)?.sort());
    expect(placeholders(ja)).toEqual(placeholders(en));
  });
});
