import { Injectable, Optional } from '@nestjs/common';
import { UserRecords, type Entry, type LastingRecords } from '../../../index.js';
import type { SocialUser } from '../../../social/index.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { NEVER, sha256 } from '../../core/records/secrets.js';
import { UnfinishedDeletions } from '../deletion/unfinished-deletions.js';

/** What we keep of a provider's answer. Never its tokens. */
export type Identity = Pick<SocialUser, 'provider' | 'issuer' | 'subject' | 'email'>;

export type LinkedIdentity = Entry<Identity & { user: string; linkedAt: number }>;

/** A digest, since the two may be too long for an id. */
export function identityId({ issuer, subject }: Identity): string {
  return sha256(JSON.stringify([issuer, subject]));
}

/** The lasting records. Each is filed under its identity, so the store itself lets only one user have it. */
@Injectable()
export class StoredIdentities {
  readonly #records: LastingRecords<LinkedIdentity['value']>;

  constructor(
    private readonly users: AccountUsers,
    records: UserRecords,
    @Optional() private readonly deletions?: UnfinishedDeletions,
  ) {
    this.#records = records.lasting('identity', { provider: () => users.guard.providerName });
  }

  /** Oldest first. */
  async of(user: object): Promise<LinkedIdentity[]> {
    return (await this.#records.listOf(user)).sort((a, b) => a.value.linkedAt - b.value.linkedAt);
  }

  get(identity: Identity): Promise<LinkedIdentity | null> {
    return this.#records.get(identityId(identity));
  }

  /** `null` if our provider does not give that user, or it is another table's. */
  async userOf(linked: LinkedIdentity): Promise<object | null> {
    const { user } = linked.value;
    return (await this.#records.belongsTo(linked, user)) ? this.users.guard.deserializeUser(user) : null;
  }

  /** Whether nobody has it. If its user's deletion was cut short, this first finishes that. */
  async isFree(identity: Identity): Promise<boolean> {
    const linked = await this.get(identity);
    if (!linked) return true;
    const isFinished = !(await this.userOf(linked)) && (await this.deletions?.finishFor(linked.value.user));
    return isFinished === true && (await this.get(identity)) === null;
  }

  async isOf(user: object, identity: Identity): Promise<boolean> {
    const linked = await this.get(identity);
    return linked !== null && this.belongsTo(linked, user);
  }

  async belongsTo(linked: LinkedIdentity, user: object): Promise<boolean> {
    return this.#records.belongsTo(linked, this.users.guard.serializeUser(user));
  }

  /** `false` if anybody has it already. */
  async add(user: object, identity: Identity): Promise<boolean> {
    const { provider, issuer, subject, email } = identity;
    const key = this.users.guard.serializeUser(user);
    return this.#records.create({
      id: identityId(identity),
      owner: await this.#records.ownerOf(user),
      value: { provider, issuer, subject, email, user: key, linkedAt: Date.now() },
      expiresAt: NEVER,
    });
  }

  /** The app may have renamed the provider, and the user may have a new address there. */
  async refresh({ id, value: old }: LinkedIdentity, { provider, email }: Identity): Promise<void> {
    if (old.provider === provider && old.email === (email ?? old.email)) return;
    await this.#records.update(id, ({ value }) => ({
      value: { ...value, provider, email: email ?? value.email },
    }));
  }

  delete({ id }: LinkedIdentity): Promise<boolean> {
    return this.#records.delete(id);
  }
}
