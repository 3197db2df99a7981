import type { AppDatabase } from './app-database.js';
import type { AppTable, TableContext, TableSpec, Value } from './app-table.js';
import type { Credentials, UserId, UserProvider } from './user-provider.js';

/** What a person typed into a login form, as the throttle counts it. */
export interface TypedName {
  /** One text for all its spellings, so that a name that finds nobody is throttled like a real account. */
  key: string;
  /** Whether all those spellings find the account, if this one does. */
  isSettled: boolean;
}

/** The table that a provider reads, with every row: its scope does not apply. */
export interface UsersTable {
  readonly database: AppDatabase;
  /** As the app wrote it. */
  readonly name: string;
  /** With the connection's default schema, so that two spellings of one table are equal. */
  readonly fullName: string;
  /** The key of every user, in batches. */
  userKeys(): AsyncIterable<string[]>;
  /** An object with just the id of the row that has this value and this password hash. */
  findRow(column: string, value: string, hash: string): Promise<object | null>;
  /** For `retrieveById`: the id whose `plainId` has this text, if there can be one. */
  idOfPlain(text: string): Promise<UserId | undefined> | UserId | undefined;
  /** Another table of the app's, beside this one. It joins `auth.within()` as the users do. */
  openTable(spec: TableSpec, context: TableContext): Promise<AppTable>;
}

/** What the providers in this package can do beyond the contract, because they know their columns and their database. */
export interface ProviderExtras<U extends object = object> {
  /** Checks the options against the table. */
  start(): Promise<void>;

  readonly hasDatabasePerTenant: boolean;
  /** Whether nothing but its database keeps a tenant's users apart. */
  readonly hasDatabaseToItself: boolean;
  /** `undefined` if the current tenant has no database. */
  findTable(): Promise<UsersTable | undefined>;
  hasTableOf(other: UserProvider): boolean;
  /** Whether `auth.within()` may be given this, which need not be an open transaction. */
  takesTransaction(transaction: object): boolean;

  /** The id as text for our records, or `null` if it can be nobody's. */
  keyOfId(id: unknown): string | null;
  /** The id as features see it. `undefined` before any table is open. */
  plainId(id: unknown): Value | undefined;
  typedName(credentials: Credentials): TypedName;
  /** As `retrieveByCredentials`, for values that nobody typed. */
  retrieveExactly(credentials: Credentials): Promise<U | null>;
  /** Starts the query of `retrieveById`, unless it may depend on the caller. The function makes the user. */
  readEarly(id: UserId): (() => Promise<U | null>) | undefined;

  /** Keeps a token guard's column off user objects. Called before the first look-up. */
  useTokenColumn(column: string, guardOption: string): void;
  retrieveByApiToken(column: string, token: string): Promise<U | null>;
  revokeApiToken(user: U, column: string): Promise<void>;
  /** Takes the hash off an object that the app has loaded, so that saving all of it cannot put that back. */
  dropHash?(user: U): void;
  /** The same for the hash and the tokens. */
  dropSecrets?(user: U): void;
}

/** `undefined` for a provider of the app's own. */
export function providerExtrasOf<U extends object>(provider: UserProvider<U>): ProviderExtras<U> | undefined {
  const extras = (provider as { gatehouseExtras?: ProviderExtras<U> } | undefined)?.gatehouseExtras;
  // Ours give themselves. A test's automatic mock gives something for every name.
  return (extras as unknown) === provider ? extras : undefined;
}
