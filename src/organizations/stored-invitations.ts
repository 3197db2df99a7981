import { createHash } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { FeatureRecords, FeatureUsers } from '../accounts/contract.js';
import { Keyring, type Entry, type Records } from '../index.js';
import { isSameId } from './directory.js';
import type { Id } from './store.js';

const PURPOSE = 'invitation-v1';

export interface StoredInvitation {
  id: string;
  email: string;
  /** `null` for an invitation to the app itself, which has no role either. */
  organizationId: Id | null;
  role: string | null;
  /** The user on whose right it rests. `null` if the app has sent it. */
  sender: Id | null;
  sentAt: number;
  /** Its link has made an account that could not join yet. It makes no second one. */
  hasSignedUp?: true;
  /** Its link holds this too, so that the link of an invitation which it has replaced is dead. */
  nonce: string;
  expiresAt: number;
}

type Value = Omit<StoredInvitation, 'id' | 'expiresAt'>;

const digest = (...parts: unknown[]) => createHash('sha256').update(JSON.stringify(parts)).digest('hex');
const ownerOf = (organizationId: Id | null) => digest(organizationId?.toString() ?? null);

export const isSentBy = ({ sender }: StoredInvitation, userId: Id) =>
  sender !== null && isSameId(sender, userId);

/** One record for each organisation and address. Write them only in that organisation's turn. */
@Injectable()
export class StoredInvitations {
  readonly #records: Records<{ sealed: string }>;

  constructor(
    private readonly users: FeatureUsers,
    private readonly keys: Keyring,
    records: FeatureRecords,
  ) {
    this.#records = records.passing('invitation');
  }

  idFor(organizationId: Id | null, email: string): string {
    return digest(ownerOf(organizationId), this.users.address(email).key).slice(0, 32);
  }

  async get(id: string): Promise<StoredInvitation | null> {
    const entry = await this.#records.get(id);
    return entry && this.#open(entry);
  }

  /** `null` also for another organisation's. */
  async getIn(organizationId: Id | null, id: string): Promise<StoredInvitation | null> {
    const entry = await this.#records.get(id);
    return entry?.owner === ownerOf(organizationId) ? this.#open(entry) : null;
  }

  async list(organizationId: Id | null): Promise<StoredInvitation[]> {
    return (await this.#records.list(ownerOf(organizationId))).flatMap((entry) => this.#open(entry) ?? []);
  }

  put({ id, expiresAt, ...value }: StoredInvitation): Promise<void> {
    const sealed = this.keys.encrypt(PURPOSE, JSON.stringify(value satisfies Value));
    return this.#records.put({ id, owner: ownerOf(value.organizationId), value: { sealed }, expiresAt });
  }

  async delete({ id }: StoredInvitation): Promise<void> {
    await this.#records.delete(id);
  }

  async deleteIf(organizationId: Id | null, test: (one: StoredInvitation) => boolean): Promise<void> {
    for (const one of await this.list(organizationId)) if (test(one)) await this.delete(one);
  }

  /** Those that the user has sent, except to one of `keptRoles`. */
  deleteSentBy(organizationId: Id | null, userId: Id, keptRoles: string[] = []): Promise<void> {
    return this.deleteIf(organizationId, (one) => isSentBy(one, userId) && !keptRoles.includes(one.role!));
  }

  /** Deletes the invitation to this user's address. */
  async deleteFor(organizationId: Id, user: object): Promise<void> {
    const email = await this.users.read(user, 'email');
    let id: string;
    try {
      id = this.idFor(organizationId, email);
    } catch {
      // They have no address.
      return;
    }
    await this.#records.delete(id);
  }

  #open({ id, value, expiresAt }: Entry<{ sealed: string }>): StoredInvitation | null {
    const text = this.keys.decrypt(PURPOSE, value.sealed);
    return text === null ? null : { ...(JSON.parse(text) as Value), id, expiresAt };
  }
}
