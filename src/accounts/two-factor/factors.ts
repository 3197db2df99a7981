import { Injectable } from '@nestjs/common';
import { AuthException, AuthStore, Keyring, Records } from '../../index.js';
import { logger } from '../support/errors.js';
import { Members } from '../support/members.js';
import { NEVER } from '../support/secrets.js';
import { digestOfCode } from './recovery-codes.js';
import { stepsOf } from './totp.js';

const PURPOSE = 'totp-secret-v1';
/** More than the three that are valid at once, for servers whose clocks differ. */
const STEPS_KEPT = 8;

export interface Factor {
  /** Encrypted. */
  secret: string;
  /** The latest time steps whose code has been used. */
  used: number[];
  /** Digests of the unused recovery codes. */
  recovery: string[];
}

/** The stored second factors. Spending a code is one compare-and-swap, so it works once under any race. */
@Injectable()
export class Factors {
  readonly #records: Records<Factor>;

  constructor(
    private readonly members: Members,
    private readonly keys: Keyring,
    store: AuthStore,
  ) {
    this.#records = new Records(store, 'totp');
  }

  async of(user: object): Promise<Factor | null> {
    return (await this.#records.get(this.idOf(user)))?.value ?? null;
  }

  put(user: object, secret: string, codes: string[], used: number[] = []): Promise<void> {
    const value = { secret: this.keys.encrypt(PURPOSE, secret), used, recovery: codes.map(digestOfCode) };
    return this.#records.put({ id: this.idOf(user), owner: null, value, expiresAt: NEVER });
  }

  delete(user: object): Promise<boolean> {
    return this.#records.delete(this.idOf(user));
  }

  replaceRecoveryCodes(user: object, codes: string[]): Promise<boolean> {
    return this.change(user, () => ({ recovery: codes.map(digestOfCode) }));
  }

  spendCode(user: object, code: string): Promise<boolean> {
    return this.change(user, (factor) => {
      const secret = this.open(factor);
      const steps = stepsOf(code, secret);
      if (steps.length === 0 || steps.some((step) => factor.used.includes(step))) return undefined;
      // Sealed anew, so that it moves to the current secret.
      return {
        secret: this.keys.encrypt(PURPOSE, secret),
        used: [...factor.used, ...steps].slice(-STEPS_KEPT),
      };
    });
  }

  spendRecoveryCode(user: object, code: string): Promise<boolean> {
    const digest = digestOfCode(code);
    return this.change(user, ({ recovery }) =>
      recovery.includes(digest) ? { recovery: recovery.filter((one) => one !== digest) } : undefined,
    );
  }

  restoreRecoveryCode(user: object, code: string): Promise<boolean> {
    return this.change(user, ({ recovery }) => ({ recovery: [...recovery, digestOfCode(code)] }));
  }

  /** Moves the factor to the current secret. `false` if there is none. */
  reseal(user: object): Promise<boolean> {
    return this.change(user, (factor) => ({ secret: this.keys.encrypt(PURPOSE, this.open(factor)) }));
  }

  /** Whether `edit` gave changes, and they were stored. */
  private async change(
    user: object,
    edit: (factor: Factor) => Partial<Factor> | undefined,
  ): Promise<boolean> {
    let changes: Partial<Factor> | undefined;
    const stored = await this.#records.update(this.idOf(user), ({ value }) => {
      changes = edit(value);
      return changes && { value: { ...value, ...changes } };
    });
    return stored !== null && changes !== undefined;
  }

  private open({ secret }: Factor): string {
    const opened = this.keys.decrypt(PURPOSE, secret);
    if (opened !== null) return opened;
    logger.error(
      'A TOTP secret was encrypted under a secret that AuthModule no longer has. Add it to "secret" again.',
    );
    throw new AuthException(
      'auth_unavailable',
      'Codes cannot be checked at the moment. Use a recovery code.',
    );
  }

  private idOf(user: object): string {
    return this.members.guard.accountId(user);
  }
}
