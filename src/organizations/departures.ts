import { Injectable, Logger } from '@nestjs/common';
import { FeatureRecords, FeatureUsers, type Locks } from '../accounts/contract.js';
import { Changes } from './changes.js';
import { Directory } from './directory.js';
import { Owners } from './owners.js';
import type { Id, Membership } from './store.js';
import { StoredInvitations } from './stored-invitations.js';

const logger = new Logger('Gatehouse');

/** What becomes of a user's memberships and invitations when their account is deleted or forgotten. */
@Injectable()
export class Departures {
  readonly #locks: Locks;

  constructor(
    private readonly directory: Directory,
    private readonly changes: Changes,
    private readonly owners: Owners,
    private readonly invitations: StoredInvitations,
    users: FeatureUsers,
    records: FeatureRecords,
  ) {
    this.#locks = records.locks('departure');
    users.aroundDeletion((user, next) => this.#delete(users.id(user), next));
    users.onForget((id) => this.#forget(id));
  }

  async #delete(userId: Id, next: () => Promise<void>): Promise<void> {
    // Two owners who ask at once take turns here. Else each would see the other go, and both be refused.
    await this.#locks.hold('all', () =>
      this.#calledOffIfFailing(userId, async () => {
        await this.owners.beginDeparture(userId);
        // Also where they are no owner yet: a hand-over may be under way.
        await this.#inEach(userId, async (one) => {
          // A membership may have outlived its organisation, and could then never be handed over.
          if (await this.directory.find(one.organizationId))
            await this.owners.assertNotLast(one, 'error.last_owner.account');
        });
      }),
    );
    await this.#calledOffIfFailing(userId, next);
  }

  async #calledOffIfFailing(userId: Id, work: () => Promise<void>): Promise<void> {
    try {
      await work();
    } catch (error) {
      // If this fails too, the record expires.
      await this.owners.endDeparture(userId).catch(() => undefined);
      throw error;
    }
  }

  async #forget(userId: Id): Promise<void> {
    await this.changes.inTurn(null, () => this.invitations.deleteSentBy(null, userId));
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
    await this.owners.endDeparture(userId);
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
