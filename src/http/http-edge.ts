import type { ServerResponse } from 'node:http';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { serialize } from 'cookie';
import onHeaders from 'on-headers';
import { isSessionGuard, type GuardRegistry } from '../guards/guard-registry.js';
import type { AuthStore } from '../store/auth-store.js';
import type { Keyring } from '../support/keyring.js';
import { XSRF_COOKIE, type Csrf } from './csrf.js';
import { makeCheapToExtend } from './cheap-to-extend.js';
import { HttpRequest, type Site } from './http-request.js';
import type { Next, NodeRequest } from './node-request.js';
import { ProxyTrust } from './proxy-trust.js';
import { reenterAtRoutes, type Fastify } from './re-entry.js';
import { attachRequest, findRequest } from './request-of.js';
import {
  SESSION_COOKIE,
  sessionMiddleware,
  type Middleware,
  type SessionMiddleware,
  type SessionOptions,
} from './session/session-middleware.js';
import { deferredOf } from './session/deferred-session.js';
import { Handshake, type Platform } from './sockets/handshake.js';

interface Express {
  request?: object;
  router?: { stack?: { handle: Middleware; slash?: boolean }[] };
}

/** Our one middleware: it loads the session, and makes the request the current one. */
export class HttpEdge {
  /** A guess, where the app has made the session middleware. */
  readonly sessionCookie: string;
  private readonly site: Site;
  private platform: Platform = {};
  private loadSession?: Middleware;

  constructor(
    private readonly guards: GuardRegistry,
    csrf: Csrf | null,
    private readonly session: SessionOptions | SessionMiddleware | false,
    private readonly keys: Keyring,
    private readonly store: AuthStore,
  ) {
    const { proxy, name = SESSION_COOKIE } = (typeof session === 'object' && session) || {};
    this.sessionCookie = name;
    this.site = {
      guards,
      csrf,
      proxy: new ProxyTrust(proxy),
      cookiePrefix: /^__(Host|Secure)-/.exec(name)?.[0] ?? '',
    };
  }

  /** Straight on the adapter: a route pattern would be matched on every request, and miss what Nest does not route. */
  mount(adapter: AbstractHttpAdapter): void {
    const idleTimeouts = this.guards
      .all()
      .filter(isSessionGuard)
      .map((guard) => guard.idleTimeout);
    if (typeof this.session === 'function') this.loadSession = this.session as Middleware;
    else if (this.session && idleTimeouts.length > 0) {
      this.loadSession = sessionMiddleware(this.session, this.keys, this.store, Math.max(...idleTimeouts));
    }
    const isFastify = adapter.getType() === 'fastify';
    const express = adapter.getType() === 'express' ? adapter.getInstance<Express>() : undefined;
    // An express-session from main.ts runs before ours, and so is the one whose cookie a socket brings.
    const earlier = express?.router?.stack?.find(({ handle }) => handle.name === 'session');
    this.platform = { loadSession: earlier?.handle ?? this.loadSession, expressRequest: express?.request };
    // While its store is down it passes requests on without a session. Ours would make guests of them.
    if (earlier?.slash) this.loadSession = undefined;
    reenterAtRoutes(adapter, this.guards.context);
    adapter.use((raw: NodeRequest, response: ServerResponse, next: Next) => {
      // express-session looks for Express's flag; Fastify has the same knowledge under another name.
      if (isFastify) raw.secure = raw.protocol === 'https';
      else if (express) makeCheapToExtend(raw, response);
      this.handle(raw, response, next);
    });
    if (!isFastify) return;
    adapter.getInstance<Fastify>().addHook('onRequest', (native, _reply, done) => {
      const request = findRequest(native);
      if (request)
        request.native = Object.assign(native, request.native.user ? { user: request.native.user } : {});
      done();
    });
  }

  /** `params` is what the client sent on connecting, besides the HTTP request. */
  handshake(raw: NodeRequest, params?: unknown): Handshake {
    return new Handshake(raw, params, this.site, this.platform);
  }

  private handle(raw: NodeRequest, response: ServerResponse, next: Next): void {
    const request = new HttpRequest(raw, response, this.site);
    attachRequest(raw, request);
    if (this.site.csrf?.usesToken) onHeaders(response, () => sendCsrfToken(request, raw, response));
    // The context starts after the session has loaded: a store's callback may come in another request's.
    const proceed = (error?: unknown) => {
      request.session.loaded = deferredOf(raw) !== undefined || raw.session !== undefined;
      if (this.session === false && !raw.session) request.session.expectLater();
      this.guards.context.run(request, () => next(error));
    };
    if (this.loadSession) this.loadSession(raw, response, proceed);
    else proceed();
  }
}

function sendCsrfToken(request: HttpRequest, raw: NodeRequest, response: ServerResponse): void {
  // Without a session, as in an outage, the token that the browser has is the best there is.
  if (!raw.session) return;
  const token = request.csrfToken();
  if (token === request.cookie(XSRF_COOKIE)) return;
  response.appendHeader(
    'Set-Cookie',
    serialize(XSRF_COOKIE, token, { ...request.cookieOptions(), httpOnly: false }),
  );
}
