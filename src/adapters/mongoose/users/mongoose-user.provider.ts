import type { Value } from '../../../contracts/app-table.js';
import type { ProviderExtras, TypedName } from '../../../contracts/provider-extras.js';
import type { Credentials, UserId, UserProvider } from '../../../contracts/user-provider.js';
import type { Hasher } from '../../../hashing/hasher.js';
import { conditionsOf, readCredentials } from '../../../providers/credentials.js';
import { typedName } from '../../../providers/typed-name.js';
import { toUserKey } from '../../../providers/user-key.js';
import { mapFew } from '../../../support/map-few.js';
import { randomToken, safeEqual } from '../../../support/secrets.js';
import { spellingsOf } from '../../../support/spelling.js';
import { currentTenantId } from '../../../support/tenant.js';
import type { Row } from '../database.js';
import { duplicatePaths } from '../server-errors.js';
import { isTruth } from '../../../providers/truth.js';
import { mainOf } from '../../../providers/duplicates.js';
import { Collections, type ModelSource } from './collections.js';
import { valuesAt, type Field } from './fields.js';
import { plainOf } from './plain-values.js';
import { UserCollection, type CollectionOptions } from './user-collection.js';
import { idOf, readField, updateField, updateFlag, valueOn } from './user-fields.js';
import { isSessionOf } from './user-rows.js';
import { capacityOf, storedFormOf, textOf } from './values.js';

type SecretName = 'password' | 'rememberToken';
/** What we know of a user whom we loaded. It is kept beside the object, so that no serialiser or logger can reach it. */
type Known = Partial<Record<SecretName, string>> & { tenant?: string | null };

/** Users from a Mongoose model, under the same rules as those from a table. */
export class MongooseUserProvider implements UserProvider, ProviderExtras {
  readonly userSource?: string;
  readonly hasDatabasePerTenant: boolean;
  readonly hasDatabaseToItself: boolean;
  readonly #known = new WeakMap<object, Known>();
  readonly #tokenColumns = new Map<string, string>();
  /** The names that the app's options use, of a field that has aliases. */
  readonly #namesInUse = new Set<string>();
  readonly #hasher: Hasher;
  readonly #collections: Collections;

  constructor(option: string, options: CollectionOptions, hasher: Hasher, source: ModelSource) {
    this.#hasher = hasher;
    this.userSource = options.userSource;
    this.hasDatabasePerTenant = source.isPerTenant;
    this.hasDatabaseToItself = this.hasDatabasePerTenant && options.tenantColumn === undefined;
    this.#collections = new Collections(source, async (model) =>
      new UserCollection(source.databaseOf(model), model, options, option, this.#tokenColumns).open(
        !source.isPerTenant,
      ),
    );
  }

  get gatehouseExtras(): ProviderExtras {
    return this;
  }

  async start(): Promise<void> {
    const users = await this.#collections.find();
    await users?.warnOfLengths(this.#hasher);
    await users?.warnOfCapitals();
  }

  async findTable(): Promise<UserCollection | undefined> {
    return (await this.#collections.find()) ?? undefined;
  }

  hasTableOf(other: UserProvider): boolean {
    if (!(other instanceof MongooseUserProvider)) return false;
    const [ours, theirs] = [this.#collections, other.#collections];
    if (!ours.any || ours.any.name !== theirs.any?.name) return false;
    if (this.hasDatabasePerTenant !== other.hasDatabasePerTenant) return false;
    // Two tenants' functions may give two models of one collection. Until both have been asked, its name must do.
    return !ours.current || !theirs.current || ours.current.database.key === theirs.current.database.key;
  }

  takesTransaction(transaction: object): boolean {
    // Which connection a tenant has is known only after a wait, so that check comes at the first write.
    return isSessionOf(this.hasDatabasePerTenant ? undefined : this.#collections.any?.model, transaction);
  }

  isInTransaction(): boolean {
    return this.#collections.current?.rows.session !== undefined;
  }

  keyOfId(id: unknown): string | null {
    return toUserKey(id);
  }

  plainId(id: unknown): Value {
    // A user's JSON has the id as text, whatever its type.
    const users = this.#collections.any;
    return plainOf((users && typeof id === 'string' ? users.idOfPlain(id) : undefined) ?? id);
  }

  typedName(credentials: Credentials): TypedName {
    const users = this.#collections.any;
    return typedName(
      credentials,
      (key) => users?.rows.foldingOf(users.fields.find(key)) ?? 'exact',
      (value, key) => {
        // All that the field's setters take for one value is counted as one.
        const field = users?.fields.find(key);
        return (field && textOf(storedFormOf(users!.model, field, spellingsOf(value)[2]))) ?? value;
      },
    );
  }

  readEarly(id: UserId): (() => Promise<object | null>) | undefined {
    const users = this.#collections.current;
    if (!users || users.rows.session || this.retrieveById !== MongooseUserProvider.prototype.retrieveById)
      return undefined;
    const found = this.#rowsById(users, id);
    // If no guard awaits this read, its failure must not be an unhandled rejection.
    found.catch(() => undefined);
    return async () => this.#firstUser(users, await found);
  }

  async retrieveById(id: UserId): Promise<object | null> {
    const users = this.#collections.current ?? (await this.#collections.find());
    return users && this.#firstUser(users, await this.#rowsById(users, id));
  }

  async retrieveByIds(ids: UserId[]): Promise<object[]> {
    // `retrieveById` itself shares one query among the calls that are under way, outside a transaction.
    const atOnce = (await this.#collections.find())?.rows.session ? 1 : ids.length;
    const found = await mapFew([...new Set(ids)], (id) => this.retrieveById(id), atOnce);
    return found.filter((user) => user !== null);
  }

  async retrieveByCredentials(credentials: Credentials): Promise<object | null> {
    credentials = readCredentials(credentials);
    const conditions = conditionsOf(credentials);
    const users = await this.#collections.find();
    if (!users) return null;
    const isLogin = 'password' in credentials;
    const found = await users.rows.matching(
      conditions,
      (match, row) => !isLogin || match.isCountedAlike(row),
    );
    if (typeof credentials.password === 'string') users.warnOfLogin(found, conditions);
    return this.#firstUser(users, found);
  }

  async retrieveExactly(credentials: Credentials): Promise<object | null> {
    const conditions = conditionsOf(readCredentials(credentials));
    const users = await this.#collections.find();
    return (
      users &&
      this.#firstUser(users, await users.rows.matching(conditions, (match, row) => match.isExact(row)))
    );
  }

  async validateCredentials(user: object, credentials: Credentials): Promise<boolean> {
    const { password } = readCredentials(credentials);
    if (typeof password !== 'string') return false;
    const known = this.#known.has(user) ? user : await this.#reload(user);
    return this.#hasher.verify(password, (known && this.getPasswordHash(known)) ?? '');
  }

  getUserId(user: object): unknown {
    return idOf(user, this.#collections.any?.fields);
  }

  getTenantId(user: object): string | null | undefined {
    const [loadedIn, field] = [this.#known.get(user)?.tenant, this.#collections.any?.fields.tenant];
    if (loadedIn !== undefined || !field) return loadedIn;
    const value = valueOn(user, field);
    return value === undefined ? undefined : textOf(value);
  }

  getPasswordHash(user: object): string | null {
    return this.#known.get(user)?.password ?? null;
  }

  updatePassword(user: object, hash: string, expected?: string): Promise<boolean> {
    return this.#writeSecret(user, 'password', hash, expected);
  }

  async sampleHashes(): Promise<string[]> {
    return (await this.#collections.find())?.sampleHashes() ?? [];
  }

  async retrieveByToken(id: UserId, token: string): Promise<object | null> {
    if (typeof token !== 'string' || token === '') return null;
    const user = await this.retrieveById(id);
    return user && safeEqual(this.#known.get(user)?.rememberToken ?? '', token) ? user : null;
  }

  async updateRememberToken(user: object, token: string): Promise<void> {
    // Where the new token does not fit, the old one must stop working all the same.
    await this.#writeSecret(user, 'rememberToken', (await this.#keeps(token)) ? token : '');
  }

  async ensureRememberToken(user: object, candidate: string): Promise<string | null> {
    const tokenOf = (one: object | null) => (one && this.#known.get(one)?.rememberToken) ?? null;
    if (!(await this.#keeps(candidate))) return tokenOf(user);
    // Of two devices that log in at once, the second must take the token of the first.
    return (
      tokenOf(user) ??
      ((await this.#writeSecret(user, 'rememberToken', candidate, ''))
        ? candidate
        : tokenOf(await this.#reload(user)))
    );
  }

  useTokenColumn(column: string, guardOption: string): void {
    this.#tokenColumns.set(column, guardOption);
  }

  /** Exact, whatever the collation. */
  async retrieveByApiToken(key: string, token: string): Promise<object | null> {
    const users = await this.#collections.find();
    if (!users) return null;
    const field = users.fields.require(key, 'column');
    const stored = storedFormOf(users.model, field, token);
    if (stored === undefined) return null;
    const holdsIt = (row: Row) =>
      valuesAt(row, field.path).some((held) => safeEqual(textOf(held) ?? '', textOf(stored) ?? token));
    return this.#firstUser(users, (await users.rows.having(field, stored)).filter(holdsIt));
  }

  /** A field that must hold something, or something unique, gets a token that nobody knows. */
  async revokeApiToken(user: object, key: string): Promise<void> {
    const { fields, rows } = await this.#users();
    const field = fields.require(key, 'column');
    const needsValue = field.type.isRequired || (await rows.collidesWhenEmpty(field));
    await rows.update(
      idOf(user, fields),
      field,
      needsValue ? randomToken(24).slice(0, capacityOf(field)) : null,
    );
  }

  async hasColumn(column: string): Promise<boolean> {
    const users = await this.#collections.find();
    // Start-up sees no tenant's model, and must not refuse a field for that.
    if (users && !users.fields.find(column)) return false;
    this.#namesInUse.add(column);
    return true;
  }

  async readColumn(user: object, column: string): Promise<unknown> {
    const { fields, rows } = await this.#users();
    return rows.read(idOf(user, fields), fields.require(column, 'column'));
  }

  async updateColumn(user: object, column: string, value: unknown): Promise<void> {
    return updateField(await this.#users(), user, column, value);
  }

  async readText(user: object, column: string): Promise<string | null> {
    const value = await readField(await this.#users(), user, column);
    return value instanceof Date ? value.toJSON() : textOf(value);
  }

  async readFlag(user: object, column: string): Promise<boolean> {
    return isTruth(await readField(await this.#users(), user, column));
  }

  async updateFlag(user: object, column: string, on: boolean): Promise<void> {
    return updateFlag(await this.#users(), user, column, on);
  }

  duplicateField(error: unknown): string | undefined {
    const fields = this.#collections.any?.fields;
    const paths = duplicatePaths(error)?.filter(
      (path) => fields?.find(path) && ![fields?.tenant?.path, fields?.deletedAt?.path].includes(path),
    );
    if (!paths) return undefined;
    const field = fields?.find(mainOf(paths) ?? '');
    const names = field ? [...field.aliases, field.path] : [''];
    return names.find((name) => this.#namesInUse.has(name)) ?? names[0];
  }

  async #users(): Promise<UserCollection> {
    const users = await this.#collections.find();
    if (users) return users;
    throw new Error('There is no tenant here, or it has no database. In a job, use auth.forTenant(id).');
  }

  async #keeps(rememberToken: string): Promise<boolean> {
    const field = (await this.#users()).fields.rememberToken;
    return field !== undefined && rememberToken.length <= capacityOf(field);
  }

  #reload(user: object): Promise<object | null> {
    return this.retrieveById(this.getUserId(user) as UserId);
  }

  async #rowsById({ model, fields, rows }: UserCollection, id: unknown): Promise<Row[]> {
    // `true` has no key, and so is not user 1.
    const stored = toUserKey(id) === null ? undefined : storedFormOf(model, fields.id, id);
    const row = stored === undefined ? undefined : await rows.byId(stored);
    return row ? [row] : [];
  }

  /** Past the field's setters: one that hashes passwords would hash our hash. */
  async #writeSecret(user: object, name: SecretName, value: string, expected?: string): Promise<boolean> {
    const { fields, rows } = await this.#users();
    const field = fields[name];
    if (!field || !(await rows.update(idOf(user, fields), field, value, expected))) return false;
    const known = this.#known.get(user);
    if (known) known[name] = value || undefined;
    return true;
  }

  /** The first of these whom the app's hooks do not hide. */
  async #firstUser({ documents, fields }: UserCollection, rows: Row[]): Promise<object | null> {
    for (const row of rows) {
      const user = await documents.from(row);
      if (!user) continue;
      const secretIn = (field: Field) =>
        valuesAt(row, field.path).find((one): one is string => typeof one === 'string' && one !== '');
      this.#known.set(user, {
        password: secretIn(fields.password),
        rememberToken: fields.rememberToken && secretIn(fields.rememberToken),
        tenant: this.hasDatabasePerTenant || fields.tenant ? currentTenantId() : undefined,
      });
      return user;
    }
    return null;
  }
}
