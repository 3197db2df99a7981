import { Injectable } from '@nestjs/common';
import { AccountsException, FeatureLogins, FeatureUsers, FormException } from '../accounts/contract.js';
import type { AuthEventType } from '../index.js';
import { Changes } from './changes.js';
import { InvitationChecks, type InvitationLink } from './invitation-checks.js';
import { Members } from './members.js';
import { deadLink } from './refusals.js';
import type { Membership } from './store.js';
import { StoredInvitations, type StoredInvitation } from './stored-invitations.js';

/** Uses an invitation. */
@Injectable()
export class Joining {
  constructor(
    private readonly stored: StoredInvitations,
    private readonly checks: InvitationChecks,
    private readonly changes: Changes,
    private readonly members: Members,
    private readonly users: FeatureUsers,
    private readonly logins: FeatureLogins,
  ) {}

  async isFor({ invitation }: InvitationLink, user: object): Promise<boolean> {
    return (await this.stored.addressKeyOf(user)) === this.users.address(invitation.email).key;
  }

  /** An account that nobody had proved may be a stranger's, and so needs a new `password`. Gives the user as they are now. */
  async join(link: InvitationLink, given: object, password?: string) {
    if (!(await this.isFor(link, given))) throw forAnother();
    if (password === undefined && (await this.users.isUnproved(given)))
      throw new FormException({ password: 'error.required' });
    const joined = await link.ticket.spend(async () => {
      const user = await this.logins.proveAddress(given, password);
      return { user, membership: await this.#admit(link, user) };
    });
    if (!joined) throw deadLink();
    await this.tell('invitationAccepted', joined.user, link.invitation);
    return joined;
  }

  /** The address stays out of it: the audit log would keep that of somebody who never became a user. */
  tell(type: AuthEventType, user: object | undefined, { id, organizationId, role }: StoredInvitation) {
    const data = { invitationId: id, ...(organizationId !== null && { organizationId, role }) };
    return this.users.emit(type, user, { data });
  }

  async #admit({ ticket, organization }: InvitationLink, user: object): Promise<Membership | null> {
    // Again in the turn, since it may have been withdrawn meanwhile.
    const current = async () => (await this.checks.behind(ticket)) ?? Promise.reject(deadLink());
    if (!organization)
      return this.changes.inTurn(null, async () => this.stored.delete(await current()).then(() => null));
    return this.changes
      .make(organization.id, {}, async (change) => this.members.add(change, user, (await current()).role!))
      .catch((error: unknown) => {
        throw error instanceof AccountsException && error.code === 'not_found' ? deadLink() : error;
      });
  }
}

export function forAnother(): AccountsException {
  return new AccountsException('invitation_for_another', 'error.invitation_for_another');
}
