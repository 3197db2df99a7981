import type { ServerResponse } from 'node:http';
import type { AbstractHttpAdapter, HttpAdapterHost } from '@nestjs/core';
import { isSessionGuard } from '../guards/guard-kinds.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { logger } from '../support/errors.js';
import type { Keyring } from '../support/keyring.js';
import { watchMiddleware } from './internals/app-middleware.js';
import { deferredOf, whenStarted } from './internals/deferred-session.js';
import { checkMetadata } from './internals/metadata.js';
import { expressRequestOf, mountMiddleware } from './internals/platform.js';
import { collectPages, reenterAtRoutes } from './internals/re-entry.js';
import { inferBasePath, readBasePath } from './request/base-path.js';
import { HttpRequest } from './request/http-request.js';
import type { Middleware, Next, NodeRequest } from './request/node-request.js';
import type { Outages } from './request/outages.js';
import { attachRequest } from './request/request-of.js';
import type { Site } from './request/site.js';
import type { Csrf } from './security/csrf.js';
import { ProxyTrust } from './security/proxy-trust.js';
import { ReadAhead, SessionHints } from './session/read-ahead.js';
import { ReplacedCookies } from './session/replaced-cookies.js';
import { sessionLoader } from './session/session-loader.js';
import {
  SESSION_COOKIE,
  sessionMiddleware,
  type SessionMiddleware,
  type SessionOptions,
} from './session/session-middleware.js';
import { SessionSource } from './session/session-source.js';
import { SessionStore } from './session/session.store.js';
import { sessionWasUnreadable } from './session/unloaded-session.js';
import { Handshake } from './sockets/handshake.js';
import { TenantSessions } from './tenants/tenant-session.js';

export interface EdgeOptions {
  session: SessionOptions | SessionMiddleware | false;
  basePath?: string;
}

/** Our one middleware: it loads the session, and makes the request the current one. */
export class HttpEdge {
  /** A guess, where the app has made the session middleware. */
  readonly sessionCookie: string;
  private readonly site: Site & { basePath: string; hasSessionGuard: boolean };
  private readonly sessions: SessionSource;
  private readonly tenants?: TenantSessions;
  private readonly hints: SessionHints;
  private pages: string[] = [];
  private expressRequest?: object;

  constructor(
    private readonly guards: GuardRegistry,
    csrf: Csrf | null,
    private readonly options: EdgeOptions,
    private readonly keys: Keyring,
    private readonly store: AuthStore,
    readonly outages: Outages,
  ) {
    const { session } = options;
    const { proxy, name = SESSION_COOKIE } = (typeof session === 'object' && session) || {};
    this.sessionCookie = name;
    this.hints = new SessionHints(name);
    this.site = {
      guards,
      csrf,
      proxy: new ProxyTrust(proxy),
      cookiePrefix: /^__(Host|Secure)-/.exec(name)?.[0] ?? '',
      basePath: readBasePath(options.basePath) ?? '',
      hasSessionGuard: false,
      replaced: new ReplacedCookies(store),
      store,
    };
    this.tenants = guards.context.tenants && new TenantSessions(guards.context.tenants, keys, outages);
    this.sessions = new SessionSource(session, (middleware) => this.loaderOf(middleware));
  }

  /** Before main.ts or a module adds any middleware. */
  watch(host: HttpAdapterHost): void {
    watchMiddleware(host, this.sessions);
  }

  mount(adapter: AbstractHttpAdapter): void {
    checkMetadata();
    this.outages.start();
    this.site.hasSessionGuard = this.guards.all().some(isSessionGuard);
    this.sessions.start(adapter, this.ownSession());
    this.expressRequest = expressRequestOf(adapter);
    this.pages = collectPages(adapter);
    reenterAtRoutes(adapter, this.guards.context);
    const { tenants } = this;
    mountMiddleware(adapter, (raw, response, next) => {
      if (!tenants) return this.handle(raw, response, next);
      tenants.enter(raw, response, (error) => (error ? next(error) : this.handle(raw, response, next)));
    });
  }

  /** Once Nest has added the app's routes and middleware. */
  ready(): void {
    const guards = this.guards.all().filter(isSessionGuard);
    if (guards.length > 0) for (const warning of this.sessions.warnings) logger.warn(warning);
    if (guards.some((guard) => guard.readsPassport) && !this.sessions.isTheApps)
      logger.warn(
        `Passport's sessions cannot be read without the express-session that made them. Keep it, or pass it as the "session" option.`,
      );
    if (this.options.basePath === undefined) {
      this.site.basePath = guards.map((guard) => inferBasePath(guard, this.pages)).find(Boolean) ?? '';
      if (this.site.basePath)
        logger.log(
          `Going by loginUrl, a proxy strips ${this.site.basePath}. If none does, set basePath: ''.`,
        );
    }
  }

  /** `params` is what the client sent on connecting, besides the HTTP request. */
  handshake(raw: NodeRequest, params?: unknown): Handshake {
    const platform = { loadSession: this.sessions.onDemand, expressRequest: this.expressRequest };
    return new Handshake(raw, params, this.site, platform);
  }

  private ownSession(): Middleware | undefined {
    const { session } = this.options;
    if (typeof session === 'function') return this.loaderOf(session as Middleware);
    const guards = this.guards.all().filter(isSessionGuard);
    if (!session || guards.length === 0) return undefined;
    const idleTimeout = Math.max(...guards.map((guard) => guard.idleTimeout));
    const middleware = sessionMiddleware(session, this.keys, this.store, idleTimeout);
    return this.loaderOf(middleware, this.sessionCookie);
  }

  private loaderOf(middleware: Middleware, cookieName?: string): Middleware {
    const loader = sessionLoader(middleware, this.site, cookieName);
    return this.tenants?.wrap(loader) ?? loader;
  }

  private handle(raw: NodeRequest, response: ServerResponse, next: Next): void {
    const { sessions } = this;
    const request = new HttpRequest(raw, response, this.site);
    attachRequest(raw, request);
    if (raw.headers.cookie && this.site.hasSessionGuard)
      request.readAhead = new ReadAhead(this.hints, request);
    sessions.load(raw, response, (error) => {
      if (sessionWasUnreadable(raw)) return this.guards.context.run(request, () => next(error));
      if (raw.sessionStore instanceof SessionStore) request.readAhead?.sessionArrived();
      const deferred = deferredOf(raw) !== undefined;
      request.session.loaded = deferred || raw.session !== undefined;
      const later = !request.session.loaded && sessions.comesLater;
      if (later) request.session.expectLater(sessions.onDemand, response);
      // Whenever express-session runs, it may set its cookie.
      const runs = this.site.hasSessionGuard && (later || (!deferred && raw.session));
      if (runs || this.site.csrf?.usesToken) request.outgoing.watch();
      else if (deferred) whenStarted(raw, () => request.outgoing.watch());
      // The context starts after the session has loaded: a store's callback may come in another request's.
      this.guards.context.run(request, () => next(error));
    });
  }
}
