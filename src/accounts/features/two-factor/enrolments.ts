import { Injectable } from '@nestjs/common';
import { AuthService, Keyring, type Records } from '../../../index.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountRecords } from '../../core/records/account-records.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { digestOfCode, newRecoveryCodes } from './recovery-codes.js';
import { newSecret, setupFor, type TwoFactorSetup } from './totp.js';

const PURPOSE = 'totp-setup-v1';
const LIFETIME = 60 * 60_000;

export interface Enrolment {
  secret: string;
  /** Digests of the recovery codes that it will come with. */
  recovery: string[];
  /** Those codes. Empty if the first release began it, which kept only the digests. */
  codes: string[];
}

/** `secret` and `codes` are encrypted. */
type StoredEnrolment = Omit<Enrolment, 'codes'> & { codes?: string; stamp: string };

/** Secrets that wait for their first code. Until then they guard nothing, so a failed scan locks nobody out. */
@Injectable()
export class Enrolments {
  readonly #records: Records<StoredEnrolment>;

  constructor(
    private readonly settings: Settings,
    private readonly users: AccountUsers,
    private readonly keys: Keyring,
    private readonly auth: AuthService,
    records: AccountRecords,
  ) {
    this.#records = records.open('totp_setup');
  }

  /** Unless `force` is set, one that is under way stays, since its QR code may have been scanned. */
  async begin(user: object, force: boolean): Promise<void> {
    const { guard } = this.users;
    const codes = newRecoveryCodes();
    const value = {
      secret: this.keys.encrypt(PURPOSE, newSecret()),
      recovery: codes.map(digestOfCode),
      codes: this.keys.encrypt(PURPOSE, codes.join(' ')),
      stamp: await this.users.stampFor(user),
    };
    const entry = { id: guard.accountId(user), owner: null, value, expiresAt: Date.now() + LIFETIME };
    if (!force && (await this.#records.create(entry))) return;
    if (force || !(await this.of(user))) await this.#records.put(entry);
    else await this.#records.update(entry.id, (kept) => ({ value: kept.value, expiresAt: entry.expiresAt }));
  }

  /** A new password voids it: whoever knew the old one may have seen the secret. */
  async of(user: object): Promise<Enrolment | null> {
    const { guard } = this.users;
    const stored = (await this.#records.get(guard.accountId(user)))?.value;
    if (!stored || !(await guard.matchesPasswordStamp(user, stored.stamp))) return null;
    const secret = this.keys.decrypt(PURPOSE, stored.secret);
    const codes = this.keys.decrypt(PURPOSE, stored.codes ?? '')?.split(' ') ?? [];
    return secret === null ? null : { secret, recovery: stored.recovery, codes };
  }

  async setupOf(user: object): Promise<TwoFactorSetup | null> {
    const enrolment = await this.of(user);
    // Some authenticator apps replace an entry that has the same issuer and name.
    const tenant = this.auth.tenant();
    const issuer = tenant === null ? this.settings.appName : `${this.settings.appName} (${tenant})`;
    return enrolment && setupFor(enrolment.secret, issuer, await this.users.usernameOf(user));
  }

  /** `true` for the one request that ends it. */
  end(user: object): Promise<boolean> {
    return this.#records.delete(this.users.guard.accountId(user));
  }
}
