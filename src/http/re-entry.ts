import { RequestMethod } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import type { RequestContext } from '../guards/request-context.js';
import { findRequest } from './request-of.js';

type Handler = (request: unknown, ...rest: unknown[]) => unknown;

export interface Fastify {
  addHook(
    name: 'onRequest' | 'preHandler',
    hook: (request: object, reply: unknown, done: () => void) => void,
  ): void;
}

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
  // Express has no such hook, but Nest adds every route through the adapter's method of that name.
  const methods = adapter as unknown as Record<string, ((...args: unknown[]) => unknown) | undefined>;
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
