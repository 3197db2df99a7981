import type { Row } from '../database.js';
import type { Table } from './open-table.js';
import { readSecret, secretFor, type Secret } from './secret-column.js';
import type { TableLayout } from './table-layout.js';

export type SecretName = 'password' | 'rememberToken';

const TIMING_SAMPLE = 200;

/** Keeps each loaded user's hash and remember token beside the object, so that no serialiser or logger can reach them. */
export class UserSecrets<U extends object> {
  readonly #byUser = new WeakMap<U, Partial<Record<SecretName, Secret>>>();

  /** `false` for a user whom the app has loaded or copied itself. */
  has(user: U): boolean {
    return this.#byUser.has(user);
  }

  get(user: U, name: SecretName): string | undefined {
    return this.#byUser.get(user)?.[name]?.value;
  }

  read(user: U, row: Row, layout: TableLayout): void {
    this.#byUser.set(user, {
      password: readSecret(row, layout.password),
      rememberToken: readSecret(row, layout.rememberToken),
    });
  }

  /** With `expected`, only while the column holds that; `''` stands for NULL too. */
  async write(
    { rows, mapper }: Table<U>,
    user: U,
    name: SecretName,
    value: string,
    expected?: string,
  ): Promise<boolean> {
    const column = rows.layout[name];
    if (!column) return false;
    const secrets = this.#byUser.get(user) ?? {};
    const next = secretFor(value, column);
    const stored = secrets[name]?.value === expected ? secrets[name]?.stored : expected;
    if (!(await rows.update(mapper.idOf(user), column, next.stored, stored))) return false;
    secrets[name] = next;
    return true;
  }
}

/** The hashes of the oldest and the newest users, from which the hasher learns how long a check takes. */
export async function sampleHashes<U extends object>({ rows }: Table<U>): Promise<string[]> {
  const { password } = rows.layout;
  const oldest = await rows.sample(password, 'ASC', TIMING_SAMPLE);
  const newest = oldest.length < TIMING_SAMPLE ? [] : await rows.sample(password, 'DESC', TIMING_SAMPLE);
  return [...oldest, ...newest].flatMap((row) => readSecret(row, password)?.value ?? []);
}
