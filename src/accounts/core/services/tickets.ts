import type { GenericUser, Keyring, Records } from '../../../index.js';
import type { Background } from '../limits/background.js';
import type { Throttle } from '../limits/throttle.js';
import { guess, liveCodes, newCode, withNewCode, type StoredCodes } from '../limits/typed-codes.js';
import type { AddressProof } from '../logins/address-proof.js';
import type { AccountRecords } from '../records/account-records.js';
import { Links, type Link, type LinkCarrier } from '../records/links.js';
import { sha256 } from '../records/secrets.js';
import type { AccountUsers } from '../users/account-users.js';

/** Lets its holder act once for one user. It dies with that user's password or address. */
export interface Ticket {
  readonly user: GenericUser;
  readonly email: string;
  /** As it was given to `issue`. */
  readonly detail: string | undefined;
  /** Whether it was issued with this secret. */
  isFor(secret: string | undefined): boolean;
  /**
   * Runs `work` for the one request that gets the ticket; any other gets `undefined`. If `work` throws, the ticket
   * works again. Else the tickets with the same secret end too.
   */
  spend<T extends {} | null>(work: () => Promise<T>): Promise<T | undefined>;
}

export interface TicketOptions {
  /** Something random that only the asking visitor holds. With it, the ticket also has a code. */
  secret?: string;
  /** With `secret`: the account as the visitor has named it, such as a phone number. Wrong codes count against it. */
  subject?: string;
  /** Whatever you need to know when the ticket is used. It is stored encrypted. */
  detail?: string;
}

/** A code stands for its ticket's token, so that using either one uses up both. */
interface StoredCode {
  /** A digest of the code with the visitor's secret. */
  code: string;
  /** Encrypted. */
  token: string;
  /** A digest of the subject with the secret. Format 2 has none. */
  subject?: string;
}

/** @internal */
export interface TicketParts {
  records: AccountRecords;
  users: AccountUsers;
  keys: Keyring;
  proof: AddressProof;
  throttle: Throttle;
  background: Background;
}

/** One kind of ticket. Each has a long token for a link, and may have six digits for a person to type. */
export class Tickets {
  readonly #parts: TicketParts;
  readonly #links: Links;
  /** By the digest of the secret. */
  readonly #codes: Records<StoredCodes<StoredCode>>;

  /** @internal */
  constructor(
    /** @internal */ readonly name: string,
    /** In milliseconds. */
    readonly lifetime: number,
    parts: TicketParts,
  ) {
    this.#parts = parts;
    this.#links = new Links(parts.records, parts.users, `${name}_link`, lifetime);
    this.#codes = parts.records.open(`${name}_code`);
  }

  /** The last three codes of one secret all work, since messages may arrive out of order. */
  issue(
    user: object,
    options: TicketOptions & { secret: string; subject: string },
  ): Promise<{ token: string; code: string }>;
  issue(user: object, options?: TicketOptions): Promise<{ token: string; code?: string }>;
  issue(user: object, options: TicketOptions = {}): Promise<{ token: string; code?: string }> {
    return this.issueFor({}, user, options);
  }

  /** @internal */
  async issueFor(mail: Partial<LinkCarrier>, user: object, { secret, subject, detail }: TicketOptions) {
    const { users, keys, proof } = this.#parts;
    assertSecret(secret);
    if (secret && !subject) throw new TypeError('A ticket with a "secret" needs its "subject" too.');
    const id = secret && sha256(secret);
    const typed = detail === undefined ? undefined : keys.encrypt(this.#purpose('detail'), detail);
    const token = await this.#links.issueFor(mail, user, {
      stamp: await proof.stampForLink(user),
      detail: id,
      typed,
    });
    if (!id) return { token };
    const code = newCode();
    const stored = {
      code: sha256(`${secret}:${code}`),
      token: keys.encrypt(this.#purpose('code'), token),
      subject: sha256(`${secret}/${subject}`),
    };
    const value = withNewCode(stored, await this.#codes.get(id));
    await this.#codes.put({
      id,
      owner: users.guard.accountId(user),
      value,
      expiresAt: Date.now() + this.lifetime,
    });
    return { token, code };
  }

  /** It uses nothing up, so a page may call it: a mail scanner opens every link. */
  async find(token: string | undefined): Promise<Ticket | null> {
    const link = await this.#links.find(token);
    return link && this.#ticketOf(link);
  }

  /** `secret` and `subject` are those of `issue`. Throws a 422 if nothing was typed, and a 429 after too many wrong codes. */
  findByCode(secret: string, typed: string | undefined, subject: string): Promise<Ticket | null> {
    const { throttle, keys } = this.#parts;
    return guess(throttle, `${this.name}:${subject}`, typed, async (code) => {
      const all = liveCodes(await this.#codes.get(sha256(secret)));
      const stored = all.find((one) => one.code === sha256(`${secret}:${code}`));
      // Else each other subject would bring more guesses at this code.
      if (stored?.subject && stored.subject !== sha256(`${secret}/${subject}`)) return null;
      const token = stored && keys.decrypt(this.#purpose('code'), stored.token);
      return token ? this.find(token) : null;
    });
  }

  #ticketOf(link: Link): Ticket {
    const { keys, background } = this.#parts;
    const { user, email, entry } = link;
    const { detail: asker, typed } = entry.value;
    return {
      user: user as GenericUser,
      email,
      detail: typed && (keys.decrypt(this.#purpose('detail'), typed) ?? undefined),
      isFor: (secret) => secret !== undefined && asker === sha256(secret),
      spend: async <T>(work: () => Promise<T>) => {
        let result: T | undefined;
        const isSpent = await this.#links.spend(link, async () => void (result = await work()));
        if (isSpent && asker)
          await background.keepTrying("Voiding a visitor's other links", () =>
            this.#links.voidAll(user, asker),
          );
        return result;
      },
    };
  }

  #purpose(of: string): string {
    return `${this.name}-${of}-v1`;
  }
}

/** @internal With a short one, whoever reads the store could try all codes against the digest. */
export function assertSecret(secret: string | undefined): void {
  if (secret !== undefined && !(secret.length >= 20))
    throw new TypeError("A ticket's secret must be random, and 20 characters or longer. Use randomUUID().");
}
