import type { FactoryProvider, InjectionToken, Type } from '@nestjs/common';
import type { ModuleRef } from '@nestjs/core';
import { BasicGuard, type BasicGuardOptions } from '../guards/basic/basic.guard.js';
import type { GuardKit } from '../guards/guard-kit.js';
import type { IssuerGuardOptions } from '../guards/issuer/issuer-options.js';
import { IssuerGuard } from '../guards/issuer/issuer.guard.js';
import type { JwtGuardOptions } from '../guards/jwt/jwt-options.js';
import { JwtGuard } from '../guards/jwt/jwt.guard.js';
import { RequestGuard, type UserResolver } from '../guards/request.guard.js';
import type { SessionGuardOptions } from '../guards/session/session-options.js';
import { SessionGuard } from '../guards/session/session.guard.js';
import { AccessTokenGuard, type AccessTokenGuardOptions } from '../guards/token/access-token.guard.js';
import { TokenGuard, type TokenGuardOptions } from '../guards/token/token.guard.js';
import type { Hasher } from '../hashing/hasher.js';
import type { AuthStore } from '../contracts/auth-store.js';
import type { GenericUser, UserProvider } from '../contracts/user-provider.js';
import { openFormerLogins } from '../moving-in/open-former-logins.js';
import { SanctumTokens } from '../moving-in/sanctum/sanctum-tokens.js';
import type { Users } from '../providers/users.js';
import type { DatabaseRef } from './databases.js';

/** An app's own guard or provider, as Nest describes one. */
export type OwnDefinition<T> =
  | { useClass: Type<T> }
  | { useExisting: InjectionToken<T> }
  | { useValue: T }
  | { useFactory: FactoryProvider<T>['useFactory']; inject?: FactoryProvider['inject'] };

export interface ProviderDefinition<U extends object = object> {
  readonly kind: 'provider';
  /** Never set: it carries the user's type. */
  readonly userType?: U;
  /** @internal The one that its options name. */ readonly database?: DatabaseRef;
  /** @internal Our store in its database, where that is no SQL database. */
  readonly openStore?: (modules: ModuleRef) => AuthStore;
  /** @internal The same provider with other options. */
  readonly remake: (change: (options: object) => object) => ProviderDefinition<U>;
  /** @internal What its options say of tenants. */ readonly tenancy?: 'apart' | 'waived';
  /** @internal */ readonly create: (option: string, hasher: Hasher, modules: ModuleRef) => UserProvider;
}

export interface GuardDefinition<P extends string = string> {
  readonly kind: 'guard';
  readonly provider: P;
  /** @internal The same guard with other options. */
  readonly remake: (change: (options: object) => object) => GuardDefinition<P>;
  /** @internal */ readonly create: (name: string, kit: GuardKit, users: Users) => object;
}

export interface RequestGuardDefinition<U extends object = object> {
  readonly kind: 'requestGuard';
  /** Never set: it carries the user's type. */
  readonly userType?: U;
  /** @internal */ readonly create: (name: string, kit: GuardKit) => object;
}

export function sessionGuard<P extends string, U extends object = GenericUser, Actor extends object = U>(
  options: SessionGuardOptions<P, U, Actor>,
): GuardDefinition<P> {
  return define(
    options,
    (...given: Given<SessionGuardOptions>) => new SessionGuard(...given, openFormerLogins),
  );
}

export function tokenGuard<P extends string>(options: TokenGuardOptions<P>): GuardDefinition<P> {
  return define(options, (...given: Given<TokenGuardOptions>) => new TokenGuard(...given));
}

export function accessTokenGuard<P extends string>(options: AccessTokenGuardOptions<P>): GuardDefinition<P> {
  return define(
    options,
    (...given: Given<AccessTokenGuardOptions>) =>
      new AccessTokenGuard(...given, (...parts) => new SanctumTokens(...parts)),
  );
}

/** A short-lived JWT and a refresh token, which can be revoked like any login. */
export function jwtGuard<P extends string, U extends object = GenericUser>(
  options: JwtGuardOptions<P, U>,
): GuardDefinition<P> {
  return define(options, (...given: Given<JwtGuardOptions<string, object>>) => new JwtGuard(...given));
}

/** The JWTs of an identity provider, such as Auth0, Keycloak or Cognito. `user` may come from `guardOptions`. */
export function issuerGuard<P extends string>(
  options: Partial<IssuerGuardOptions<P>> & { provider: P },
): GuardDefinition<P> {
  return define(options, (...given: Given<IssuerGuardOptions>) => new IssuerGuard(...given));
}

export function basicGuard<P extends string>(options: BasicGuardOptions<P>): GuardDefinition<P> {
  return define(options, (...given: Given<BasicGuardOptions>) => new BasicGuard(...given));
}

/** A guard from one function of the request. */
export function requestGuard<U extends object>(resolve: UserResolver<U>): RequestGuardDefinition<U> {
  if (typeof resolve !== 'function')
    throw new TypeError('requestGuard() takes a function from the request to its user.');
  return {
    kind: 'requestGuard',
    create: (name, kit) => new RequestGuard(name, kit.context, { user: resolve }),
  };
}

type Given<O> = [name: string, options: O, users: Users, kit: GuardKit];

/** Each guard checks its options as it is made, when `guardOptions` has been laid over them. */
function define<P extends string, O>(
  options: { provider: P },
  create: (...given: Given<O>) => object,
): GuardDefinition<P> {
  return {
    kind: 'guard',
    provider: options?.provider,
    remake: (change) => define(change(options) as typeof options, create),
    create: (name, kit, users) => create(name, options as O, users, kit),
  };
}
