import { logger, messageOf, misconfigured } from '../../support/errors.js';
import { LaravelKey } from '../laravel/laravel-key.js';
import { assertKnownOptions } from '../../support/options.js';
import { TableUserProvider } from '../../sql/users/table-user.provider.js';
import type { UserProvider } from '../../contracts/user-provider.js';

const OPTION = 'twoFactor.fortify';
const SECRET = 'two_factor_secret';
const CODES = 'two_factor_recovery_codes';
const CONFIRMED = 'two_factor_confirmed_at';

/** @internal A second factor that is on in Fortify. */
export interface FortifyFactor {
  /** As the column holds it. */
  sealed: string;
  /** Left out if no key opens it. */
  secret?: string;
  codes: string[];
}

const readers = new WeakMap<UserProvider, FortifyColumns>();

/** @internal Reads the second factors that Laravel Fortify keeps in the users table. It never writes. */
export class FortifyColumns {
  readonly confirm: boolean;
  readonly #keys: LaravelKey[];

  constructor(
    options: { appKey: string | readonly string[]; confirm?: boolean },
    private readonly provider: UserProvider,
  ) {
    assertKnownOptions(OPTION, options, ['appKey', 'confirm']);
    this.#keys = LaravelKey.allOf(options.appKey, `${OPTION}.appKey`);
    this.confirm = options.confirm !== false;
    if (!provider.hasColumn || !provider.readColumn)
      throw misconfigured(OPTION, 'needs a provider with hasColumn() and readColumn().');
    readers.set(provider, this);
  }

  async assertPresent(): Promise<void> {
    if (!(await this.provider.hasColumn!(SECRET)))
      throw misconfigured(OPTION, `finds no column "${SECRET}". Remove the option once that column is gone.`);
  }

  /** From the row, since the user object may be stale or leave the columns out. */
  async read(user: object): Promise<FortifyFactor | null> {
    const { provider } = this;
    // A tenant that came after the move may have a table without it.
    if (!(await provider.hasColumn!(SECRET))) return null;
    const sealed = textOf(await provider.readColumn!(user, SECRET));
    if (!sealed) return null;
    const canTell = this.confirm && (await provider.hasColumn!(CONFIRMED));
    if (canTell && !(await provider.readColumn!(user, CONFIRMED))) return null;
    const codes = (await provider.hasColumn!(CODES)) ? textOf(await provider.readColumn!(user, CODES)) : '';
    return { sealed, secret: this.secretIn(sealed), codes: this.#codesIn(codes) };
  }

  secretIn(sealed: string): string | undefined {
    return /^[a-z2-7]+=*$/i.exec(this.#open(sealed) ?? '')?.[0];
  }

  #codesIn(sealed: string): string[] {
    try {
      return (JSON.parse(this.#open(sealed) ?? '[]') as unknown[]).filter((code) => typeof code === 'string');
    } catch {
      return [];
    }
  }

  /** Laravel's `encrypt()` serializes its text first, as `s:<length>:"<text>";`. */
  #open(sealed: string): string | undefined {
    const plain = this.#keys.map((key) => key.open(sealed)).find(Boolean)?.plain;
    return plain?.replace(/^s:\d+:"(.*)";$/s, '$1');
  }
}

/** Says at start-up, for each users table, if factors that Fortify asked for would not be asked for here, or would not work. */
export async function warnOfFortifyFactors(all: UserProvider[]): Promise<void> {
  const providers = all.filter((one): one is TableUserProvider<object> => one instanceof TableUserProvider);
  for (const provider of providers) {
    const sharing = providers.filter((other) => other.hasTableOf(provider));
    if (sharing[0] !== provider) continue;
    const problem = await problemOf(provider, sharing.map((one) => readers.get(one)).find(Boolean)).catch(
      (error: unknown) => `Could not look for Fortify's second factors in "${SECRET}": ${messageOf(error)}`,
    );
    if (problem) logger.warn(problem);
  }
}

async function problemOf(
  provider: TableUserProvider<object>,
  reader?: FortifyColumns,
): Promise<string | undefined> {
  const table = await provider.findTable();
  if (!table) return undefined;
  const { db, layout } = table;
  const [secret, confirmed] = [layout.find(SECRET), layout.find(CONFIRMED)];
  // An app that lists the column in `columns.keep` says that its own code checks the second factor.
  if (!secret || (!reader && !layout.concealed.includes(secret))) return undefined;
  const sample = async (also = '') => {
    const filled = `SELECT ${secret.sql} FROM ${layout.sql} WHERE ${secret.sql} <> ''${also} LIMIT 20`;
    return (await db.runUnguarded(filled)).rows.map((row) => textOf(row[secret.name]));
  };
  const sealed = await sample();
  const where = `"${SECRET}" of "${layout.source.path}"`;
  if (sealed.length === 0) return undefined;
  if (!reader)
    return `TWO-FACTOR IS NOT CHECKED: users have a second factor in ${where}, and we let them in on a password alone. Give AccountsModule twoFactor: { fortify: { appKey } }. If your own code checks it, list the column in the provider's "columns.keep".`;
  if (!sealed.some((one) => reader.secretIn(one)))
    return `"${OPTION}.appKey" does not open ${where}, so those users cannot log in. Give the Laravel app's APP_KEY.`;
  if (confirmed && reader.confirm && (await sample(` AND ${confirmed.sql} IS NOT NULL`)).length === 0)
    return `No second factor in ${where} has a "${CONFIRMED}", so none counts. If Fortify ran without its "confirm" option, set "${OPTION}.confirm" to false.`;
  return undefined;
}

function textOf(value: unknown): string {
  return typeof value === 'string' || value instanceof Uint8Array ? Buffer.from(value).toString().trim() : '';
}
