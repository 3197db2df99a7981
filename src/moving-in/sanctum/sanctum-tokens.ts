import { createHash } from 'node:crypto';
import type { TableLayout } from '../../sql/users/table-layout.js';
import { TableUserProvider } from '../../sql/users/table-user.provider.js';
import { TenantColumn } from '../../sql/users/tenant-column.js';
import { parameterOf } from '../../sql/users/values.js';
import { toStoredKey } from '../../providers/user-key.js';
import type { Users } from '../../providers/users.js';
import type { GuardKit } from '../../guards/guard-kit.js';
import type { FormerTokens, SanctumOptions } from '../../guards/token/former-tokens.js';
import type { Database } from '../../sql/database.js';
import { MINUTE } from '../../support/duration.js';
import { logger, misconfigured } from '../../support/errors.js';
import { lazy } from '../../support/lazy.js';
import { assertKnownOptions, wholeNumber } from '../../support/options.js';
import type { TokenEntry } from '../../guards/token/token-entry.js';
import { touchesFor } from '../../guards/token/touches-for.js';
import { LaravelTime } from './laravel-time.js';
import { TokenTable, type TokenRow } from './token-table.js';

/** Laravel Sanctum's tokens, in its own table. The Laravel app may go on using it. */
export class SanctumTokens<U extends object> implements FormerTokens<U> {
  readonly #provider: TableUserProvider<U>;
  readonly #types: string[];
  readonly #name: string;
  readonly #lifetime: number;
  readonly #time: LaravelTime;
  readonly #tables = new WeakMap<object, () => Promise<TokenTable | undefined>>();

  constructor(
    options: SanctumOptions,
    private readonly users: Users<U>,
    private readonly kit: GuardKit,
    private readonly option: string,
  ) {
    assertKnownOptions(option, options, ['userType', 'table', 'expiration', 'timezone']);
    const { userType, table = 'personal_access_tokens', expiration, timezone = 'UTC' } = options;
    this.#types = [userType].flat();
    if (this.#types.length === 0 || !this.#types.every((type) => typeof type === 'string' && type !== ''))
      throw misconfigured(
        `${option}.userType`,
        `must be your users' "tokenable_type", such as 'App\\\\Models\\\\User'.`,
      );
    if (!(users.provider instanceof TableUserProvider))
      throw misconfigured(
        option,
        'needs an entityProvider or a databaseProvider, in whose database it finds its table.',
      );
    this.#provider = users.provider as TableUserProvider<U>;
    this.#name = table;
    this.#lifetime = wholeNumber(expiration ?? 0, `${option}.expiration`, 0) * MINUTE || Infinity;
    this.#time = new LaravelTime(timezone, `${option}.timezone`);
    kit.userRecords.onForgetOf(users, (user, of) => this.revokeAll(user, of));
  }

  async start(): Promise<void> {
    const others = (await (await this.#table())?.otherTypes()) ?? [];
    if (others.length > 0)
      logger.warn(
        `"${this.option}.userType" matches no token. "${this.#name}" has tokens of: ${others.join(', ')}.`,
      );
  }

  /** Takes `<id>|<secret>`, or the secret alone. A prefix and a checksum are part of the secret. */
  async admit(text: string): Promise<{ user: U; token: TokenEntry } | undefined> {
    const bar = text.indexOf('|');
    const secret = text.slice(bar + 1);
    const table = await this.#table();
    if (!table || secret === '') return undefined;
    const rows = await table.having('token', createHash('sha256').update(secret).digest('hex'));
    const row = rows.find(({ id }) => bar < 0 || id === text.slice(0, bar));
    const [token] = row ? this.#live([row]) : [];
    const key = toStoredKey(row?.tokenable_id);
    const user = token && key && (await this.users.byKey(key));
    if (!token || !user) return undefined;
    await this.#touch(table, token);
    return { user, token };
  }

  async list(user: U): Promise<TokenEntry[]> {
    return this.#live(await this.#rowsOf(user, this.users));
  }

  async revoke(user: U, id: string): Promise<boolean> {
    const isOwn = (await this.#rowsOf(user, this.users)).some((row) => row.id === id);
    return isOwn && this.delete(id);
  }

  /** `of` is the provider that gave this user, which may be another with the same users. */
  async revokeAll(user: object, of: Users = this.users): Promise<boolean> {
    const rows = await this.#rowsOf(user, of);
    for (const { id } of rows) await this.delete(id);
    return rows.length > 0;
  }

  async delete(id: string): Promise<boolean> {
    return (await (await this.#table())?.delete(id)) ?? false;
  }

  async #rowsOf(user: object, of: Users): Promise<TokenRow[]> {
    // Only a check: it throws for an object that is not a user, or is another tenant's.
    of.keyOf(user);
    const usersTable = await (
      of.provider instanceof TableUserProvider ? of.provider : this.#provider
    ).findTable();
    if (!usersTable) return [];
    const { db, layout } = usersTable;
    const id = parameterOf(db, layout.id, of.idOf(user));
    const rows = (await (await this.#table())?.having('tokenable_id', id)) ?? [];
    return rows.length > 0 && (await isOfAnotherTenant(db, layout, id)) ? [] : rows;
  }

  #live(rows: TokenRow[]): TokenEntry[] {
    const read = (text: string | null | undefined) =>
      typeof text === 'string' ? this.#time.read(text) : null;
    return rows
      .map((row) => {
        const createdAt = read(row.created_at) ?? 0;
        const expiresAt = Math.min(read(row.expires_at) ?? Infinity, createdAt + this.#lifetime);
        const value = {
          name: row.name ?? '',
          abilities: abilitiesIn(row.abilities),
          createdAt,
          expires: expiresAt < Infinity,
          lastUsedAt: read(row.last_used_at),
        };
        return { id: row.id, expiresAt, value, isFormer: true };
      })
      .filter(({ expiresAt }) => expiresAt > Date.now());
  }

  /** Nothing depends on the last use, so a failed write refuses nobody. */
  async #touch(table: TokenTable, { id, value }: TokenEntry): Promise<void> {
    if (Date.now() - (value.lastUsedAt ?? 0) < MINUTE) return;
    await (
      await touchesFor(this.users, this.kit.store)
    ).note("Noting a Sanctum token's last use", id, () => table.noteUse(id, this.#time.write(Date.now())));
  }

  /** `undefined` where each tenant has a database, and there is no tenant or it has no such table. */
  async #table(): Promise<TokenTable | undefined> {
    const usersTable = await this.#provider.findTable();
    if (!usersTable) return undefined;
    const { db, layout } = usersTable;
    if (layout.tenant && !layout.columns.every((column) => column.primary === (column === layout.id)))
      throw misconfigured(
        this.option,
        `needs an id that is the users' whole primary key, since a token names no tenant.`,
      );
    let open = this.#tables.get(db.driver);
    if (!open) this.#tables.set(db.driver, (open = lazy(() => this.#open(db))));
    return open();
  }

  async #open(db: Database): Promise<TokenTable | undefined> {
    const table = await TokenTable.open(db, this.#name, this.#types, this.option);
    // A tenant that was added after the move from Laravel has no such table.
    if (table || this.#provider.hasDatabasePerTenant) return table;
    throw misconfigured(
      this.option,
      `finds no table "${this.#name}" in the users' database. Correct its "table".`,
    );
  }
}

/** Neither a token nor a bare `{ id }` names a tenant, so the user's row decides. A deleted user's tokens may still go. */
async function isOfAnotherTenant(db: Database, layout: TableLayout, id: unknown): Promise<boolean> {
  const { tenant } = layout;
  if (!tenant) return false;
  const { rows } = await db.run(
    (bind) => `SELECT ${tenant.sql} FROM ${layout.sql} WHERE ${layout.id.sql} = ${bind(id)}`,
  );
  return rows.some((row) => !new TenantColumn(db, tenant).owns(row));
}

/** PHP writes a list that has gaps as an object. What cannot be read allows nothing. */
function abilitiesIn(json: string | null | undefined): string[] {
  try {
    const list: unknown = JSON.parse(json ?? '[]');
    return typeof list === 'object' ? Object.values(list ?? []).filter((one) => typeof one === 'string') : [];
  } catch {
    return [];
  }
}
