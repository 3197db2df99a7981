import { Injectable, Logger } from '@nestjs/common';
import { FeatureHost, FeatureUsers } from '../accounts/contract.js';
import { AuthEvents } from '../index.js';
import { Changes } from './changes.js';
import { Directory, isSameId } from './directory.js';
import { Owners } from './owners.js';
import { Roles } from './roles.js';
import type { Id, Membership } from './store.js';
import { StoredInvitations } from './stored-invitations.js';

const logger = new Logger('Gatehouse');

/** What becomes of a user's memberships and invitations when their account is deleted, forgotten or taken back. */
@Injectable()
export class Departures {
  constructor(
    private readonly directory: Directory,
    private readonly changes: Changes,
    private readonly roles: Roles,
    private readonly owners: Owners,
    private readonly invitations: StoredInvitations,
    private readonly host: FeatureHost,
    users: FeatureUsers,
    events: AuthEvents,
  ) {
    users.aroundDeletion((user, next) => this.#delete(users.id(user), next));
    users.onForget((id) => this.#forget(id));
    // An intruder may have invited themselves.
    events.on('passwordResetForced', async ({ user }) => {
      const id = users.id(user!);
      await this.#inEach(id, ({ organizationId }) => invitations.deleteSentBy(organizationId, id));
      await invitations.deleteSentBy(null, id);
    });
  }

  /** Each organisation lets the user go in its own turn. So of two owners who ask at once, the first goes and the second stays. */
  async #delete(userId: Id, next: () => Promise<void>): Promise<void> {
    let undecided: Id[] = [];
    // First without any turn, so that an ordinary refusal holds nobody up.
    for await (const one of this.directory.allOf(userId)) {
      await this.#assertMayGo(one);
      if (one.role === this.roles.owner) undecided.push(one.organizationId);
    }
    const departure = this.owners.departureOf(userId);
    try {
      await departure.note(undecided);
      // Also where they were no owner: a hand-over may have been under way.
      await this.#inEach(userId, async (one) => {
        await this.#assertMayGo(one);
        const rest = undecided.filter((id) => !isSameId(id, one.organizationId));
        if (rest.length < undecided.length) await departure.note((undecided = rest));
      });
      // What is left, they have been removed from meanwhile.
      if (undecided.length > 0) await departure.note([]);
      await next();
    } catch (error) {
      // If this fails too, the record expires.
      await departure.callOff().catch(() => undefined);
      throw error;
    }
  }

  #assertMayGo(membership: Membership): Promise<void> {
    return this.host.translating(async () => {
      // A membership may have outlived its organisation, and could then never be handed over.
      if (membership.role === this.roles.owner && (await this.directory.find(membership.organizationId)))
        await this.owners.assertNotLast(membership, 'error.last_owner.account');
    });
  }

  async #forget(userId: Id): Promise<void> {
    await this.#inEach(userId, async (membership) => {
      await this.invitations.deleteSentBy(membership.organizationId, userId);
      // The user is gone, so we cannot refuse. Who is to own it now is not ours to choose.
      if (await this.owners.isLast(membership))
        logger.warn(
          `forgetUser() has removed the last owner of the organisation ${membership.organizationId}. Give it another by ` +
            'Organizations.setRole(). AccountDeletion.delete() would have refused.',
        );
      await (await this.directory.store()).remove(membership);
    });
    // Else they would work again for the next user with this id.
    await this.invitations.deleteSentBy(null, userId);
    await this.owners.endDepartures(userId);
  }

  /** Runs `work` for each of the user's memberships, as it is in its organisation's turn. */
  async #inEach(userId: Id, work: (membership: Membership) => Promise<void>): Promise<void> {
    for await (const { organizationId } of this.directory.allOf(userId))
      await this.changes.inTurn(organizationId, async () => {
        const membership = await this.directory.membership(organizationId, userId);
        if (membership) await work(membership);
      });
  }
}
