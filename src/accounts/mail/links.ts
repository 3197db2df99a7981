import { randomBytes } from 'node:crypto';
import { Records, type AuthStore, type Entry } from '../../index.js';
import type { Members } from '../support/members.js';
import { sha256 } from '../support/secrets.js';
import { spend } from '../support/spend.js';

interface StoredLink {
  user: string;
  /** A digest of the address that it was sent to. */
  address: string;
  /** Set where a new password voids the link. */
  stamp?: string;
}

export interface Link {
  user: object;
  email: string;
  entry: Entry<StoredLink>;
}

/** One kind of mailed link. Only its token's digest is stored. */
export class Links {
  readonly #records: Records<StoredLink>;

  constructor(
    store: AuthStore,
    private readonly members: Members,
    kind: string,
    private readonly lifetime: number,
  ) {
    this.#records = new Records(store, kind);
  }

  /** Gives the token. */
  async issue(user: object, stamp?: string): Promise<string> {
    const { guard } = this.members;
    const token = randomBytes(32).toString('hex');
    await this.#records.put({
      id: sha256(token),
      owner: guard.accountId(user),
      value: { user: guard.serializeUser(user), address: sha256(await this.members.emailOf(user)), stamp },
      expiresAt: Date.now() + this.lifetime,
    });
    return token;
  }

  /** Uses nothing up. `null` also if the user is gone, or has another address or password by now. */
  async find(token = ''): Promise<Link | null> {
    const { guard } = this.members;
    const entry = await this.#records.get(sha256(token));
    const user = entry && (await guard.deserializeUser(entry.value.user));
    if (!entry || !user || guard.accountId(user) !== entry.owner) return null;
    const { address, stamp } = entry.value;
    const email = await this.members.emailOf(user);
    if (sha256(email) !== address || (stamp && !(await guard.matchesPasswordStamp(user, stamp)))) return null;
    return { user, email, entry };
  }

  spend({ entry }: Link, work: () => Promise<void>): Promise<boolean> {
    return spend(this.#records, entry, work);
  }

  async voidAll(user: object): Promise<void> {
    const links = await this.#records.list(this.members.guard.accountId(user));
    await Promise.all(links.map(({ id }) => this.#records.delete(id)));
  }
}
