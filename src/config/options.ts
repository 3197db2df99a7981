import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { AuditOptions } from '../audit/audit-log.js';
import type { SuspensionOptions } from '../guards/suspension/suspensions.js';
import type { TenantId, TenantResolver } from '../guards/tenants.js';
import type { HashingOptions } from './hashing-options.js';
import type { CustomHasher } from '../hashing/hasher.js';
import type { CsrfOptions } from '../http/security/csrf.js';
import type { SessionMiddleware, SessionOptions } from '../http/session/session-middleware.js';
import type { AuthStore } from '../contracts/auth-store.js';
import type { StoreDefinition } from './sql-store.js';
import type { Duration } from '../support/duration.js';
import type { ThrottleOptions } from '../throttle/throttle-options.js';
import type { AuthConfig } from './inference.js';
import type { Overlays } from './overlays.js';

export interface AuthSettings {
  /** The guard that `AuthService` speaks for. Default: the first. */
  default?: string;
  /** 32 bytes or more. In a list, the first writes and all read. Default: `AUTH_SECRET`. */
  secret?: string | readonly string[];
  /** Default `sqlStore()`. */
  store?: StoreDefinition | AuthStore;
  /** For second factors, verified marks and access tokens. Default: SQL tables beside the users table. */
  lastingStore?: StoreDefinition | AuthStore;
  /** Earlier releases keep copies of those in `store`. `false` removes them now, `true` never. Default: a week after those releases are gone. */
  lastingCopies?: boolean;
  /** `{ members: 'users' }` says that the provider `members` was called `users`. Needed only when start-up asks. */
  renamedProviders?: Record<string, string | false>;
  /**
   * express-session's options, or a middleware that the app has made with it.
   * `false` mounts none, for an app that runs its own inside a middleware class.
   */
  session?: SessionOptions | SessionMiddleware | false;
  /** How long a SQL query may wait, for a connection, a lock or an answer, before it is a 503. Default `'5s'`. */
  timeout?: Duration;
  hashing?: HashingOptions | CustomHasher;
  throttle?: ThrottleOptions | boolean;
  csrf?: CsrfOptions | boolean;
  /** What a proxy strips from the start of each path, such as `'/shop'`. Default: what `loginUrl` and `homeUrl` imply. */
  basePath?: string;
  /** Gives a request's tenant. Users, records, cookies and tokens then belong to one. No tenant means nobody. */
  tenant?: TenantResolver;
  /** The tenant that keeps the records and cookies from before the app had tenants. `false` says that none does. */
  originalTenant?: TenantId | false;
  /** Keep a log of logins, failures and changes to a way in, which `AuditLog` reads. Default `false`. */
  audit?: AuditOptions | boolean;
  /** Lets `Suspensions` keep a user out. `false` also ignores the suspensions that are stored. */
  suspension?: SuspensionOptions | boolean;
  /** Protect every route that is not `@Public()`: with the default guard, or with any of those named. Default `false`. */
  global?: boolean | readonly string[];
}

/** What the factory of `forRootAsync` returns. */
export interface AuthAsyncSettings extends AuthSettings, Overlays {}

/** @internal */
export type ResolvedOptions = AuthConfig & AuthSettings;

export interface AuthModuleOptions extends AuthConfig, AuthSettings {
  /** Modules whose exports the app's own guards and providers inject. */
  imports?: ModuleMetadata['imports'];
}

export interface AuthModuleAsyncOptions extends AuthModuleOptions {
  inject?: FactoryProvider['inject'];
  useFactory: FactoryProvider<AuthAsyncSettings>['useFactory'];
}
