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
