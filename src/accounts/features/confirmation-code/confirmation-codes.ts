import { Injectable } from '@nestjs/common';
import { Keyring, type Records } from '../../../index.js';
import { Clients } from '../../core/logins/clients.js';
import { Confirmation } from '../../core/logins/confirmation.js';
import type { Asked } from '../../core/mail/draft.js';
import { MailLimits } from '../../core/mail/mail-limits.js';
import { Mailer } from '../../core/mail/mailer.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { AddressProof } from '../../core/logins/address-proof.js';
import { sha256 } from '../../core/records/secrets.js';
import { spend } from '../../core/records/spend.js';
import { Throttle } from '../../core/limits/throttle.js';
import { WaysIn } from '../../core/logins/ways-in.js';
import { guess, liveCodes, newCode, withNewCode, type StoredCodes } from '../../core/limits/typed-codes.js';

const KIND = 'confirm_code';
const PURPOSE = 'confirmation-code-v1';
const LIFETIME = 10 * 60_000;

/** Mailed codes that confirm a user's identity. Each works once, on the login that asked for it. */
@Injectable()
export class ConfirmationCodes {
  /** One for each login. `code` is a keyed digest, since a plain one of six digits hides nothing. */
  readonly #records: Records<StoredCodes<{ code: string }>>;

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly clients: Clients,
    private readonly confirmation: Confirmation,
    private readonly ways: WaysIn,
    private readonly mailer: Mailer,
    private readonly throttle: Throttle,
    private readonly limits: MailLimits,
    private readonly proof: AddressProof,
    private readonly keys: Keyring,
    records: AccountRecords,
  ) {
    this.#records = records.open(KIND);
    // It serves users without a password, but logs nobody in.
    ways.add(() => 0);
  }

  /** A mailbox does not stand in for a password, unless the app lets it log in as well. */
  async isOffered(user: object): Promise<boolean> {
    const { mail, enabled } = this.settings;
    if (!mail || !(await this.users.emailOf(user))) return false;
    if (!(await this.ways.hasPassword(user))) return true;
    // An unproved address may be a stranger's, and gets only what it needs to be proved.
    return (
      enabled.some(({ name }) => (name as string) === 'magicLink') && !(await this.proof.isUnproved(user))
    );
  }

  /** Gives 0, or the seconds until another may be sent. */
  async send(user: object): Promise<number> {
    // Counted now, so that a store which could not keep the code is a 503, and no promise of a mail.
    await this.throttle.take('mailRequests', `confirm:${this.users.guard.accountId(user)}`);
    const id = sha256(await this.clients.loginKey(user));
    // A code that has been used leaves no record, and its pause must not hold up the next.
    const asked: Asked = { asker: `${id}:${await this.clients.current.confirmedAt(user)}`, counts: [] };
    const wait = await this.limits.waitFor('confirm', user, asked);
    if (wait > 0) return wait;
    this.mailer.send('confirmationCode', user, async (draft) => {
      draft.adopt(asked);
      const code = newCode();
      const digest = this.keys.sign(PURPOSE, await this.#textOf(id, user, code));
      const value = withNewCode({ code: digest }, await this.#records.get(id));
      const expiresAt = Date.now() + LIFETIME;
      await this.#records.put({ id, owner: this.users.guard.accountId(user), value, expiresAt });
      draft.link = { kind: KIND, id, expiresAt };
      return { code, lifetime: LIFETIME };
    });
    return 0;
  }

  /** `false` for a wrong code. Throws when throttled. */
  async confirm(user: object, typed: string | undefined): Promise<boolean> {
    const id = sha256(await this.clients.loginKey(user));
    const subject = `confirm:${this.users.guard.accountId(user)}`;
    const entry = await guess(this.throttle, subject, typed, async (code) => {
      const found = await this.#records.get(id);
      const text = await this.#textOf(id, user, code);
      return liveCodes(found).some((one) => this.keys.verify(PURPOSE, text, one.code)) ? found : null;
    });
    if (!entry) await this.users.emit('failed', user, { credentials: {}, action: 'confirm' });
    return entry !== null && spend(this.#records, entry, () => this.confirmation.accept(user));
  }

  /** It has the address, so that a change of address voids the code. */
  async #textOf(id: string, user: object, code: string): Promise<string> {
    return JSON.stringify([id, await this.users.emailOf(user), code]);
  }
}
