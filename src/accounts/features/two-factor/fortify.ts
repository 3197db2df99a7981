import { Injectable, type OnApplicationBootstrap, type OnModuleInit } from '@nestjs/common';
import { UserRecords, type LastingRecords } from '../../../index.js';
import { FortifyColumns, type FortifyFactor } from '../../../internal.js';
import { Settings } from '../../core/settings/settings.js';
import { AccountUsers } from '../../core/users/account-users.js';
import { NEVER, sha256 } from '../../core/records/secrets.js';
import { digestOfCode } from './recovery-codes.js';

export interface FortifyOptions {
  /** The Laravel app's `APP_KEY`. In a list, its `APP_PREVIOUS_KEYS` too. */
  appKey: string | readonly string[];
  /** `false` if Fortify ran without its `confirm` option, so that `two_factor_confirmed_at` says nothing. */
  confirm?: boolean;
}

/** Digests of what Fortify's columns held when a factor was last brought into line with them. */
export interface Origin {
  secret: string;
  codes: string[];
}

/** Digests of one secret. Laravel may encrypt it anew, and we may have been unable to open it. */
interface Seen {
  sealed: string;
  secret?: string;
}

/** Fortify's factors, and a note of those that we have dealt with, so that one which is turned off here stays off. */
@Injectable()
export class Fortify implements OnModuleInit, OnApplicationBootstrap {
  readonly #options?: FortifyOptions;
  readonly #seen!: LastingRecords<Seen>;
  #columns?: FortifyColumns;

  constructor(
    private readonly users: AccountUsers,
    { options: { twoFactor } }: Settings,
    records: UserRecords,
  ) {
    this.#options = typeof twoFactor === 'object' ? twoFactor.fortify : undefined;
    if (this.#options !== undefined)
      this.#seen = records.lasting('fortify', { provider: () => users.guard.providerName });
  }

  /** Before AuthModule looks for factors that nobody reads. */
  onModuleInit(): void {
    this.#open();
  }

  async onApplicationBootstrap(): Promise<void> {
    await this.#open()?.assertPresent();
  }

  /** @internal `null` also while the option is off. */
  async of(user: object): Promise<FortifyFactor | null> {
    return (await this.#open()?.read(user)) ?? null;
  }

  /** @internal */
  async isSeen(user: object, factor: FortifyFactor): Promise<boolean> {
    const seen = (await this.#seen.get(await this.#seen.idOf(user)))?.value;
    const { sealed, secret } = digestsOf(factor);
    return seen?.sealed === sealed || (secret !== undefined && seen?.secret === secret);
  }

  /** @internal */
  async markSeen(user: object, factor: FortifyFactor): Promise<void> {
    await this.#seen.put({
      id: await this.#seen.idOf(user),
      owner: null,
      value: digestsOf(factor),
      expiresAt: NEVER,
    });
  }

  #open(): FortifyColumns | undefined {
    if (this.#options === undefined) return undefined;
    return (this.#columns ??= new FortifyColumns(this.#options, this.users.provider));
  }
}

export function originOf(secret: string, codes: string[]): Origin {
  return { secret: sha256(secret), codes: codes.map(digestOfCode) };
}

/** Laravel, while it still runs, replaces each code that it takes. A code that either app has taken stays spent. */
export function mergeCodes(unused: string[], before: Origin, now: Origin): string[] {
  return [
    ...unused.filter((code) => !before.codes.includes(code) || now.codes.includes(code)),
    ...now.codes.filter((code) => !before.codes.includes(code)),
  ];
}

function digestsOf({ sealed, secret }: FortifyFactor): Seen {
  return { sealed: sha256(sealed), secret: secret && sha256(secret) };
}
