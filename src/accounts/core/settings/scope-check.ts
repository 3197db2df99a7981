import { Scope, type Provider, type Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import type { Feature } from '../definition/feature.js';
import { misconfigured } from './checks.js';

/**
 * Nest makes a class with a request-scoped dependency anew for each request, and never at start-up. The steps, ways in
 * and records that its constructor adds would be missing, and nothing would say so.
 */
export function scopeCheck(features: Feature[], services: Type[]): Provider {
  const usesOurs = (one: Provider): one is Type =>
    typeof one === 'function' &&
    ((Reflect.getMetadata('design:paramtypes', one) ?? []) as Type[]).some((type) => services.includes(type));
  const check = (modules: ModuleRef) => {
    for (const { name, routes = [], providers = [], exports = [] } of features) {
      const classes = [...routes.map(({ flow }) => flow), ...[...providers, ...exports].filter(usesOurs)];
      const scoped = classes.find((type) => modules.introspect(type).scope !== Scope.DEFAULT);
      if (scoped)
        throw misconfigured(
          `features.${name}`,
          `has the class ${scoped.name}, which must be a singleton, as must all that it injects.`,
        );
    }
  };
  return {
    provide: 'gatehouse.accounts.scopeCheck',
    inject: [ModuleRef],
    useFactory: (modules: ModuleRef) => ({ onModuleInit: () => check(modules) }),
  };
}
