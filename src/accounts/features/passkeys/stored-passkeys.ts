import { randomBytes } from 'node:crypto';
import { Injectable } from '@nestjs/common';
import { UserRecords, type Entry, type LastingRecords } from '../../../index.js';
import { bookkeeping } from '../../../internal.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { NEVER, sha256 } from '../../core/records/secrets.js';
import { RelyingParty } from './relying-party.js';

/** What an authenticator gave us. Bytes are base64url. */
export interface Credential {
  credentialId: string;
  publicKey: string;
  counter: number;
  transports: string[];
}

export interface StoredPasskey extends Credential {
  user: string;
  /** What the authenticator knows the user by. */
  handle: string;
  rpId: string;
  name: string;
  createdAt: number;
  lastUsedAt: number | null;
}

export type Passkey = Entry<StoredPasskey>;

/** A counter must rise with each use. Synced passkeys keep none, and always say 0. */
export function isBehind(stored: Credential, counter: number): boolean {
  return stored.counter > 0 && counter <= stored.counter;
}

/** The lasting records. A passkey's id is the digest of its credential's, which may be too long for an id. */
@Injectable()
export class StoredPasskeys {
  readonly #records: LastingRecords<StoredPasskey>;
  readonly #handles: LastingRecords<{ handle: string }>;

  constructor(
    private readonly users: AccountUsers,
    private readonly party: RelyingParty,
    records: UserRecords,
  ) {
    const provider = () => users.guard.providerName;
    this.#records = records.lasting('passkey', { provider });
    this.#handles = records.lasting('passkey_user', { provider });
  }

  /** Oldest first. */
  async of(user: object): Promise<Passkey[]> {
    return (await this.#records.listOf(user)).sort((a, b) => a.value.createdAt - b.value.createdAt);
  }

  /** Without those that were made for another domain, which no browser offers here. */
  async usableOf(user: object): Promise<Passkey[]> {
    return (await this.of(user)).filter(({ value }) => value.rpId === this.party.id);
  }

  /** `null` also if our provider does not give its user, or the passkey is that of another table's user. */
  async find(credentialId: string): Promise<{ passkey: Passkey; user: object } | null> {
    const passkey = await this.#records.get(sha256(credentialId));
    if (!passkey || !(await this.#records.belongsTo(passkey, passkey.value.user))) return null;
    const user = await this.users.guard.deserializeUser(passkey.value.user);
    return user && { passkey, user };
  }

  /** Random, so that it tells nothing of the user, and stored, so that it outlasts a new `secret`. */
  async handleOf(user: object): Promise<string> {
    const id = await this.#handles.idOf(user);
    const stored = await this.#handles.get(id);
    if (stored) return stored.value.handle;
    const value = { handle: randomBytes(32).toString('base64url') };
    const isFirst = await this.#handles.create({ id, owner: null, value, expiresAt: NEVER });
    return isFirst ? value.handle : this.handleOf(user);
  }

  /** `null` if anybody has this credential already. */
  async add(user: object, name: string, credential: Credential): Promise<Passkey | null> {
    const value = {
      ...credential,
      user: this.users.guard.serializeUser(user),
      handle: await this.handleOf(user),
      rpId: this.party.id,
      name,
      createdAt: Date.now(),
      lastUsedAt: null,
    };
    const owner = await this.#records.ownerOf(user);
    const passkey = { id: sha256(credential.credentialId), owner, value, expiresAt: NEVER };
    return (await this.#records.create(passkey)) ? passkey : null;
  }

  /** The counter is a protection, and must be stored. The time alone is bookkeeping. */
  async noteUse({ id }: Passkey, counter: number): Promise<'noted' | 'removed' | 'behind'> {
    let outcome: 'noted' | 'behind' = 'noted';
    const update = () =>
      this.#records.update(id, ({ value }) => {
        outcome = isBehind(value, counter) ? 'behind' : 'noted';
        return outcome === 'behind' ? undefined : { value: { ...value, counter, lastUsedAt: Date.now() } };
      });
    const stored = await (counter > 0 ? update() : bookkeeping("Noting a passkey's last use", update));
    return stored === null ? 'removed' : outcome;
  }

  async rename({ id }: Passkey, name: string): Promise<boolean> {
    return Boolean(await this.#records.update(id, ({ value }) => ({ value: { ...value, name } })));
  }

  delete({ id }: Passkey): Promise<boolean> {
    return this.#records.delete(id);
  }
}
