import { Inject } from '@nestjs/common';

export const AUTH_OPTIONS = Symbol('AuthOptions');
export const GUARD_KIT = Symbol('GuardKit');
/** The module's `timeout`, in milliseconds. */
export const QUERY_TIMEOUT = Symbol('QueryTimeout');

export function getGuardToken(name: string): string {
  return `gatehouse:guard:${name}`;
}

export function getUserProviderToken(name: string): string {
  return `gatehouse:provider:${name}`;
}

export function InjectGuard(name: string): PropertyDecorator & ParameterDecorator {
  return Inject(getGuardToken(name));
}

export function InjectUserProvider(name: string): PropertyDecorator & ParameterDecorator {
  return Inject(getUserProviderToken(name));
}
