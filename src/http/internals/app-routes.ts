import type { ModulesContainer } from '@nestjs/core';
import { guardsOf } from './metadata.js';

// What Nest's decorators leave on a handler of each kind.
const [PATH, RESOLVER, MESSAGE] = ['path', 'graphql:resolver_type', 'websockets:message_mapping'];
const FIELD = 'graphql:resolve_property';

/** Where @nestjs/graphql provides its options. */
const GRAPHQL_OPTIONS = 'GqlModuleOptions';

/** The handlers in the app's controllers, resolvers and gateways. */
export function appRoutesIn(modules: ModulesContainer) {
  const wrappers = [...modules.values()].flatMap((one) => [
    ...one.controllers.values(),
    ...one.providers.values(),
  ]);
  const types = new Set(wrappers.flatMap(({ metatype }) => (metatype?.prototype ? metatype : [])));
  const guardsFields = wrappers
    .filter(({ token }) => token === GRAPHQL_OPTIONS)
    .every(({ instance }) =>
      (instance as { fieldResolverEnhancers?: string[] }).fieldResolverEnhancers?.includes('guards'),
    );
  const skipsGuards = (method: object) => !guardsFields && Reflect.getMetadata(FIELD, method) === true;
  return [...types].flatMap((type) =>
    [...methodsOf(type.prototype as object)]
      .filter(([, method]) =>
        [PATH, RESOLVER, FIELD, MESSAGE].some((key) => Reflect.hasMetadata(key, method)),
      )
      .map(([name, method]) => ({
        name: `${type.name}.${name}`,
        paths: pathsOf(type).flatMap((start) =>
          pathsOf(method).map((end) => `/${start}/${end}`.replace(/\/+/g, '/').replace(/(?<=.)\/$/, '')),
        ),
        targets: [method, type],
        guards: (skipsGuards(method) ? [method] : [type, method]).flatMap(guardsOf),
        skipsGuards: skipsGuards(method),
      })),
  );
}

function pathsOf(target: object): string[] {
  return [(Reflect.getMetadata(PATH, target) as string | string[] | undefined) ?? []].flat();
}

/** Inherited ones too. It calls no getter. */
function methodsOf(prototype: object | null): Map<string, () => unknown> {
  if (!prototype || prototype === Object.prototype) return new Map();
  const methods = methodsOf(Reflect.getPrototypeOf(prototype));
  for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(prototype)))
    if (typeof value === 'function' && name !== 'constructor') methods.set(name, value as () => unknown);
  return methods;
}
