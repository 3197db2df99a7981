import type { ExternalContextCreator } from '@nestjs/core';
import { reliesOn } from './check.js';

// A resolver's guards must already run inside its request, and Nest's interceptors begin after the guards.
// So we wrap the method with which Nest builds each resolver, and read two of its arguments by position.

export type Resolver = (...args: unknown[]) => Promise<unknown>;

export function wrapResolvers(
  creator: ExternalContextCreator,
  around: (resolver: Resolver, args: unknown[], hasGuards: boolean) => Promise<unknown>,
): void {
  const present = reliesOn(
    typeof creator.create === 'function',
    "Nest's ExternalContextCreator.create()",
    'Guarded GraphQL resolvers refuse everybody.',
  );
  if (!present) return;
  const create = creator.create.bind(creator);
  creator.create = (...args) => {
    const resolver = create(...args);
    const [options, type] = [args[7], args[8] as string | undefined];
    if (type !== 'graphql') return resolver;
    return (...given: unknown[]) => around(resolver, given, options?.guards !== false);
  };
}
