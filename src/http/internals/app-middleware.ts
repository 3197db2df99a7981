import { MiddlewareBuilder, type AbstractHttpAdapter, type HttpAdapterHost } from '@nestjs/core';
import { reliesOn } from './check.js';
import type { Middleware } from '../request/node-request.js';

// Nest does not say which middleware an app has added, and we must not put a second express-session beside
// the app's. So we wrap `app.use()` and `consumer.apply()`, and read Express's list for whatever went past both.

/** Is shown each function that the app adds, and gives the one to add in its place. */
export interface MiddlewareWatcher {
  used(middleware: Middleware, onEveryPath: boolean): Middleware;
  applied(middleware: Middleware): Middleware;
}

interface Layer {
  name: string;
  handle: Middleware & { __original?: Middleware };
  slash?: boolean;
  /** Where Express 4 keeps `slash`. */
  regexp?: { fast_slash?: boolean };
}

interface Express {
  router?: { stack?: Layer[] };
  /** Express 4 makes this when it is first needed, and throws if `router` is read. */
  _router?: { stack?: Layer[] };
  lazyrouter?: unknown;
}

const OTHERWISE = `The app's own express-session may go unnoticed: pass it as the "session" option.`;
const watchers = new WeakMap<object, MiddlewareWatcher>();
let watchesModules = false;

/** Call it while Nest builds the modules, before main.ts gets the app. */
export function watchMiddleware(host: HttpAdapterHost, watcher: MiddlewareWatcher): void {
  const watch = (adapter: AbstractHttpAdapter | null | undefined) => {
    if (!adapter) return;
    watchers.set(adapter, watcher);
    const use = adapter.use.bind(adapter) as (...args: unknown[]) => unknown;
    adapter.use = (...args: unknown[]) => {
      const onEveryPath = args[0] === '/' || typeof [args[0]].flat()[0] === 'function';
      return use(...mapFunctions(args, (middleware) => watcher.used(middleware, onEveryPath)));
    };
  };
  watchModules();
  if (host.httpAdapter) return watch(host.httpAdapter);
  // A testing module gets its adapter later, and Nest 10 and the first releases of 11 have no event for that.
  const property = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(host), 'httpAdapter');
  if (!reliesOn(property?.set !== undefined, "the setter of Nest's httpAdapter", OTHERWISE)) return;
  Object.defineProperty(host, 'httpAdapter', {
    ...property,
    set(adapter: AbstractHttpAdapter) {
      property?.set?.call(host, adapter);
      watch(adapter);
    },
  });
}

/** By its source, since a minifier renames the function but no property. */
export function isExpressSession(middleware: Middleware): boolean {
  return middleware.length === 3 && /\.sessionStore\s*=[^]*\.touch\(/.test(String(middleware));
}

/** An express-session that was added to Express itself. OpenTelemetry and Sentry replace `handle`, but not `name`. */
export function sessionOnExpress(
  adapter: AbstractHttpAdapter,
): { middleware: Middleware; onEveryPath: boolean } | undefined {
  if (adapter.getType() !== 'express') return undefined;
  const express = adapter.getInstance<Express>();
  const stack = (express.lazyrouter ? (express._router ?? { stack: [] }) : express.router)?.stack;
  reliesOn(Array.isArray(stack), "Express's router.stack", OTHERWISE);
  const layer = stack?.find(({ name }) => name === 'session');
  if (!layer) return undefined;
  const onEveryPath = (layer.slash ?? layer.regexp?.fast_slash) === true;
  return { middleware: layer.handle.__original ?? layer.handle, onEveryPath };
}

/** Once for all apps of the process: Nest makes a builder for each module, and some are configured before ours. */
function watchModules(): void {
  if (watchesModules) return;
  watchesModules = true;
  const builder = MiddlewareBuilder?.prototype as Partial<MiddlewareBuilder> | undefined;
  const apply = builder?.apply as ((...args: unknown[]) => never) | undefined;
  if (!reliesOn(Boolean(apply && builder?.getHttpAdapter), "Nest's MiddlewareBuilder", OTHERWISE)) return;
  builder!.apply = function (this: MiddlewareBuilder, ...args: unknown[]) {
    const watcher = watchers.get(this.getHttpAdapter());
    return apply!.apply(this, watcher ? mapFunctions(args, (one) => watcher.applied(one)) : args);
  };
}

function mapFunctions(args: unknown[], map: (middleware: Middleware) => Middleware): unknown[] {
  return args.map((arg) => {
    if (Array.isArray(arg)) return mapFunctions(arg, map);
    return typeof arg === 'function' ? map(arg as Middleware) : arg;
  });
}
