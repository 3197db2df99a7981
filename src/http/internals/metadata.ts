import { UseFilters, UseGuards, type CanActivate, type ExceptionFilter } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { reliesOn } from './check.js';

// Nest has no public way to ask which guards a route names, or to add one to every gateway.
// So we read and write the metadata that its decorators leave.

const GUARDS = '__guards__';
const FILTERS = '__exceptionFilters__';
const IS_GATEWAY = 'websockets:is_gateway';

/** What `@UseGuards()` names on a class or a method. A class inherits them from its base class. */
export function guardsOf(target: object): unknown[] {
  return (Reflect.getMetadata(GUARDS, target) as unknown[] | undefined) ?? [];
}

export function ownGuardsOf(target: object): unknown[] {
  return Reflect.hasOwnMetadata(GUARDS, target) ? guardsOf(target) : [];
}

/** First in each list: that guard runs first, and that filter is tried last, after the app's own. */
export function addToGateways(modules: ModulesContainer, guard: CanActivate, filter: ExceptionFilter): void {
  for (const { providers } of modules.values()) {
    for (const { metatype } of providers.values()) {
      if (typeof metatype !== 'function' || !Reflect.hasMetadata(IS_GATEWAY, metatype)) continue;
      prepend(GUARDS, guard, metatype);
      prepend(FILTERS, filter, metatype);
    }
  }
}

export function checkMetadata(): void {
  @UseGuards({ canActivate: () => true })
  @UseFilters({ catch: () => undefined })
  class Probe {}
  reliesOn(
    Reflect.hasMetadata(GUARDS, Probe) && Reflect.hasMetadata(FILTERS, Probe),
    `Nest's metadata "${GUARDS}" and "${FILTERS}"`,
    'A guarded method of a @Public() controller is open, and "global" may miss gateways.',
  );
}

function prepend(key: string, enhancer: object, gateway: object): void {
  const present = (Reflect.getMetadata(key, gateway) as object[] | undefined) ?? [];
  if (!present.includes(enhancer)) Reflect.defineMetadata(key, [enhancer, ...present], gateway);
}
