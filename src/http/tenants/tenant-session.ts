import type { ServerResponse } from 'node:http';
import onHeaders from 'on-headers';
import type { Tenants } from '../../guards/tenants.js';
import { AuthException } from '../../support/errors.js';
import type { Keyring } from '../../support/keyring.js';
import { inTenant, tenantName, type Tenant } from '../../support/tenant.js';
import { deferredOf } from '../internals/deferred-session.js';
import type { Middleware, Next, NodeRequest } from '../request/node-request.js';
import type { Outages } from '../request/outages.js';
import { cookiePairs } from '../security/cookies.js';
import { sessionWasUnreadable } from '../session/unloaded-session.js';
import { findTenant, tenantOf } from './request-tenant.js';

const PURPOSE = 'tenant-session-v1';
/** Each costs a decryption, and the visitor chooses how many there are. */
const MAX_COOKIES = 4;

/** cookie-parser's. express-session falls back on them if the header has no cookie of its name. */
type Parsed = NodeRequest & { cookies?: unknown; signedCookies?: unknown };

/**
 * Gives each tenant a session cookie of its own, whoever made the express-session and wherever it keeps sessions.
 * The browser holds the cookie under the tenant's name and sealed with the tenant's key, so renaming it gains nothing.
 * express-session sees the plain cookie, and no other tenant's.
 */
export class TenantSessions {
  /** The requests whose express-session was shown an opened cookie, and so must not send a plain one. */
  readonly #opened = new WeakSet<NodeRequest>();

  constructor(
    private readonly tenants: Tenants,
    private readonly keys: Keyring,
    private readonly outages: Outages,
  ) {}

  /** Calls `next` in the request's tenant, or with the failure of the app's function. */
  enter(request: NodeRequest, response: ServerResponse, next: Next): void {
    const isFirst = !tenantOf(request);
    findTenant(this.tenants, request, (tenant) => {
      // The listener that is added first runs last, once express-session and we have set our cookies.
      if (isFirst && tenant.tag) onHeaders(response, () => this.#seal(request, response, tenant));
      // This request never becomes the current one, so nothing else would notice its 503.
      if (tenant.failure instanceof AuthException)
        this.outages.watch(response, tenant.failure.code, { ip: request.ip ?? request.socket.remoteAddress });
      inTenant(tenant, () => next(tenant.failure));
    });
  }

  wrap(middleware: Middleware): Middleware {
    const run: Middleware = (request, response, next) =>
      this.enter(request, response, (error) => {
        const tenant = tenantOf(request)!;
        if (error) return next(error);
        const hasRun = () => deferredOf(request) || sessionWasUnreadable(request) || request.session;
        if (!tenant.tag || hasRun()) return middleware(request, response, next);
        const restore = this.#open(request, tenant);
        middleware(request, response, (failure) => {
          restore();
          inTenant(tenant, () => next(failure));
        });
      });
    // Named as express-session's own, for traces.
    return Object.defineProperty(run, 'name', { value: middleware.name });
  }

  /** Gives the function that shows the real cookies again. */
  #open(request: Parsed, tenant: Tenant): () => void {
    const { headers, cookies, signedCookies } = request;
    const { cookie } = headers;
    const suffix = tenantName('', tenant);
    this.#opened.add(request);
    headers.cookie = cookiePairs(cookie)
      .filter(({ name, value }) => name.endsWith(suffix) && value.startsWith('s1.'))
      .slice(-MAX_COOKIES)
      .flatMap(({ value }) => this.keys.decrypt(PURPOSE, value.slice(3)) ?? [])
      .join('; ');
    if (cookies) Object.assign(request, { cookies: undefined, signedCookies: undefined });
    return () => {
      if (cookie === undefined) delete headers.cookie;
      else headers.cookie = cookie;
      if (cookies) Object.assign(request, { cookies, signedCookies });
    };
  }

  #seal(request: NodeRequest, response: ServerResponse, tenant: Tenant): void {
    const lines = response.getHeader('Set-Cookie');
    if (!lines || !this.#opened.has(request) || deferredOf(request)) return;
    const signed = `=${encodeURIComponent(`s:${request.sessionID}.`)}`;
    const seal = (pair: string) => {
      if (!pair.includes(signed)) return pair;
      const sealed = inTenant(tenant, () => this.keys.encrypt(PURPOSE, pair));
      return `${tenantName(pair.split('=')[0]!, tenant)}=s1.${sealed}`;
    };
    response.setHeader(
      'Set-Cookie',
      [lines].flat().map((line) => String(line).replace(/^[^;]*/, seal)),
    );
  }
}
