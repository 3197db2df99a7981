import { expect, it } from 'vitest';
import { CAT, newPassword } from '../e2e/accounts/support.js';
import { startOrganizations } from '../e2e/organizations/support.js';
import { ANN, BOB } from '../support/users.js';
import { clientOf, keychain } from './support.js';

it.each(['cookies', 'a pair'])('founds, invites, joins, hands over and leaves with %s', async (kind) => {
  const app = await startOrganizations({}, { state: true });
  const client = () => clientOf(app.url, kind === 'cookies' ? {} : { storage: keychain() }).auth;
  const [ann, cat] = [client(), client()];
  await ann.login(ANN);
  const { id: organizationId } = (await ann.createOrganization({ name: 'Acme' })).data!;
  await ann.renameOrganization({ organizationId, name: 'Acme Ltd' });
  const { id: invitationId } = (await ann.sendInvitation({ organizationId, email: BOB.email })).data!;
  await ann.sendInvitation({ organizationId, email: CAT.email });
  await ann.withdrawInvitation({ organizationId, invitationId });
  expect((await ann.invitations({ organizationId })).data).toMatchObject([{ email: CAT.email }]);

  const token = (await app.linkTo(CAT.email)).split('/').pop()!;
  expect((await cat.invitation({ token })).data).toMatchObject({
    next: 'sign_up',
    organization: { name: 'Acme Ltd' },
  });
  expect((await cat.acceptInvitation({ token, ...newPassword() })).data).toEqual({ two_factor: false });
  expect((await cat.invitation({ token })).error!.code).toBe('invalid_link');
  await cat.switchOrganization({ id: organizationId });
  expect((await cat.currentOrganization()).data!.role).toBe('member');
  expect((await cat.fetch('/invoices')).status).toBe(200);
  expect((await cat.deleteOrganization({ organizationId })).error!.code).toBe('role_too_low');

  const [{ userId } = { userId: '' }] = (await ann.members({ organizationId, after: 1 })).data!;
  expect((await ann.setMemberRole({ organizationId, userId, role: 'admin' })).data!.email).toBe(CAT.email);
  await ann.handOverOrganization({ organizationId, userId });
  await ann.removeMember({ organizationId, userId: 1 });
  expect([(await ann.organizations()).data, (await cat.organizations()).data![0]!.role]).toEqual([
    [],
    'owner',
  ]);
});
