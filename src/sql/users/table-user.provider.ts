import type { Value } from '../../contracts/app-table.js';
import type { ProviderExtras, TypedName } from '../../contracts/provider-extras.js';
import type { Credentials, GenericUser, UserId, UserProvider } from '../../contracts/user-provider.js';
import type { Hasher } from '../../hashing/hasher.js';
import { conditionsOf, readCredentials } from '../../providers/credentials.js';
import { typedName } from '../../providers/typed-name.js';
import { toUserKey } from '../../providers/user-key.js';
import { mapFew } from '../../support/map-few.js';
import { randomToken, safeEqual } from '../../support/secrets.js';
import { currentTenantId } from '../../support/tenant.js';
import { tried } from '../../support/tried.js';
import type { Database, Row } from '../database.js';
import { duplicateColumns } from '../server-errors.js';
import type { TableOptions } from '../../providers/table-options.js';
import { fits, type Column } from './column.js';
import type { Connection } from './connection.js';
import { openTable, type Table, type TableBinding } from './open-table.js';
import { plainOf } from './plain-values.js';
import { readSecret, secretFor } from './secret-column.js';
import { OneTable, TablePerTenant, type Tables } from './tables.js';
import { keyOfId, parameterOfId } from './user-ids.js';
import { sampleHashes, UserSecrets, type SecretName } from './user-secrets.js';
import { storedFormOf } from './values.js';
import type { WholeTable } from './whole-table.js';

/** What all providers on a SQL table share: all of the SQL, and so all of the rules. */
export abstract class TableUserProvider<U extends object> implements UserProvider<U> {
  readonly userSource?: string;
  /** @internal */ readonly hasDatabasePerTenant: boolean;
  /** @internal */ readonly hasDatabaseToItself: boolean;
  readonly #secrets = new UserSecrets<U>();
  readonly #tokenColumns = new Map<string, string>();
  readonly #hasher: Hasher;
  readonly #connection: Connection;
  readonly #tables: Tables<U>;
  /** Where each tenant has a database: the tenant in which we loaded each user. */
  readonly #tenants = new WeakMap<U, string | null>();

  /** @internal */
  protected constructor(
    option: string,
    options: TableOptions,
    hasher: Hasher,
    connection: Connection,
    bind: (db: Database) => TableBinding<U> | Promise<TableBinding<U>>,
  ) {
    this.#hasher = hasher;
    this.#connection = connection;
    this.userSource = options.userSource;
    this.hasDatabasePerTenant = connection.perTenant !== undefined;
    this.hasDatabaseToItself = this.hasDatabasePerTenant && options.tenantColumn === undefined;
    const open = async (db: Database) => openTable(db, await bind(db), options, option, this.#tokenColumns);
    this.#tables = this.hasDatabasePerTenant
      ? new TablePerTenant(connection, open)
      : new OneTable(async () => open((await connection.open())!));
  }

  /** @internal The members that are marked as internal here. `ProviderExtras` explains them. */
  get gatehouseExtras(): ProviderExtras<U> {
    return this;
  }

  /** @internal */
  async start(): Promise<void> {
    await (await this.#tables.find())?.warnings.atStartUp(this.#hasher);
  }

  /** @internal */
  async findTable(): Promise<WholeTable | undefined> {
    return (await this.#tables.find())?.whole;
  }

  /** @internal */
  takesTransaction(transaction: object): boolean {
    return this.#connection.takesTransaction(transaction);
  }

  /** @internal */
  keyOfId(id: unknown): string | null {
    const table = this.#tables.any;
    return table ? keyOfId(table.rows, id) : toUserKey(id);
  }

  /** @internal */
  plainId(id: unknown): Value | undefined {
    const table = this.#tables.current ?? this.#tables.any;
    const stored = table && parameterOfId(table.rows, id);
    return stored === undefined ? undefined : plainOf(table!.db, table!.rows.layout.id, stored);
  }

  /** @internal */
  useTokenColumn(column: string, guardOption: string): void {
    this.#tokenColumns.set(column, guardOption);
  }

  /** @internal */
  typedName(credentials: Credentials): TypedName {
    const table = this.#tables.any;
    return typedName(
      credentials,
      (key) => table?.rows.foldingOf(key) ?? 'exact',
      (value, key) => table?.columns.nameOf(key, value) ?? value,
    );
  }

  /** @internal */
  hasTableOf(other: UserProvider): boolean {
    if (!(other instanceof TableUserProvider)) return false;
    const [ours, theirs] = [this.#tables.any?.rows, other.#tables.any?.rows];
    if (!ours || !theirs || this.#connection.perTenant !== other.#connection.perTenant) return false;
    return this.hasDatabasePerTenant
      ? ours.layout.source.path === theirs.layout.source.path
      : ours.isTableOf(theirs);
  }

  /** @internal A column that must hold something gets a token that nobody knows. */
  async revokeApiToken(user: U, key: string): Promise<void> {
    const column = (await this.#table()).rows.layout.require(key, 'column');
    await this.updateColumn(user, key, column.nullable ? null : randomToken(24).slice(0, column.capacity));
    drop(user, column);
  }

  /** @internal */
  dropHash(user: U): void {
    drop(user, (this.#tables.current ?? this.#tables.any)?.rows.layout.password);
  }

  /** @internal */
  dropSecrets(user: U): void {
    const layout = (this.#tables.current ?? this.#tables.any)?.rows.layout;
    this.dropHash(user);
    for (const key of this.#tokenColumns.keys()) drop(user, layout?.find(key));
  }

  /** @internal Exact, whatever the column's collation. */
  async retrieveByApiToken(key: string, token: string): Promise<U | null> {
    const table = await this.#tables.find();
    if (!table) return null;
    const { rows } = table;
    const column = rows.layout.require(key, 'column');
    const stored = String(storedFormOf(column, token));
    const row = (await rows.having(column, token)).find((one) =>
      safeEqual(String(readSecret(one, column)?.stored ?? '').trimEnd(), stored),
    );
    return this.#toUser(table, row);
  }

  /** @internal */
  async retrieveExactly(credentials: Credentials): Promise<U | null> {
    const conditions = conditionsOf(readCredentials(credentials));
    const table = await this.#tables.find();
    return table && this.#toUser(table, await table.rows.exactly(conditions));
  }

  /** @internal */
  readEarly(id: UserId): (() => Promise<U | null>) | undefined {
    const table = this.#tables.current;
    if (!table?.rows.canShare() || table.mapper.dependsOnRequest) return undefined;
    if (this.retrieveById !== TableUserProvider.prototype.retrieveById) return undefined;
    return this.#read(table, id);
  }

  async retrieveById(id: UserId): Promise<U | null> {
    const table = this.#tables.current ?? (await this.#tables.find());
    return (table && this.#read(table, id)?.()) ?? null;
  }

  async retrieveByIds(ids: UserId[]): Promise<U[]> {
    // `retrieveById` itself shares one query among the calls that are under way, where it may.
    const atOnce = (await this.#tables.find())?.rows.canShare() ? ids.length : undefined;
    const found = await mapFew([...new Set(ids)], (id) => this.retrieveById(id), atOnce);
    return found.filter((user) => user !== null);
  }

  async retrieveByCredentials(credentials: Credentials): Promise<U | null> {
    credentials = readCredentials(credentials);
    const conditions = conditionsOf(credentials);
    const table = await this.#tables.find();
    if (!table) return null;
    const { rows, warnings } = table;
    const found = await rows.firstTwo(conditions, 'password' in credentials);
    if (typeof credentials.password === 'string') {
      if (found.length === 0) await warnings.ofMiss(conditions);
      else warnings.ofTwins(found, conditions);
    }
    return this.#toUser(table, found[0]);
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
    return user && safeEqual(this.#secrets.get(user, 'rememberToken') ?? '', token) ? user : null;
  }

  async updateRememberToken(user: U, token: string): Promise<void> {
    // Where the new token does not fit, the old one must stop working all the same.
    await this.#write(user, 'rememberToken', (await this.#keeps(token)) ? token : '');
  }

  async ensureRememberToken(user: U, candidate: string): Promise<string | null> {
    const tokenOf = (one: U | null) => (one && this.#secrets.get(one, 'rememberToken')) || null;
    if (!(await this.#keeps(candidate))) return tokenOf(user);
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
    const table = await this.#tables.find();
    // Start-up sees no tenant's database, and must not refuse a column for that.
    return !table || table.rows.layout.find(column) !== undefined;
  }

  async readColumn(user: U, column: string): Promise<unknown> {
    return (await this.#table()).columns.read(user, column);
  }

  async updateColumn(user: U, column: string, value: unknown): Promise<void> {
    return (await this.#table()).columns.update(user, column, value);
  }

  async readText(user: U, column: string): Promise<string | null> {
    return (await this.#table()).columns.readText(user, column);
  }

  async readFlag(user: U, column: string): Promise<boolean> {
    return (await this.#table()).columns.readFlag(user, column);
  }

  async updateFlag(user: U, column: string, on: boolean): Promise<void> {
    return (await this.#table()).columns.updateFlag(user, column, on);
  }

  getUserId(user: U): unknown {
    const table = this.#tables.any;
    return table ? table.mapper.idOf(user) : (user as { id?: unknown }).id;
  }

  getPasswordHash(user: U): string | null {
    return this.#secrets.get(user, 'password') ?? null;
  }

  getTenantId(user: U): string | null | undefined {
    return this.#tenants.has(user) ? this.#tenants.get(user) : this.#tables.any?.rows.tenant?.idOn(user);
  }

  isInTransaction(): boolean {
    return this.#tables.current?.db.isInTransaction === true;
  }

  async sampleHashes(): Promise<string[]> {
    const table = await this.#tables.find();
    return table ? sampleHashes(table) : [];
  }

  duplicateField(error: unknown): string | undefined {
    const names = duplicateColumns(error);
    return names && (this.#tables.any?.rows.layout.fieldAmong(names) ?? '');
  }

  async #table(): Promise<Table<U>> {
    const table = await this.#tables.find();
    if (table) return table;
    throw new Error('There is no tenant here, or it has no database. In a job, use auth.forTenant(id).');
  }

  async #reload(user: U): Promise<U | null> {
    return this.retrieveById((await this.#table()).mapper.idOf(user) as UserId);
  }

  async #keeps(rememberToken: string): Promise<boolean> {
    const column = (await this.#table()).rows.layout.rememberToken;
    return column !== undefined && fits(column, secretFor(rememberToken, column).stored);
  }

  async #write(user: U, name: SecretName, value: string, expected?: string): Promise<boolean> {
    return this.#secrets.write(await this.#table(), user, name, value, expected);
  }

  /** Starts the queries. `undefined` if this is nobody's id. */
  #read(table: Table<U>, id: UserId): (() => Promise<U | null>) | undefined {
    const parameter = parameterOfId(table.rows, id);
    if (parameter === undefined) return undefined;
    const [row, user] = [table.rowById(parameter), table.mapper.byId?.(parameter)];
    // If nobody awaits a read, its failure must not be an unhandled rejection.
    row.catch(() => undefined);
    user?.catch(() => undefined);
    return async () => this.#toUser(table, await row, user);
  }

  async #toUser(
    { mapper, rows }: Table<U>,
    row: Row | undefined,
    early?: Promise<U | undefined>,
  ): Promise<U | null> {
    const user = row && (await (early ?? mapper.toUser(row)));
    if (!user) return null;
    if (this.hasDatabasePerTenant) this.#tenants.set(user, currentTenantId());
    this.#secrets.read(user, row, rows.layout);
    return user;
  }
}

/** TypeORM's `save()` writes each value that differs from the row, and skips one that is `undefined`. */
function drop(user: object, column: Column | undefined): void {
  if (!column) return;
  // Not by `valueOn`, which ignores a column that has `select: false`.
  const path = (column.property ?? column.name).split('.');
  const held = () => path.reduce<unknown>((outer, key) => (outer as GenericUser | undefined)?.[key], user);
  tried(() => held() && column.setValueOn(user, undefined));
}
