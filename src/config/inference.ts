import type { Guard } from '../guards/request.guard.js';
import type { GenericUser, UserProvider } from '../contracts/user-provider.js';
import type {
  GuardDefinition,
  OwnDefinition,
  ProviderDefinition,
  RequestGuardDefinition,
} from './definitions.js';

/** The part of the options that must be known before Nest builds its providers. */
export interface AuthConfig {
  guards: Record<string, GuardDefinition | RequestGuardDefinition | OwnDefinition<Guard>>;
  providers?: Record<string, ProviderDefinition | OwnDefinition<UserProvider>>;
}

/**
 * Augment this to type `AuthService` everywhere at once:
 * `declare module 'nestjs-gatehouse' { interface AuthTypes { config: typeof authConfig } }`
 */
export interface AuthTypes {}

export type RegisteredConfig = AuthTypes extends { config: infer C extends AuthConfig } ? C : AuthConfig;

export type GuardName<C extends AuthConfig> = keyof C['guards'] & string;

type InstanceOf<D> = D extends { useClass: abstract new (...args: never[]) => infer T }
  ? T
  : D extends { useExisting: abstract new (...args: never[]) => infer T }
    ? T
    : D extends { useFactory: (...args: never[]) => infer T }
      ? Awaited<T>
      : D extends { useValue: infer T }
        ? T
        : unknown;

type Given<T, Method extends string> =
  T extends Record<Method, (...args: never[]) => infer R> ? NonNullable<Awaited<R>> : object;

type ProviderUser<D> = D extends ProviderDefinition<infer U> ? U : Given<InstanceOf<D>, 'retrieveById'>;

type GuardUser<C extends AuthConfig, D> =
  D extends GuardDefinition<infer P>
    ? ProviderUser<NonNullable<C['providers']>[P & keyof NonNullable<C['providers']>]>
    : D extends RequestGuardDefinition<infer U>
      ? U
      : Given<InstanceOf<D>, 'user'>;

export type UserOf<C extends AuthConfig, N extends GuardName<C>> =
  string extends GuardName<C> ? GenericUser : Extract<GuardUser<C, C['guards'][N]>, object>;

/** A type cannot tell which key is first, so without `default` this is the user of any guard. */
export type DefaultUser<C extends AuthConfig> = UserOf<
  C,
  C extends { default: infer N extends GuardName<C> } ? N : GuardName<C>
>;
