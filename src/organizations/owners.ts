import { createHash, randomUUID } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { FeatureRecords, FormException, type Locks } from '../accounts/contract.js';
import type { Records } from '../index.js';
import { Directory, isSameId } from './directory.js';
import { notFound } from './refusals.js';
import { Roles } from './roles.js';
import type { Id, Membership } from './store.js';

/** Longer than an app's deletion of a user takes. */
const DEPARTURE = 15 * 60_000;

/** Keeps an owner in every organisation. One whose account is gone, or is just being deleted, does not count. */
@Injectable()
export class Owners {
  /** One for each deletion that is under way. In the `undecided` organisations, its user still counts as an owner. */
  readonly #departures: Records<{ undecided: Id[] }>;
  readonly #locks: Locks;

  constructor(
    private readonly directory: Directory,
    private readonly roles: Roles,
    records: FeatureRecords,
  ) {
    this.#departures = records.passing('departure');
    this.#locks = records.locks('departure');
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
      for (const other of others) if (await this.isStaying(other)) return false;
    }
    return true;
  }

  async isStaying({ organizationId, userId }: Membership): Promise<boolean> {
    // The record first: it is removed after the user's row, so we cannot miss both.
    const departures = await this.#departures.list(ownerOf(userId));
    const isUndecided = (ids: Id[]) => ids.some((id) => isSameId(id, organizationId));
    if (!departures.every(({ value }) => isUndecided(value.undecided))) return false;
    return (await this.directory.user(userId)) !== null;
  }

  /**
   * Runs `work`, which gives the user a membership. A deletion of their account either finds that, or makes this a 404.
   * `isNew` is for a user whom the provider may not find yet.
   */
  whileStaying<T>(userId: Id, work: () => Promise<T>, isNew = false): Promise<T> {
    return this.#locks.hold(String(userId), async () => {
      if ((await this.#departures.list(ownerOf(userId))).length > 0) throw notFound();
      if (!isNew && !(await this.directory.user(userId))) throw notFound();
      return work();
    });
  }

  /** It exists from its first `note` on. */
  departureOf(userId: Id) {
    const [id, owner] = [randomUUID(), ownerOf(userId)];
    return {
      note: (undecided: Id[]) =>
        this.#locks.hold(String(userId), () =>
          this.#departures.put({ id, owner, value: { undecided }, expiresAt: Date.now() + DEPARTURE }),
        ),
      callOff: () => this.#departures.delete(id),
    };
  }

  async endDepartures(userId: Id): Promise<void> {
    for (const { id } of await this.#departures.list(ownerOf(userId))) await this.#departures.delete(id);
  }
}

/** Not the account id, or `forgetUser` would remove the record before the memberships. */
const ownerOf = (userId: Id) => createHash('sha256').update(`departure:${userId}`).digest('hex');
