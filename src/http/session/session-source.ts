import type { ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { isExpressSession, sessionOnExpress, type MiddlewareWatcher } from '../internals/app-middleware.js';
import type { Middleware, Next, NodeRequest } from '../request/node-request.js';
import type { SessionMiddleware, SessionOptions } from './session-middleware.js';

const TAKES_ITS_PLACE =
  'AuthModule has a session of its own, which runs first and takes its place. To use the one in the module';

/** Decides whose express-session serves the app: the one from main.ts, the one from a module, or ours. */
export class SessionSource implements MiddlewareWatcher {
  /** For the log, once the app has started. */
  readonly warnings: string[] = [];
  private fromMain?: { middleware: Middleware; onEveryPath: boolean };
  private fromModule?: Middleware;
  private fromOption?: Middleware;
  /** By store of a session that ran before ours: whether it is connected. */
  private readonly earlierStores = new Map<object, boolean>();

  constructor(
    private readonly option: SessionOptions | SessionMiddleware | false,
    private readonly loaderOf: (middleware: Middleware) => Middleware,
  ) {}

  used(middleware: Middleware, onEveryPath: boolean): Middleware {
    if (!isExpressSession(middleware)) return middleware;
    const loader = this.loaderOf(middleware);
    if (!this.fromMain?.onEveryPath) this.fromMain = { middleware: loader, onEveryPath };
    return loader;
  }

  applied(middleware: Middleware): Middleware {
    if (middleware === this.option) return middleware;
    if (!isExpressSession(middleware)) {
      if (this.option !== false && makesSession(middleware))
        this.warnings.push(
          `${middleware.name} seems to run express-session. ${TAKES_ITS_PLACE}, set session: false.`,
        );
      return middleware;
    }
    if (this.isConfigured) {
      this.warnings.push(
        `A module applies express-session. ${TAKES_ITS_PLACE}, remove the "session" option.`,
      );
      return middleware;
    }
    const loader = this.loaderOf(middleware);
    this.fromModule ??= loader;
    return loader;
  }

  /** `own` is what the "session" option gives. */
  start(adapter: AbstractHttpAdapter, own: Middleware | undefined): void {
    this.fromOption = own;
    const found = this.fromMain ? undefined : sessionOnExpress(adapter);
    if (found) this.fromMain = { ...found, middleware: this.loaderOf(found.middleware) };
  }

  /** Whether the sessions are others than those that we keep by default. */
  get isTheApps(): boolean {
    return Boolean(this.fromMain ?? this.fromModule) || this.isConfigured || this.option === false;
  }

  /** Whether a session may yet come from a middleware after ours. */
  get comesLater(): boolean {
    return this.option === false || this.fromModule !== undefined;
  }

  /** For a request that no express-session has seen: a socket's, or one on a route that the module's leaves out. */
  get onDemand(): Middleware | undefined {
    return this.fromMain?.middleware ?? this.fromModule ?? this.fromOption;
  }

  /** Runs ours, unless the app has its own. While its store is down that one gives no session, and ours would make guests. */
  load(request: NodeRequest, response: ServerResponse, next: Next): void {
    if (request.sessionStore) this.watchEarlier(request.sessionStore);
    const isDown = this.earlierStores.size > 0 && [...this.earlierStores.values()].includes(false);
    if (!this.fromOption || this.fromMain?.onEveryPath || this.fromModule || isDown) next();
    else this.fromOption(request, response, next);
  }

  private get isConfigured(): boolean {
    const { option } = this;
    return typeof option === 'function' || Object.keys(option || {}).some((name) => name !== 'proxy');
  }

  /** For an express-session inside a function of the app's, which start-up cannot see. */
  private watchEarlier(store: NonNullable<NodeRequest['sessionStore']>): void {
    // The bound is for an app that makes a new store for every request.
    if (this.earlierStores.has(store) || this.earlierStores.size >= 16 || typeof store.on !== 'function')
      return;
    this.earlierStores.set(store, true);
    store.on('disconnect', () => this.earlierStores.set(store, false));
    store.on('connect', () => this.earlierStores.set(store, true));
  }
}

/** A guess from the source of a middleware that names express-session's options, good for a warning only. */
function makesSession(middleware: Middleware): boolean {
  return /\b(resave|saveUninitialized)\s*:/.test(String(middleware));
}
