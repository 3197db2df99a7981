import { randomBytes } from 'node:crypto';
import type { Keyring, Records } from '../../../index.js';
import type { LinkCarrier } from '../records/links.js';
import { openJson, sealJson } from '../records/sealed-json.js';
import { sha256 } from '../records/secrets.js';
import { spend } from '../records/spend.js';
import type { Ticket } from './tickets.js';

/** Shows that its holder reads that mailbox, which need not be any user's. */
export type AddressTicket = Pick<Ticket, 'email' | 'detail' | 'spend'>;

/** One kind of mailed link for somebody who may have no account, such as an invitation. `FeatureMails.send` issues them. */
export class AddressTickets {
  readonly #records: Records<{ sealed: string }>;
  readonly #keys: Keyring;

  /** @internal */
  constructor(
    /** @internal */ readonly name: string,
    /** In milliseconds. */
    readonly lifetime: number,
    records: Records<{ sealed: string }>,
    keys: Keyring,
  ) {
    this.#records = records;
    this.#keys = keys;
  }

  /** @internal */
  async issueFor(mail: LinkCarrier, email: string, detail: string | undefined): Promise<string> {
    const token = randomBytes(32).toString('hex');
    const link = { id: sha256(token), expiresAt: Date.now() + this.lifetime };
    const sealed = sealJson(this.#keys, this.#purpose, { email, detail });
    await this.#records.put({ ...link, owner: null, value: { sealed } });
    mail.link = { kind: `${this.name}_link`, ...link };
    mail.carries = [detail];
    return token;
  }

  /** It uses nothing up, so a page may call it: a mail scanner opens every link. */
  async find(token = ''): Promise<AddressTicket | null> {
    const entry = await this.#records.get(sha256(token));
    const held = openJson<Omit<AddressTicket, 'spend'>>(this.#keys, this.#purpose, entry?.value.sealed);
    if (!entry || !held) return null;
    return {
      email: held.email,
      detail: held.detail,
      spend: async <T>(work: () => Promise<T>) => {
        let result: T | undefined;
        await spend(this.#records, entry, async () => void (result = await work()));
        return result;
      },
    };
  }

  get #purpose(): string {
    return `${this.name}-address-v1`;
  }
}
