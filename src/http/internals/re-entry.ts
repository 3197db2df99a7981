import { RequestMethod } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { RequestContext } from '../../guards/request-context.js';
import { findRequest } from '../request/request-of.js';
import { reliesOn } from './check.js';
import type { Fastify } from './platform.js';

// Nest adds every route through the adapter's method of that name, such as get(). We wrap those methods,
// because Express has no hook that runs as a route begins, and Nest has no public list of its routes.

type Handler = (request: unknown, ...rest: unknown[]) => unknown;
type Methods = Record<string, ((...args: unknown[]) => unknown) | undefined>;

/**
 * Makes each request the current one again as its route begins. A middleware after ours may call `next`
 * from a callback that runs in another request's async context, and `AuthService` would speak for that one.
 */
export function reenterAtRoutes(adapter: AbstractHttpAdapter, context: RequestContext): void {
  function within<T>(native: unknown, work: () => T): T {
    const request = findRequest(native);
    return request ? context.run(request, work) : work();
  }

  if (adapter.getType() === 'fastify') {
    adapter.getInstance<Fastify>().addHook('preHandler', (native, _reply, done) => within(native, done));
    return;
  }
  const methods = adapter as unknown as Methods;
  reliesOn(
    Boolean(methods.get && methods.post),
    "the HTTP adapter's get() and post()",
    "After a middleware that loses the async context, AuthService may speak for another request's user.",
  );
  const wrap = (handler: Handler) =>
    new Proxy(handler, {
      apply: (_, self, args: Parameters<Handler>) => within(args[0], () => handler.apply(self, args)),
    });
  for (const name of Object.keys(RequestMethod).map((method) => method.toLowerCase())) {
    const add = methods[name]?.bind(adapter);
    if (add)
      methods[name] = (...args) =>
        add(...args.map((arg) => (typeof arg === 'function' ? wrap(arg as Handler) : arg)));
  }
}

/** The paths of the app's GET routes. The list fills as Nest adds them. */
export function collectPages(adapter: AbstractHttpAdapter): string[] {
  const methods = adapter as unknown as Methods;
  const paths: string[] = [];
  for (const name of ['get', 'all']) {
    const add = methods[name]?.bind(adapter);
    if (!add) continue;
    methods[name] = (...args) => {
      if (typeof args[0] === 'string') paths.push(args[0]);
      return add(...args);
    };
  }
  return paths;
}
