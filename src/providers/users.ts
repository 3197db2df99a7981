import { randomBytes } from 'node:crypto';
import { providerExtrasOf, type ProviderExtras, type TypedName } from '../contracts/provider-extras.js';
import { logger } from '../support/errors.js';
import { isSameAddress, looksAlike } from '../support/spelling.js';
import { currentTenantId } from '../support/tenant.js';
import { handSecrets } from '../support/without-secrets.js';
import { canMatch, conditionsOf, meetsCondition } from './credentials.js';
import { sharedLookUp } from './shared-look-up.js';
import { typedName } from './typed-name.js';
import { fromUserKey, ownerId, toUserKey } from './user-key.js';
import type { Credentials, GenericUser, UserId, UserProvider } from '../contracts/user-provider.js';

/** A provider as guards use it: named, with a default for each optional method, and shielded from bad input. */
export class Users<U extends object = object> {
  /** Set for the providers in this package. */
  readonly extras: ProviderExtras<U> | undefined;
  /** Set for an app's own provider that can load several users at once. */
  private readonly byKeyTogether?: (key: string) => Promise<U | undefined>;
  private hasWarned = false;

  constructor(
    readonly name: string,
    readonly provider: UserProvider<U>,
    readonly hasTenants = false,
  ) {
    this.extras = providerExtrasOf(provider);
    if (!this.extras && provider?.retrieveByIds)
      this.byKeyTogether = sharedLookUp(provider, (user) => this.keyOfId(this.idOf(user)));
  }

  get hasDatabasePerTenant(): boolean {
    return this.extras?.hasDatabasePerTenant === true;
  }

  /** Whether the caller is inside `auth.within()`, where what it reads and writes may yet be rolled back. */
  get isInTransaction(): boolean {
    return this.provider.isInTransaction?.() === true;
  }

  idOf(user: U): unknown {
    return this.provider.getUserId ? this.provider.getUserId(user) : (user as GenericUser).id;
  }

  keyOf(user: U): string {
    const key = typeof user === 'object' && user !== null ? this.keyOfId(this.idOf(user)) : null;
    if (key === null) throw new TypeError(`This is no user of the provider "${this.name}": it has no id.`);
    if (this.isForeign(user))
      throw new Error(
        currentTenantId() === null
          ? 'There is no tenant here, and so no user. In a job, use auth.forTenant(id).'
          : `This user of the provider "${this.name}" belongs to another tenant. Use auth.forTenant(id).`,
      );
    return key;
  }

  /** Whether the user cannot be the current tenant's. Their id may be somebody else's here. */
  isForeign(user: U): boolean {
    if (!this.hasTenants) return false;
    if (this.hasNobody) return true;
    const tenant = this.provider.getTenantId?.(user);
    return tenant !== undefined && (tenant === null || String(tenant) !== currentTenantId());
  }

  /** Names a user among those of all providers, in a form that every store can index. */
  ownerOf(key: string): string {
    return ownerId(this.name, key);
  }

  accountOf(user: U): string {
    return this.ownerOf(this.keyOf(user));
  }

  /** Its key stands in for `accountOf` where the credentials found nobody. */
  nameIn(credentials: Credentials): TypedName {
    const { key, isSettled } = this.extras?.typedName(credentials) ?? typedName(credentials, () => 'loose');
    return { key: `${this.name}?${key}`, isSettled };
  }

  hashOf(user: U): string {
    const hash = this.provider.getPasswordHash
      ? this.provider.getPasswordHash(user)
      : (user as GenericUser).password;
    return typeof hash === 'string' ? hash : '';
  }

  async byKey(key: string): Promise<U | null> {
    if (this.hasNobody) return null;
    return this.unlessForeign(
      await (this.byKeyTogether?.(key) ?? this.provider.retrieveById(fromUserKey(key))),
    );
  }

  /** Starts `byKey` before the app's middleware has run. `undefined` for a provider that may need that to have run. */
  readEarly(key: string): (() => Promise<U | null>) | undefined {
    if (this.hasNobody) return undefined;
    if (!this.byKeyTogether) return this.extras?.readEarly(fromUserKey(key));
    const user = this.byKey(key);
    // If no guard awaits this read, its failure must not be an unhandled rejection.
    user.catch(() => undefined);
    return () => user;
  }

  /** For an id in any form, which may be a visitor's. The provider decides which spellings of it count. */
  async byId(id: unknown): Promise<U | null> {
    const key = this.keyOfId(id);
    if (key === null || this.hasNobody) return null;
    return this.unlessForeign(await this.provider.retrieveById(fromUserKey(key)));
  }

  /** The user as stored now. One that the app loaded may be stale, lack its hash, or show it. */
  async reload(user: U): Promise<U> {
    const stored = await this.byKey(this.keyOf(user));
    if (stored) return stored;
    throw new Error(
      `The provider "${this.name}" cannot find this user: deleted, out of its scope, or not committed yet.`,
    );
  }

  /** The user whom a provider with the same users gave, as this one gives them. */
  async sameAs(user: object, of: Users): Promise<U | null> {
    return of.name === this.name ? (user as U) : this.byKey(of.keyOf(user));
  }

  /** A user whose password has passed, with the hash that it passed against. A provider that does not show it is asked again. */
  async asChecked(user: U): Promise<U> {
    return this.provider.getPasswordHash ? user : this.reload(user);
  }

  /** Whether the two speak of the same people: they read one table, or have one `userSource`. */
  sharesUsersWith({ name, provider }: Users): boolean {
    if (name === this.name || provider === this.provider) return true;
    if (provider.userSource !== undefined && provider.userSource === this.provider.userSource) return true;
    return this.extras?.hasTableOf(provider) === true;
  }

  /** For what a person typed, whose spelling is forgiven. */
  async byCredentials(credentials: Credentials): Promise<U | null> {
    if (this.hasNobody) return null;
    this.warnOfMisnamedPassword(credentials);
    // Ours apply this rule themselves, after they have named any key that is no column.
    if (!this.extras && !canMatch(conditionsOf(credentials))) return null;
    return this.unlessForeign(await this.provider.retrieveByCredentials(credentials));
  }

  /** For values from a token, a provider, a link or a record. They must equal the stored ones, whatever the collation. */
  async byExact(conditions: Credentials): Promise<U | null> {
    if (this.extras) return this.hasNobody ? null : this.extras.retrieveExactly(conditions);
    const user = await this.byCredentials(conditions);
    if (!user) return null;
    for (const [key, value] of conditionsOf(conditions)) {
      const stored = await this.textOf(user, key);
      if (stored === undefined) continue;
      const someText = (test: (a: string, b: string) => boolean) =>
        meetsCondition(value, stored, (one) => typeof one === 'string' && test(one, stored));
      // A value that is quite another is the provider's own doing, such as a token's digest.
      if (!someText(isSameAddress) && someText(looksAlike)) return null;
    }
    return user;
  }

  async byRememberToken(key: string, token: string | null): Promise<U | null> {
    if (token === null || !this.provider.retrieveByToken) return this.byKey(key);
    return this.byIdAndToken(fromUserKey(key), token);
  }

  async byIdAndToken(id: UserId, token: string): Promise<U | null> {
    const find = () => this.provider.retrieveByToken?.(id, token);
    return this.unlessForeign(await handSecrets('retrieveByToken', [token], find));
  }

  /** `false` if the user is gone, or no longer has the `expected` hash. */
  async updatePassword(user: U, hash: string, expected?: string): Promise<boolean> {
    const update = () => this.provider.updatePassword!(user, hash, expected);
    return (await handSecrets('updatePassword', [hash, expected], update)) !== false;
  }

  async ensureRememberToken(user: U): Promise<string | null> {
    const { provider } = this;
    const token = newRememberToken();
    if (provider.ensureRememberToken)
      return handSecrets('ensureRememberToken', [token], () => provider.ensureRememberToken!(user, token));
    if (!provider.retrieveByToken || !provider.updateRememberToken) return null;
    const own = (user as GenericUser).remember_token ?? (user as GenericUser).rememberToken;
    if (typeof own === 'string' && own !== '') return own;
    await this.replaceRememberToken(user, token);
    return token;
  }

  async replaceRememberToken(user: U, token = newRememberToken()): Promise<void> {
    await handSecrets('updateRememberToken', [token], () => this.provider.updateRememberToken?.(user, token));
  }

  keyOfId(id: unknown): string | null {
    return this.extras ? this.extras.keyOfId(id) : toUserKey(id);
  }

  /** In an app with tenants, code that runs for none finds no user. */
  private get hasNobody(): boolean {
    return this.hasTenants && currentTenantId() === null;
  }

  /** An app's own provider may have forgotten the tenant in its query. Ours have checked the row already. */
  private unlessForeign(user: U | null | undefined): U | null {
    return user && (this.extras || !this.isForeign(user)) ? user : null;
  }

  /** `undefined` where an app's own provider does not show it. */
  private async textOf(user: U, key: string): Promise<string | undefined> {
    const { provider } = this;
    let value = (user as GenericUser)[key];
    if (typeof value !== 'string' && (await provider.hasColumn?.(key)))
      value = await (provider.readText ? provider.readText(user, key) : provider.readColumn?.(user, key));
    return typeof value === 'string' ? value : undefined;
  }

  private warnOfMisnamedPassword(credentials: Credentials): void {
    if (this.hasWarned || 'password' in credentials) return;
    const key = Object.keys(credentials).find((one) => /^[\w-]{0,20}password[\w-]{0,20}$/i.test(one));
    if (key === undefined) return;
    this.hasWarned = true;
    logger.warn(
      `A login had "${key}" but no "password". Pass the password under that key, whatever its column is called.`,
    );
  }
}

/** 60 characters, as Laravel's. */
function newRememberToken(): string {
  return randomBytes(30).toString('hex');
}
