import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { FeatureRecords, FeatureUsers, FormException } from '../accounts/contract.js';
import type { Records } from '../index.js';
import { Directory, isSameId } from './directory.js';
import { Roles } from './roles.js';
import type { Id, Membership } from './store.js';

/** Longer than an app's deletion of a user takes. */
const DEPARTURE = 15 * 60_000;

/** Keeps an owner in every organisation. One whose account is gone, or is just being deleted, does not count. */
@Injectable()
export class Owners {
  readonly #departures: Records<object>;

  constructor(
    private readonly directory: Directory,
    private readonly roles: Roles,
    private readonly users: FeatureUsers,
    records: FeatureRecords,
  ) {
    this.#departures = records.passing('departure');
  }

  /** Call it in the organisation's turn, before this member goes or is lowered. */
  async assertNotLast(membership: Membership, text = 'error.last_owner'): Promise<void> {
    if (await this.isLast(membership)) throw new FormException({ form: text }, 'last_owner');
  }

  async isLast({ organizationId, userId, role }: Membership): Promise<boolean> {
    if (role !== this.roles.owner) return false;
    const batches = this.directory.batches('userId', (store, part) =>
      store.members(organizationId, { ...part, role }),
    );
    for await (const batch of batches) {
      // The role again, since a database may find "Owner" too.
      const others = batch.filter((one) => one.role === role && !isSameId(one.userId, userId));
      for (const other of others) if (await this.isStaying(other.userId)) return false;
    }
    return true;
  }

  async isStaying(userId: Id): Promise<boolean> {
    // In this order: a departure's record goes only after its user.
    if (await this.#departures.get(idOf(userId))) return false;
    return (await this.users.findByIds([userId])).some(Boolean);
  }

  beginDeparture(userId: Id): Promise<void> {
    return this.#departures.put({
      id: idOf(userId),
      owner: null,
      value: {},
      expiresAt: Date.now() + DEPARTURE,
    });
  }

  async endDeparture(userId: Id): Promise<void> {
    await this.#departures.delete(idOf(userId));
  }
}

/** Not the account id, or `forgetUser` would remove the record before the memberships. */
const idOf = (userId: Id) => createHash('sha256').update(`departure:${userId}`).digest('hex');
