import type { FactoryProvider, ModuleMetadata } from '@nestjs/common';
import type { HashingOptions } from '../hashing/create-hasher.js';
import type { CustomHasher } from '../hashing/hasher.js';
import type { CsrfOptions } from '../http/csrf.js';
import type { SessionMiddleware, SessionOptions } from '../http/session/session-middleware.js';
import type { AuthStore } from '../store/auth-store.js';
import type { StoreDefinition } from '../store/sql/sql-store-definition.js';
import type { ThrottleOptions } from '../throttle/throttle-options.js';
import type { AuthConfig } from './inference.js';

export interface AuthSettings {
  /** The guard that `AuthService` speaks for. Default: the first. */
  default?: string;
  /** 32 bytes or more. In a list, the first writes and all read. Default: `AUTH_SECRET`. */
  secret?: string | readonly string[];
  /** Default `sqlStore()`. */
  store?: StoreDefinition | AuthStore;
  /**
   * express-session's options, or a middleware that the app has made with it.
   * `false` mounts none, for an app that applies its own in a module.
   */
  session?: SessionOptions | SessionMiddleware | false;
  hashing?: HashingOptions | CustomHasher;
  throttle?: ThrottleOptions | boolean;
  csrf?: CsrfOptions | boolean;
  /** Protect every route that is not `@Public()`. Default `false`. */
  global?: boolean;
}

export interface AuthModuleOptions extends AuthConfig, AuthSettings {
  /** Modules whose exports the app's own guards and providers inject. */
  imports?: ModuleMetadata['imports'];
}

export interface AuthModuleAsyncOptions extends AuthModuleOptions {
  inject?: FactoryProvider['inject'];
  useFactory: FactoryProvider<AuthSettings>['useFactory'];
}
