import { randomBytes } from 'node:crypto';
import { digest } from '../support/secrets.js';
import { canMatch, conditionsOf, unknownAccountName } from './credentials.js';
import { TableUserProvider } from './table/table-user.provider.js';
import { fromUserKey, toUserKey } from './user-key.js';
import type { Credentials, GenericUser, UserProvider } from './user-provider.js';

/** A provider as guards use it: named, with a default for each optional method, and shielded from bad input. */
export class Users<U extends object = object> {
  constructor(
    readonly name: string,
    readonly provider: UserProvider<U>,
  ) {}

  idOf(user: U): unknown {
    return this.provider.getUserId ? this.provider.getUserId(user) : (user as GenericUser).id;
  }

  keyOf(user: U): string {
    const key = typeof user === 'object' && user !== null ? toUserKey(this.idOf(user)) : null;
    if (key === null) throw new TypeError(`This is no user of the provider "${this.name}": it has no id.`);
    return key;
  }

  /** Names a user among those of all providers, in a form that every store can index. */
  ownerOf(key: string): string {
    return digest(`${this.name}:${key.slice(1)}`);
  }

  accountOf(user: U): string {
    return this.ownerOf(this.keyOf(user));
  }

  /** Stands in for `accountOf` where the credentials found nobody. */
  unknownAccountOf(credentials: Credentials): string {
    const { provider } = this;
    const foldingOf = (key: string) =>
      provider instanceof TableUserProvider ? provider.foldingOf(key) : 'exact';
    return `${this.name}?${unknownAccountName(credentials, foldingOf)}`;
  }

  hashOf(user: U): string {
    const hash = this.provider.getPasswordHash
      ? this.provider.getPasswordHash(user)
      : (user as GenericUser).password;
    return typeof hash === 'string' ? hash : '';
  }

  async byKey(key: string): Promise<U | null> {
    return (await this.provider.retrieveById(fromUserKey(key))) ?? null;
  }

  async byId(id: unknown): Promise<U | null> {
    const key = toUserKey(id);
    return key === null ? null : this.byKey(key);
  }

  /** The user as stored now. One that the app loaded may be stale, lack its hash, or show it. */
  async reload(user: U): Promise<U> {
    const stored = await this.byKey(this.keyOf(user));
    if (stored) return stored;
    throw new Error(
      `The provider "${this.name}" cannot find this user: deleted, out of its scope, or not committed yet.`,
    );
  }

  /** A user whose password has passed, with the hash that it passed against. A provider that does not show it is asked again. */
  async asChecked(user: U): Promise<U> {
    return this.provider.getPasswordHash ? user : this.reload(user);
  }

  /** Whether another provider reads the same table, so that the two speak of the same people. */
  sharesUsersWith({ name, provider }: Users): boolean {
    if (name === this.name) return true;
    return (
      this.provider instanceof TableUserProvider &&
      provider instanceof TableUserProvider &&
      this.provider.hasTableOf(provider)
    );
  }

  async byCredentials(credentials: Credentials): Promise<U | null> {
    // Ours apply this rule themselves, after they have named any key that is no column.
    if (!(this.provider instanceof TableUserProvider) && !canMatch(conditionsOf(credentials))) return null;
    return (await this.provider.retrieveByCredentials(credentials)) ?? null;
  }

  async byRememberToken(key: string, token: string | null): Promise<U | null> {
    if (token === null || !this.provider.retrieveByToken) return this.byKey(key);
    return (await this.provider.retrieveByToken(fromUserKey(key), token)) ?? null;
  }

  async ensureRememberToken(user: U): Promise<string | null> {
    const { provider } = this;
    if (provider.ensureRememberToken) return provider.ensureRememberToken(user, newRememberToken());
    if (!provider.retrieveByToken || !provider.updateRememberToken) return null;
    const own = (user as GenericUser).remember_token ?? (user as GenericUser).rememberToken;
    if (typeof own === 'string' && own !== '') return own;
    const token = newRememberToken();
    await provider.updateRememberToken(user, token);
    return token;
  }

  async replaceRememberToken(user: U): Promise<void> {
    await this.provider.updateRememberToken?.(user, newRememberToken());
  }
}

/** 60 characters, as Laravel's. */
function newRememberToken(): string {
  return randomBytes(30).toString('hex');
}
