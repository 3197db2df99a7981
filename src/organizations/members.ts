import { HttpException, Injectable } from '@nestjs/common';
import { FeatureUsers, FormException } from '../accounts/contract.js';
import { Changes, type Change } from './changes.js';
import { Directory, isSameId } from './directory.js';
import { Owners } from './owners.js';
import { notFound, roleTooLow } from './refusals.js';
import { Roles } from './roles.js';
import type { Id, Membership } from './store.js';
import { StoredInvitations } from './stored-invitations.js';

const ignore = () => undefined;

/**
 * The rules for a change of members. An invitation is dead while its sender lacks the right to send it. We also delete it,
 * after they lose that right and again before they regain it, so that it never comes back to life.
 */
@Injectable()
export class Members {
  constructor(
    private readonly directory: Directory,
    private readonly changes: Changes,
    private readonly roles: Roles,
    private readonly owners: Owners,
    private readonly invitations: StoredInvitations,
    private readonly users: FeatureUsers,
  ) {}

  /** Somebody who is a member already keeps their role. */
  async add(change: Change, user: object, role: string): Promise<Membership> {
    const [organizationId, userId] = [change.organization.id, this.users.id(user)];
    const present = await this.directory.membership(organizationId, userId);
    const membership = present ?? { organizationId, userId, role };
    if (!present) {
      await this.invitations.deleteSentBy(organizationId, userId);
      await change.write().add(membership);
      change.tell('memberAdded', user, { role });
    }
    // Last, so that the link still works if the store has refused.
    await this.invitations.deleteFor(organizationId, user);
    return membership;
  }

  async setRole(change: Change, userId: unknown, given: unknown): Promise<Membership> {
    const { member, isSelf } = await this.#managed(change, userId);
    const role = this.changes.readRole(given);
    const allowed = isSelf ? this.roles.upTo(change.role) : this.roles.givenBy(change.role);
    if (!allowed.includes(role)) throw roleTooLow();
    if (role !== member.role) await this.owners.assertNotLast(member);
    return this.#store(change, member, role);
  }

  async remove(change: Change, userId: unknown): Promise<void> {
    const { member, isSelf } = await this.#managed(change, userId);
    await this.owners.assertNotLast(member);
    const user = await this.#userOf(member);
    // Else they could come back by a link that they have kept.
    if (user) await this.invitations.deleteFor(member.organizationId, user);
    await change.write().remove(member);
    change.tell(isSelf ? 'memberLeft' : 'memberRemoved', user, { role: member.role });
    await this.invitations.deleteSentBy(member.organizationId, member.userId).catch(ignore);
  }

  /** The new owner is stored first, so that a failure leaves two rather than none. */
  async handOver(change: Change, userId: unknown): Promise<Membership> {
    const { member, isSelf } = await this.#managed(change, userId);
    this.changes.assertOwner(change);
    if (isSelf || !(await this.owners.isStaying(member))) throw new FormException({ form: 'error.handOver' });
    const [owner, next = owner] = this.roles.all as [string, string?];
    const raised = await this.#store(change, member, owner);
    await this.#store(change, change.own!, next).catch(async (error: unknown) => {
      // Only after a refusal: after an outage, the former owner may have been lowered all the same.
      if (error instanceof HttpException && error.getStatus() < 500)
        await this.#store(change, raised, member.role);
      throw error;
    });
    change.tell('organizationHandedOver', await this.#userOf(member));
    return raised;
  }

  /** A member whom this change may act on. Everybody may act on themselves. */
  async #managed({ organization, own, role }: Change, userId: unknown) {
    const member = await this.directory.membership(organization.id, userId);
    if (!member) throw notFound();
    const isSelf = own !== undefined && isSameId(own.userId, member.userId);
    if (!isSelf && !this.roles.manages(role, member.role)) throw roleTooLow();
    return { member, isSelf };
  }

  async #store(change: Change, member: Membership, role: string): Promise<Membership> {
    if (role === member.role) return member;
    const { organizationId, userId } = member;
    const user = await this.#userOf(member);
    const keepOnlyOf = (one: string) =>
      this.invitations.deleteSentBy(organizationId, userId, this.roles.givenBy(one));
    const isRaised = !this.roles.isAtLeast(member.role, role);
    if (isRaised) await keepOnlyOf(member.role);
    await change.write().update({ organizationId, userId, role });
    change.tell('memberRoleChanged', user, { role, previousRole: member.role });
    if (!isRaised) await keepOnlyOf(role).catch(ignore);
    return { organizationId, userId, role };
  }

  async #userOf({ userId }: { userId: Id }): Promise<object | undefined> {
    return (await this.directory.user(userId)) ?? undefined;
  }
}
