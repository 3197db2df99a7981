import { Scope, type Provider } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { GuardKit } from '../guards/guard-kit.js';
import { Hasher } from '../hashing/hasher.js';
import type { UserProvider } from '../contracts/user-provider.js';
import { Users } from '../providers/users.js';
import { misconfigured } from '../support/errors.js';
import type { GuardDefinition, ProviderDefinition } from './definitions.js';
import type { AuthConfig } from './inference.js';
import { AUTH_OPTIONS, getGuardToken, getUserProviderToken, GUARD_KIT } from './tokens.js';

/** One Nest provider for each guard and each user provider. Ours are made from the definitions in `AUTH_OPTIONS`, which have the factory's options. */
export function namedProviders({ guards, providers = {} }: AuthConfig): Provider[] {
  const userProviders = Object.entries(providers).map(([name, definition]): Provider => {
    const provide = getUserProviderToken(name);
    if (!('kind' in definition)) return { ...definition, provide } as Provider;
    const useFactory = (resolved: AuthConfig, hasher: Hasher, modules: ModuleRef) =>
      (resolved.providers![name] as ProviderDefinition).create(`providers.${name}`, hasher, modules);
    return { provide, useFactory, inject: [AUTH_OPTIONS, Hasher, ModuleRef] };
  });
  const guardProviders = Object.entries(guards).map(([name, definition]): Provider => {
    const provide = getGuardToken(name);
    if (!('kind' in definition)) return { ...definition, provide } as Provider;
    if (definition.kind === 'requestGuard') {
      return { provide, useFactory: (kit: GuardKit) => definition.create(name, kit), inject: [GUARD_KIT] };
    }
    const useFactory = (resolved: AuthConfig, kit: GuardKit, provider: UserProvider) =>
      (resolved.guards[name] as GuardDefinition).create(
        name,
        kit,
        new Users(definition.provider, provider, kit.context.tenants !== undefined),
      );
    return {
      provide,
      useFactory,
      inject: [AUTH_OPTIONS, GUARD_KIT, getUserProviderToken(definition.provider)],
    };
  });
  return [...userProviders, ...guardProviders];
}

/** One instance serves all requests, so one that depends on a request would serve the wrong one. */
export function assertSingletons({ guards, providers = {} }: AuthConfig, modules: ModuleRef): void {
  const tokens = [
    ...Object.keys(providers).map((name) => [`providers.${name}`, getUserProviderToken(name)] as const),
    ...Object.keys(guards).map((name) => [`guards.${name}`, getGuardToken(name)] as const),
  ];
  for (const [option, token] of tokens) {
    if (modules.introspect(token).scope === Scope.DEFAULT) continue;
    throw misconfigured(
      option,
      'is request-scoped or transient, or injects something request-scoped. Make it a singleton.',
    );
  }
}

export function userProvidersOf({ providers = {} }: AuthConfig, modules: ModuleRef): UserProvider[] {
  return Object.keys(providers).map((name) => {
    const provider = modules.get<UserProvider>(getUserProviderToken(name));
    const methods = ['retrieveById', 'retrieveByCredentials', 'validateCredentials'] as const;
    const missing = methods.filter((method) => typeof provider?.[method] !== 'function');
    if (missing.length > 0)
      throw misconfigured(`providers.${name}`, `is no UserProvider. Add ${missing.join(', ')}.`);
    return provider;
  });
}
