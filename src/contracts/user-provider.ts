export type Credentials = Record<string, unknown>;
/** An id of any other type, such as an ObjectId, comes back to the provider as its text. */
export type UserId = string | number | bigint | Uint8Array;
/** A user whose properties are the columns of its row. */
export class GenericUser {
  [column: string]: unknown;
}

type Awaitable<T> = T | Promise<T>;
type Found<U> = Awaitable<U | null | undefined>;

/** Finds users and checks their passwords. It gives `null` for "nobody", and throws when it cannot tell. */
export interface UserProvider<U extends object = object> {
  retrieveById(id: UserId): Found<U>;
  retrieveByCredentials(credentials: Credentials): Found<U>;
  validateCredentials(user: U, credentials: Credentials): Awaitable<boolean>;

  /**
   * Any name for where these users come from, such as `'ldap'`. Providers with the same one have the same users
   * under the same ids, and so share second factors, logins and tokens.
   */
  readonly userSource?: string;
  /** Default: `user.id`. */
  getUserId?(user: U): unknown;
  /** Lets a changed password end the user's logins. Default: `user.password`, as `retrieveById` gives it. */
  getPasswordHash?(user: U): string | null | undefined;
  /** For `changePassword` and upgrades. With `expected`, write only while that hash is stored; else say `false`. */
  updatePassword?(user: U, hash: string, expected?: string): Awaitable<boolean | void>;

  /** The user, if `token` is their remember token. Compare in constant time. */
  retrieveByToken?(id: UserId, token: string): Found<U>;
  updateRememberToken?(user: U, token: string): Awaitable<void>;
  /**
   * The user's remember token, after storing `candidate` if they had none; `null` if none can be kept.
   * Default: `user.remember_token` or `user.rememberToken`, else `updateRememberToken`.
   */
  ensureRememberToken?(user: U, candidate: string): Awaitable<string | null>;

  /**
   * Those of these users that exist, in any order. Requests that arrive together then share one call, which may begin
   * before the app's middleware has run. So it must depend on nothing but the tenant.
   */
  retrieveByIds?(ids: UserId[]): Awaitable<U[]>;
  /** The id of the user's tenant: `null` for none, `undefined` if the object does not show it. We refuse another tenant's user. */
  getTenantId?(user: U): string | number | bigint | null | undefined;
  /** Whether its work now runs in `currentTransaction()`, and so may yet be rolled back. */
  isInTransaction?(): boolean;
  /** A few hundred password hashes, old and new. From them we learn at start-up how long a failed login must take. */
  sampleHashes?(): Awaitable<string[]>;
  /** For the error of a unique index: the field that it is about, or `''` if it names none. Else `undefined`. */
  duplicateField?(error: unknown): string | undefined;

  hasColumn?(column: string): Awaitable<boolean>;
  /** What the column holds now, as the driver gives it, even if user objects leave it out. */
  readColumn?(user: U, column: string): Awaitable<unknown>;
  /** Writes that one column, and nothing else. */
  updateColumn?(user: U, column: string, value: unknown): Awaitable<void>;
  /** The column as a person would type it, also where the user holds a value object. `null` if it is empty. */
  readText?(user: U, column: string): Awaitable<string | null>;
  /** Whether a flag is on or a date is filled in, whatever the column's type. */
  readFlag?(user: U, column: string): Awaitable<boolean>;
  /** Turns a flag on or off, or sets a date to now or to nothing: in the row, and on `user`. */
  updateFlag?(user: U, column: string, on: boolean): Awaitable<void>;
}
