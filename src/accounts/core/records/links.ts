import { randomBytes } from 'node:crypto';
import type { Entry, Records } from '../../../index.js';
import { type AccountRecords } from './account-records.js';
import type { AccountUsers } from '../users/account-users.js';
import { sha256 } from './secrets.js';
import { isNote, spend } from './spend.js';

/** Where a link is stored. */
export interface LinkRecord {
  kind: string;
  id: string;
}

/** The mail that a link goes into. */
export interface LinkCarrier {
  /** Its link. Once that is void or has expired, the mail is no longer worth sending. */
  link?: LinkRecord & { expiresAt: number };
  /** What its link carries that another link of its kind may not, such as a sign-up's values. */
  carries: unknown[];
  /** Earlier links, which stay good until the transport has taken this mail. */
  replaces: LinkRecord[];
}

interface StoredLink {
  user: string;
  /** A digest of the address that it was sent to. */
  address: string;
  /** Set where a new password voids the link. */
  stamp?: string;
  /** Whatever else its feature needs to know when the link is used. */
  detail?: string;
  /** What a person typed, encrypted. */
  typed?: string;
}

interface IssueOptions extends Pick<StoredLink, 'stamp' | 'detail' | 'typed'> {
  voidsEarlier?: boolean;
}

export interface Link {
  user: object;
  email: string;
  entry: Entry<StoredLink>;
}

/** The kinds of link that each app has. */
const kindsOf = new WeakMap<AccountUsers, Links[]>();

/** One kind of mailed link. Only its token's digest is stored. */
export class Links {
  readonly #records: Records<StoredLink>;

  constructor(
    records: AccountRecords,
    private readonly users: AccountUsers,
    private readonly kind: string,
    private readonly lifetime: number,
  ) {
    this.#records = records.open(kind);
    kindsOf.set(users, [...(kindsOf.get(users) ?? []), this]);
  }

  /** Voids the user's links of every feature, such as a change of address that somebody else has begun. */
  static async voidEveryKind(users: AccountUsers, user: object): Promise<void> {
    for (const links of kindsOf.get(users) ?? []) await links.voidAll(user);
  }

  /** Gives the token for the mail in `draft`. With `voidsEarlier`, the user's other links end once that mail has gone. */
  async issueFor(
    draft: Partial<LinkCarrier>,
    user: object,
    { voidsEarlier, ...extras }: IssueOptions = {},
  ): Promise<string> {
    const { kind } = this;
    const { guard } = this.users;
    const earlier = voidsEarlier ? await this.#idsOf(user) : [];
    const token = randomBytes(32).toString('hex');
    const link = { id: sha256(token), expiresAt: Date.now() + this.lifetime };
    await this.#records.put({
      ...link,
      owner: guard.accountId(user),
      value: {
        user: guard.serializeUser(user),
        address: sha256(await this.users.emailOf(user)),
        ...extras,
      },
    });
    draft.link = { kind, ...link };
    draft.carries = [extras.detail, extras.typed];
    draft.replaces = earlier.map((id) => ({ kind, id }));
    return token;
  }

  /** Uses nothing up. `null` also if the user is gone, or has another address or password by now. */
  async find(token = ''): Promise<Link | null> {
    const { guard } = this.users;
    const entry = await this.#records.get(sha256(token));
    const user = entry && (await guard.deserializeUser(entry.value.user));
    if (!entry || !user || guard.accountId(user) !== entry.owner) return null;
    const { address, stamp } = entry.value;
    const email = await this.users.emailOf(user);
    if (sha256(email) !== address || (stamp && !(await guard.matchesPasswordStamp(user, stamp)))) return null;
    if (await this.users.isVoidedBySuspension(user, entry.expiresAt - this.lifetime)) return null;
    return { user, email, entry };
  }

  /** A link that was mailed during a suspension changes nothing until that is over. */
  async spend({ user, entry }: Link, work: () => Promise<void>): Promise<boolean> {
    await this.users.refuseIfSuspended(user);
    // The link may be opened in a browser where somebody else is logged in.
    this.users.noteOwnAct(user);
    return spend(this.#records, entry, work);
  }

  /** With `detail`, only the links that have it. */
  async voidAll(user: object, detail?: string): Promise<void> {
    await this.#records.deleteAll(await this.#idsOf(user, detail));
  }

  async #idsOf(user: object, detail?: string): Promise<string[]> {
    const entries = await this.#records.list(this.users.guard.accountId(user));
    return entries
      .filter(({ id, value }) => !isNote(id) && (!detail || value.detail === detail))
      .map(({ id }) => id);
  }
}
