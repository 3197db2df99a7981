import type { Hasher } from '../../hashing/hasher.js';
import type { Database, Row } from '../../store/sql/database.js';
import { batched } from '../../support/batch.js';
import { lazy } from '../../support/lazy.js';
import { randomToken, safeEqual } from '../../support/secrets.js';
import { conditionsOf, readCredentials, type Folding } from '../credentials.js';
import { toUserKey } from '../user-key.js';
import type { Credentials, UserId, UserProvider } from '../user-provider.js';
import type { Column } from './column.js';
import { readSecret, secretFor, type Secret } from './secret-column.js';
import { TableLayout, type TableOptions, type TableSource } from './table-layout.js';
import type { UserMapper } from './user-mapper.js';
import { UserRows } from './user-rows.js';

type Secrets = Partial<Record<'password' | 'rememberToken', Secret>>;

/** @internal What sets one kind of table provider apart. */
export interface TableBinding<U> {
  db: Database;
  source: TableSource;
  /** `hidden` columns must not reach the user object. */
  mapper(layout: TableLayout, hidden: Column[]): UserMapper<U>;
}

/** What the entity and database providers share: all of the SQL, and so all of the rules. */
export abstract class TableUserProvider<U extends object> implements UserProvider<U> {
  // Kept beside the user, not on it, so that no serialiser or logger can reach them.
  readonly #secrets = new WeakMap<U, Secrets>();
  readonly #tokenColumns = new Map<string, string>();
  readonly #hasher: Hasher;
  readonly #table: () => Promise<{ rows: UserRows; mapper: UserMapper<U> }>;
  readonly #load = batched(async (ids: unknown[]) =>
    this.#toUsers(await (await this.#table()).rows.byIds(ids)),
  );
  /** For the methods that cannot wait. Set by the first look-up, or at start-up. */
  #opened?: { rows: UserRows; mapper: UserMapper<U> };

  /** @internal */
  protected constructor(option: string, options: TableOptions, hasher: Hasher, bind: () => TableBinding<U>) {
    this.#hasher = hasher;
    this.#table = lazy(async () => {
      const binding = bind();
      const layout = await TableLayout.read(binding.db, binding.source, options, option);
      const tokens = [...this.#tokenColumns].map(([key, guard]) => layout.require(key, 'column', guard));
      const hidden = [layout.password, ...(layout.rememberToken ? [layout.rememberToken] : []), ...tokens];
      const mapper = binding.mapper(layout, hidden);
      const selected = [...new Set([layout.id, ...mapper.columns, ...hidden])];
      return (this.#opened = { rows: new UserRows(binding.db, layout, selected, options, option), mapper });
    });
  }

  /** @internal Checks the options against the table. */
  async start(): Promise<void> {
    await this.#table();
  }

  /** @internal Keeps a token guard's column off user objects. Called before the first look-up. */
  useTokenColumn(column: string, guardOption: string): void {
    this.#tokenColumns.set(column, guardOption);
  }

  /** @internal */
  foldingOf(key: string): Folding {
    return this.#opened?.rows.foldingOf(key) ?? 'exact';
  }

  /** @internal */
  hasTableOf(other: TableUserProvider<object>): boolean {
    return this.#opened !== undefined && other.#opened?.rows.isTableOf(this.#opened.rows) === true;
  }

  /** @internal A column that must hold something gets a token that nobody knows. */
  async revokeApiToken(user: U, key: string): Promise<void> {
    const { nullable } = (await this.#table()).rows.layout.require(key, 'column');
    await this.updateColumn(user, key, nullable ? null : randomToken(24));
  }

  /** @internal Exact, whatever the column's collation. */
  async retrieveByApiToken(key: string, token: string): Promise<U | null> {
    const { rows } = await this.#table();
    const column = rows.layout.require(key, 'column');
    const row = (await rows.having(column, token)).find((one) =>
      safeEqual(readSecret(one, column)?.stored.trimEnd() ?? '', String(column.toStored(token))),
    );
    return (await this.#toUsers([row]))[0] ?? null;
  }

  async retrieveById(id: UserId): Promise<U | null> {
    return toUserKey(id) === null ? null : this.#load(id);
  }

  async retrieveByCredentials(credentials: Credentials): Promise<U | null> {
    const conditions = conditionsOf(readCredentials(credentials));
    const row = await (await this.#table()).rows.first(conditions);
    return (await this.#toUsers([row]))[0] ?? null;
  }

  async validateCredentials(user: U, credentials: Credentials): Promise<boolean> {
    const { password } = readCredentials(credentials);
    if (typeof password !== 'string') return false;
    const known = this.#secrets.has(user) ? user : await this.#reload(user);
    return this.#hasher.verify(password, (known && this.getPasswordHash(known)) ?? '');
  }

  async retrieveByToken(id: UserId, token: string): Promise<U | null> {
    if (typeof token !== 'string' || token === '') return null;
    const user = await this.retrieveById(id);
    return user && safeEqual(this.#secrets.get(user)?.rememberToken?.value ?? '', token) ? user : null;
  }

  async updateRememberToken(user: U, token: string): Promise<void> {
    await this.#write(user, 'rememberToken', token);
  }

  async ensureRememberToken(user: U, candidate: string): Promise<string | null> {
    if (!(await this.#table()).rows.layout.rememberToken) return null;
    const tokenOf = (one: U | null) => (one && this.#secrets.get(one)?.rememberToken?.value) || null;
    // Of two devices that log in at once, the second must take the token of the first.
    return (
      tokenOf(user) ??
      ((await this.#write(user, 'rememberToken', candidate, ''))
        ? candidate
        : tokenOf(await this.#reload(user)))
    );
  }

  updatePassword(user: U, hash: string, expected?: string): Promise<boolean> {
    return this.#write(user, 'password', hash, expected);
  }

  async hasColumn(column: string): Promise<boolean> {
    return (await this.#table()).rows.layout.find(column) !== undefined;
  }

  async readColumn(user: U, column: string): Promise<unknown> {
    const { rows, mapper } = await this.#table();
    return rows.read(mapper.idOf(user), rows.layout.require(column, 'column'));
  }

  async updateColumn(user: U, column: string, value: unknown): Promise<void> {
    const { rows, mapper } = await this.#table();
    const found = rows.layout.require(column, 'column');
    await rows.update(mapper.idOf(user), found, found.toStored(value));
  }

  getUserId(user: U): unknown {
    return this.#opened ? this.#opened.mapper.idOf(user) : (user as { id?: unknown }).id;
  }

  getPasswordHash(user: U): string | null {
    return this.#secrets.get(user)?.password?.value ?? null;
  }

  async #reload(user: U): Promise<U | null> {
    return this.retrieveById((await this.#table()).mapper.idOf(user) as UserId);
  }

  /** With `expected`, only while the column holds that; `''` stands for NULL too. */
  async #write(user: U, name: keyof Secrets, value: string, expected?: string): Promise<boolean> {
    const { rows, mapper } = await this.#table();
    const column = rows.layout[name];
    if (!column) return false;
    const secrets = this.#secrets.get(user) ?? {};
    const next = secretFor(value, column);
    const stored = secrets[name]?.value === expected ? secrets[name]?.stored : expected;
    if (!(await rows.update(mapper.idOf(user), column, next.stored, stored))) return false;
    secrets[name] = next;
    return true;
  }

  async #toUsers(rows: (Row | undefined)[]): Promise<(U | null)[]> {
    const {
      mapper,
      rows: { layout },
    } = await this.#table();
    const users = await mapper.toUsers(rows.filter((row) => row !== undefined));
    let next = 0;
    return rows.map((row) => {
      const user = row && users[next++];
      if (!user) return null;
      this.#secrets.set(user, {
        password: readSecret(row, layout.password),
        rememberToken: readSecret(row, layout.rememberToken),
      });
      return user;
    });
  }
}
