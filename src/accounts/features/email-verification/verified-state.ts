import { Injectable } from '@nestjs/common';
import { UserRecords, type LastingRecords } from '../../../index.js';
import { featureOptions, misconfigured } from '../../core/settings/checks.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { NEVER, sha256 } from '../../core/records/secrets.js';
import type { EmailVerificationOptions } from './options.js';

export function readOptions({ options }: Settings): EmailVerificationOptions {
  const names = ['lifetime', 'column', 'isVerified', 'markVerified'] as const;
  const own = featureOptions('emailVerification', options.emailVerification, [...names]);
  if (own.isVerified === undefined && own.markVerified === undefined) return own;
  if (typeof own.isVerified !== 'function' || typeof own.markVerified !== 'function')
    throw misconfigured('emailVerification', 'needs both "isVerified" and "markVerified", as functions.');
  if (own.column !== undefined)
    throw misconfigured(
      'emailVerification.column',
      'is not used beside "isVerified". Leave one of them out.',
    );
  return own;
}

/** Where "verified" is kept: by the app's own functions, else in the table's column, else in the lasting store. */
@Injectable()
export class VerifiedState {
  readonly #own: EmailVerificationOptions;
  readonly #records: LastingRecords<{ address: string; at: number }>;

  constructor(
    settings: Settings,
    private readonly users: AccountUsers,
    records: UserRecords,
  ) {
    this.#own = readOptions(settings);
    this.#records = records.lasting('verified', {
      provider: () => users.guard.providerName,
      isUsed: async () => !this.#own.isVerified && !(await this.#column()),
    });
  }

  /** Stops start-up if the column is missing, or if the provider cannot write it. */
  async assertUsable(): Promise<void> {
    const { provider } = this.users;
    const column = !this.#own.isVerified && (await this.#column());
    if (!column) return;
    await this.users.requireColumn(column, 'emailVerification.column');
    if (!provider.updateColumn && !provider.updateFlag)
      throw misconfigured('emailVerification', `needs a provider with updateColumn(), to write "${column}".`);
  }

  async read(user: object): Promise<boolean> {
    if (this.#own.isVerified) return Boolean(await this.#own.isVerified(user));
    const { provider } = this.users;
    const column = await this.#column();
    if (column) return provider.readFlag?.(user, column) ?? isOn(await this.users.read(user, column));
    const record = await this.#records.get(await this.#records.idOf(user));
    return record?.value.address === sha256(await this.users.emailOf(user));
  }

  async write(user: object): Promise<void> {
    if (this.#own.markVerified) {
      await this.#own.markVerified(user);
      return;
    }
    const { provider } = this.users;
    const column = await this.#column();
    if (column && provider.updateFlag) return provider.updateFlag(user, column, true);
    if (column) {
      const isFlag = typeof (await this.users.read(user, column)) === 'boolean';
      return provider.updateColumn!(user, column, isFlag || new Date());
    }
    const value = { address: sha256(await this.users.emailOf(user)), at: Date.now() };
    await this.#records.put({ id: await this.#records.idOf(user), owner: null, value, expiresAt: NEVER });
  }

  async #column(): Promise<string | undefined> {
    if (this.#own.column) return this.#own.column;
    // An entity's property first: the user object has it, which saves a query.
    for (const name of ['emailVerifiedAt', 'email_verified_at'])
      if (await this.users.provider.hasColumn?.(name)) return name;
    return undefined;
  }
}

/** For an app's own provider, which may hand over a driver's raw value: bits, a number as text, or a zero date. */
function isOn(value: unknown): boolean {
  if (value instanceof Uint8Array) return value.some(Boolean);
  if (value instanceof Date) return value.getTime() > 0;
  return typeof value === 'string' ? !/^([0\s:.TZ-]*|f|false|n|no)$/i.test(value) : Boolean(value);
}
