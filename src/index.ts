export { AuthModule } from './auth.module.js';
export { AuthService } from './auth.service.js';

export {
  accessTokenGuard,
  basicGuard,
  databaseProvider,
  entityProvider,
  requestGuard,
  sessionGuard,
  tokenGuard,
  type GuardDefinition,
  type OwnDefinition,
  type ProviderDefinition,
  type RequestGuardDefinition,
} from './config/definitions.js';
export type { AuthConfig, AuthTypes, UserOf } from './config/inference.js';
export type { AuthModuleAsyncOptions, AuthModuleOptions, AuthSettings } from './config/options.js';
export { getGuardToken, getUserProviderToken, InjectGuard, InjectUserProvider } from './config/tokens.js';

export type { CsrfOptions } from './http/csrf.js';
export type { CurrentRequest } from './http/current-request.js';
export { Abilities, CurrentUser, OptionalAuth, Public } from './http/decorators.js';
export { AuthGuard, GuestGuard, SessionAuthGuard, TokenAuthGuard } from './http/route-guards.js';
export type { SessionOptions } from './http/session/session-middleware.js';

export type { AuthRequest } from './guards/auth-request.js';
export { BasicGuard, type BasicGuardOptions } from './guards/basic/basic.guard.js';
export type { GuardHandle } from './guards/guard-handle.js';
export { LoginGates, type LoginGate, type PendingLogin } from './guards/login-gates.js';
export { RequestGuard, type Guard } from './guards/request.guard.js';
export type { LoginInfo } from './guards/session/devices.js';
export type { SessionGuardOptions } from './guards/session/session-options.js';
export { SessionGuard } from './guards/session/session.guard.js';
export {
  AccessTokenGuard,
  type AccessToken,
  type AccessTokenGuardOptions,
  type IssuedToken,
  type IssueOptions,
} from './guards/token/access-token.guard.js';
export { TokenGuard, type TokenGuardOptions } from './guards/token/token.guard.js';

export {
  DatabaseUserProvider,
  type DatabaseProviderOptions,
} from './providers/database/database-user.provider.js';
export { EntityUserProvider, type EntityProviderOptions } from './providers/entity/entity-user.provider.js';
export { GenericUser, type Credentials, type UserId, type UserProvider } from './providers/user-provider.js';

export { AuthStore, type StoreCounter, type StoreRecord } from './store/auth-store.js';
export { memoryStore } from './store/memory/memory.store.js';
export { Records, type Entry } from './store/records.js';
export { authMigration } from './store/sql/schema.js';
export { sqlStore, type SqlStoreOptions, type StoreDefinition } from './store/sql/sql-store-definition.js';

export {
  AuthEvents,
  type AuthEvent,
  type AuthEventListener,
  type AuthEventType,
} from './events/auth-events.js';
export type { HashingOptions } from './hashing/create-hasher.js';
export { Hasher, type CustomHasher } from './hashing/hasher.js';
export { parseDuration, type Duration } from './support/duration.js';
export { AuthException, type AuthErrorCode } from './support/errors.js';
export { Keyring } from './support/keyring.js';
export { addressGroup } from './throttle/address.js';
export type { LimitOptions, ThrottleOptions } from './throttle/throttle-options.js';
