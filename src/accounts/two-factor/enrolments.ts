import { Injectable } from '@nestjs/common';
import { AuthStore, Keyring, Records } from '../../index.js';
import { Settings } from '../config/settings.js';
import type { TwoFactorSetup } from '../pages/page.js';
import { Members } from '../support/members.js';
import { digestOfCode } from './recovery-codes.js';
import { newSecret, setupFor } from './totp.js';

const PURPOSE = 'totp-setup-v1';
const LIFETIME = 60 * 60_000;

export interface Enrolment {
  secret: string;
  /** Digests of the recovery codes that it will come with. */
  recovery: string[];
}

/** Secrets that wait for their first code. Until then they guard nothing, so a failed scan locks nobody out. */
@Injectable()
export class Enrolments {
  readonly #records: Records<Enrolment & { stamp: string }>;

  constructor(
    private readonly settings: Settings,
    private readonly members: Members,
    private readonly keys: Keyring,
    store: AuthStore,
  ) {
    this.#records = new Records(store, 'totp_setup');
  }

  async begin(user: object, codes: string[]): Promise<void> {
    const { guard } = this.members;
    const secret = this.keys.encrypt(PURPOSE, newSecret());
    const value = { secret, recovery: codes.map(digestOfCode), stamp: await guard.passwordStamp(user) };
    await this.#records.put({
      id: guard.accountId(user),
      owner: null,
      value,
      expiresAt: Date.now() + LIFETIME,
    });
  }

  /** A new password voids it: whoever knew the old one may have seen the secret. */
  async of(user: object): Promise<Enrolment | null> {
    const { guard } = this.members;
    const stored = (await this.#records.get(guard.accountId(user)))?.value;
    if (!stored || !(await guard.matchesPasswordStamp(user, stored.stamp))) return null;
    const secret = this.keys.decrypt(PURPOSE, stored.secret);
    return secret === null ? null : { secret, recovery: stored.recovery };
  }

  async setupOf(user: object): Promise<TwoFactorSetup | null> {
    const enrolment = await this.of(user);
    return (
      enrolment && setupFor(enrolment.secret, this.settings.appName, await this.members.usernameOf(user))
    );
  }

  /** `true` for the one request that ends it. */
  end(user: object): Promise<boolean> {
    return this.#records.delete(this.members.guard.accountId(user));
  }
}
