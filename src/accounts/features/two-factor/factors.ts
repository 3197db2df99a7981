import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import { AuthException, Keyring, UserRecords, type LastingRecords } from '../../../index.js';
import type { FortifyFactor } from '../../../internal.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { Background } from '../../core/limits/background.js';
import { logger } from '../../core/definition/errors.js';
import { NEVER } from '../../core/records/secrets.js';
import { mergeCodes, originOf, Fortify, type Origin } from './fortify.js';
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
  /** A random id of the latest use of a recovery code, so that only that use can give it back. */
  lastSpending?: string;
  /** Set while this is a factor of Fortify's, and follows its columns. */
  fortify?: Origin;
}

/** Stands for a factor of Fortify's that no key opens. It is on, and nothing passes it. */
const LOCKED: Factor = { secret: '', used: [], recovery: [] };

/** The factor stays on, and only its recovery codes work. */
export class UnreadableFactor extends AuthException {
  constructor() {
    super('auth_unavailable', 'Codes cannot be checked at the moment. Use a recovery code.');
  }
}

/** The stored second factors. Spending a code is one compare-and-swap, so it works once under any race. */
@Injectable()
export class Factors {
  readonly #records: LastingRecords<Factor>;
  readonly #spendings = new WeakMap<object, string>();

  constructor(
    users: AccountUsers,
    private readonly keys: Keyring,
    private readonly fortify: Fortify,
    private readonly background: Background,
    records: UserRecords,
  ) {
    this.#records = records.lasting('totp', { provider: () => users.guard.providerName });
  }

  async of(user: object): Promise<Factor | null> {
    const theirs = await this.fortify.of(user);
    return theirs ? this.takeOver(user, theirs) : this.stored(user);
  }

  async put(user: object, secret: string, codes: string[], used: number[] = []): Promise<void> {
    const value = { secret: this.keys.encrypt(PURPOSE, secret), used, recovery: codes.map(digestOfCode) };
    return this.#records.put({ id: await this.#records.idOf(user), owner: null, value, expiresAt: NEVER });
  }

  async delete(user: object): Promise<boolean> {
    const theirs = await this.fortify.of(user);
    const wasOn = theirs !== null && (await this.takeOver(user, theirs)) !== null;
    if (theirs) await this.fortify.markSeen(user, theirs);
    return (await this.#records.delete(await this.#records.idOf(user))) || wasOn;
  }

  replaceRecoveryCodes(user: object, codes: string[]): Promise<boolean> {
    return this.change(user, () => ({ recovery: codes.map(digestOfCode), lastSpending: undefined }));
  }

  spendCode(user: object, code: string): Promise<boolean> {
    return this.change(user, (factor) => {
      const secret = this.open(factor);
      const steps = stepsOf(code, secret);
      if (steps.length === 0 || steps.some((step) => factor.used.includes(step))) return undefined;
      // Encrypted again, so that after a rotation it moves to the app's newest `secret`.
      return {
        secret: this.keys.encrypt(PURPOSE, secret),
        used: [...factor.used, ...steps].slice(-STEPS_KEPT),
      };
    });
  }

  /** Gives back a code that this request has spent, for a login that a gate has then refused. */
  async restoreCode(user: object, code: string): Promise<void> {
    await this.change(user, (factor) => {
      const steps = stepsOf(code, this.open(factor));
      return { used: factor.used.filter((step) => !steps.includes(step)) };
    });
  }

  async spendRecoveryCode(user: object, code: string): Promise<boolean> {
    const digest = digestOfCode(code);
    const spending = randomUUID();
    try {
      return await this.change(user, ({ recovery }) => {
        if (!recovery.includes(digest)) return undefined;
        this.#spendings.set(user, spending);
        return { recovery: recovery.filter((one) => one !== digest), lastSpending: spending };
      });
    } catch (error) {
      // The write may have run although it failed.
      if (this.#spendings.get(user) === spending) await this.restoreRecoveryCode(user, code);
      throw error;
    }
  }

  /** Gives back the code that was just spent for this user object, and has let nobody in. It may be the last one. */
  async restoreRecoveryCode(user: object, code: string): Promise<void> {
    const spending = this.#spendings.get(user);
    if (!spending) return;
    await this.background.keepTrying('Giving a recovery code back', () =>
      this.change(user, ({ recovery, lastSpending }) =>
        // Even a write without changes makes the spending fail, should that still be on its way.
        lastSpending === spending
          ? { recovery: [...recovery, digestOfCode(code)], lastSpending: undefined }
          : {},
      ),
    );
  }

  /** Moves the factor to the current secret. `false` if there is none. */
  reseal(user: object): Promise<boolean> {
    return this.change(user, (factor) => ({ secret: this.keys.encrypt(PURPOSE, this.open(factor)) }));
  }

  private async stored(user: object): Promise<Factor | null> {
    return (await this.#records.get(await this.#records.idOf(user)))?.value ?? null;
  }

  /** Copies Fortify's factor once, and then follows its changes. A factor that was set up here is left alone. */
  private async takeOver(user: object, theirs: FortifyFactor): Promise<Factor | null> {
    // In this order, because the note is written after the factor.
    const isSeen = await this.fortify.isSeen(user, theirs);
    const own = await this.stored(user);
    if (!own && isSeen) return null;
    if (theirs.secret === undefined) return own ?? LOCKED;

    const id = await this.#records.idOf(user);
    const now = originOf(theirs.secret, theirs.codes);
    const copy = { secret: this.keys.encrypt(PURPOSE, theirs.secret), recovery: now.codes, fortify: now };
    const follow = ({ fortify, ...factor }: Factor) => {
      if (!fortify || isDeepStrictEqual(fortify, now)) return undefined;
      const recovery =
        fortify.secret === now.secret
          ? mergeCodes(factor.recovery, fortify, now)
          : mergeCodes([], fortify, now);
      return { value: { ...factor, ...copy, recovery } };
    };
    if (!own) await this.#records.create({ id, owner: null, value: { ...copy, used: [] }, expiresAt: NEVER });
    else if (follow(own)) await this.#records.update(id, ({ value }) => follow(value));
    if (!isSeen) await this.fortify.markSeen(user, theirs);
    return this.stored(user);
  }

  /** Whether `edit` gave changes, and they were stored. */
  private async change(
    user: object,
    edit: (factor: Factor) => Partial<Factor> | undefined,
  ): Promise<boolean> {
    const theirs = await this.fortify.of(user);
    if (theirs && (await this.takeOver(user, theirs)) === LOCKED) {
      logger.error(
        `"twoFactor.fortify.appKey" does not open a user's second factor. List the key that it was stored under.`,
      );
      throw new AuthException('auth_unavailable', 'Codes cannot be checked at the moment.');
    }
    let changes: Partial<Factor> | undefined;
    const stored = await this.#records.update(await this.#records.idOf(user), ({ value }) => {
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
    throw new UnreadableFactor();
  }
}
