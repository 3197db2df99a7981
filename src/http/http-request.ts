import type { ServerResponse } from 'node:http';
import type { SerializeOptions } from 'cookie';
import type { CookieOptions } from 'express-session';
import type { GuardRequest, GuardState } from '../guards/auth-request.js';
import type { GuardRegistry } from '../guards/guard-registry.js';
import { ProviderGuard } from '../guards/provider.guard.js';
import { localPath } from '../guards/session/local-path.js';
import { Cookies } from './cookies.js';
import { XSRF_COOKIE, type Csrf, type CsrfRequest } from './csrf.js';
import type { CurrentRequest } from './current-request.js';
import type { NodeRequest } from './node-request.js';
import type { ProxyTrust } from './proxy-trust.js';
import { ExpressSession } from './session/express-session.js';

/** What all requests of one app share. */
export interface Site {
  readonly guards: GuardRegistry;
  readonly csrf: Csrf | null;
  readonly proxy: ProxyTrust;
  /** `__Host-` or `__Secure-`, if the session cookie has it. */
  readonly cookiePrefix: string;
}

interface PlatformRequest {
  host?: string;
  query?: Record<string, unknown>;
  body?: unknown;
  user?: unknown;
}

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

/** The guards' view of a request of Express or Fastify, or of a socket's message. It works out nothing until asked. */
export class HttpRequest implements GuardRequest, CsrfRequest, CurrentRequest {
  readonly arrivedAt = Date.now();
  /** Fastify's own request replaces Node's once Fastify shows it to us. */
  native: PlatformRequest;
  defaultGuard: string;
  private readonly cookies: Cookies;
  private readonly states = new Map<string, GuardState>();
  private shown?: Map<string, string>;
  private checkedForForgery = false;
  private token?: { sessionId: string | undefined; value: string };

  constructor(
    private readonly raw: NodeRequest,
    private readonly response: ServerResponse | undefined,
    readonly site: Site,
    readonly session = new ExpressSession(raw),
  ) {
    this.native = raw as PlatformRequest;
    this.defaultGuard = site.guards.defaultName;
    this.cookies = new Cookies(raw.headers.cookie, response);
  }

  get method(): string {
    return this.raw.method ?? 'GET';
  }

  get url(): string {
    return this.raw.originalUrl ?? this.raw.url ?? '/';
  }

  get ip(): string | undefined {
    return this.raw.ip ?? this.raw.socket.remoteAddress;
  }

  get headers(): NodeRequest['headers'] {
    return this.raw.headers;
  }

  get query(): Record<string, unknown> {
    return this.native.query ?? {};
  }

  get body(): unknown {
    return this.native.body;
  }

  get host(): string | undefined {
    return this.native.host ?? this.header('host');
  }

  /** A handshake is a GET, but any message after it may change something. */
  get unsafe(): boolean {
    return !SAFE_METHODS.has(this.method) || this.raw.upgrade === true;
  }

  get secure(): boolean {
    return this.site.proxy.isSecure(this.raw);
  }

  get canSetCookies(): boolean {
    return this.response?.headersSent === false;
  }

  get isNavigation(): boolean {
    if (!this.canSetCookies || this.header('x-requested-with') === 'XMLHttpRequest') return false;
    const destination = this.header('sec-fetch-dest');
    if (destination) return destination === 'document';
    return (
      this.header('sec-fetch-mode') === 'navigate' || Boolean(this.header('accept')?.includes('text/html'))
    );
  }

  get passwordShown(): Map<string, string> {
    return (this.shown ??= new Map());
  }

  header(name: string): string | undefined {
    return this.raw.headers[name.toLowerCase()]?.toString();
  }

  setHeader(name: string, value: string | string[]): void {
    if (this.canSetCookies) this.response?.setHeader(name, value);
  }

  cookie(name: string): string | undefined {
    return this.cookies.received(name);
  }

  ownCookie(name: string): string | undefined {
    return this.cookies.current(this.site.cookiePrefix + name);
  }

  setOwnCookie(name: string, value: string, expiresAt: number): void {
    const maxAge = Math.ceil((expiresAt - Date.now()) / 1000);
    this.cookies.set(this.site.cookiePrefix + name, value, {
      ...this.cookieOptions(),
      maxAge,
      expires: new Date(expiresAt),
    });
  }

  clearOwnCookie(name: string): void {
    this.clearCookie(this.site.cookiePrefix + name);
  }

  clearCookie(name: string): void {
    if (this.cookies.current(name) !== undefined) this.cookies.clear(name, this.cookieOptions());
  }

  /** Our cookies go where the session's goes. */
  cookieOptions(): SerializeOptions {
    const {
      domain,
      path = '/',
      sameSite,
      secure,
      partitioned,
    } = (this.raw.session?.cookie ?? {}) as CookieOptions;
    return {
      domain,
      path,
      partitioned,
      httpOnly: true,
      sameSite: sameSite ?? 'lax',
      secure: secure === true || this.secure,
    };
  }

  async saveIntended(url?: string): Promise<void> {
    const prefetch = this.header('sec-purpose') ?? this.header('purpose');
    const intended = localPath(url ?? (this.method === 'GET' && !prefetch ? this.url : undefined));
    if (intended) await this.session.saveIntended(intended);
  }

  stateOf(guard: string): GuardState {
    let state = this.states.get(guard);
    if (!state) this.states.set(guard, (state = {}));
    return state;
  }

  setUser(guard: string, user: object | null): void {
    const state = this.stateOf(guard);
    // A guest must not wipe a `request.user` that something else has set.
    if (guard === this.defaultGuard && (user || state.user)) this.native.user = user ?? undefined;
    state.user = user;
  }

  /** Makes the guard that admitted this request its default. */
  admit(guard: string, user: object): void {
    this.defaultGuard = guard;
    this.native.user = user;
  }

  /** The guards that were asked, and found a user. */
  guardsWithUser(): string[] {
    return [...this.states].filter(([, { loading, user }]) => loading && user).map(([name]) => name);
  }

  /** The same request for one GraphQL field: it has a default guard of its own, and is never redirected. */
  forField(): this {
    return Object.create(this, {
      defaultGuard: { value: this.defaultGuard, writable: true },
      isNavigation: { value: false },
      // These two are filled in on first use, which must happen once for all fields.
      passwordShown: { get: () => this.passwordShown },
      assertNotForged: { value: () => this.assertNotForged() },
    }) as this;
  }

  hasAdmitted(account: string): boolean {
    return [...this.states].some(([name, { user }]) => {
      const guard = this.site.guards.get(name);
      return user && guard instanceof ProviderGuard && guard.accountId(user) === account;
    });
  }

  assertSameOrigin(): void {
    this.site.csrf?.assertSameOrigin(this);
  }

  assertNotForged(): void {
    // Once is enough, and a login changes the token that a second check would expect.
    if (this.checkedForForgery || !this.unsafe) return;
    this.assertSameOrigin();
    // A browser cannot add a header to a handshake, and always names its origin there.
    if (this.site.csrf?.usesToken && !this.raw.upgrade)
      this.site.csrf.assertToken(this, this.session.idIfUsed());
    this.checkedForForgery = true;
  }

  csrfToken(): string {
    if (!this.site.csrf?.usesToken) return '';
    const sessionId = this.session.idIfUsed();
    if (!this.token || this.token.sessionId !== sessionId) {
      this.token = { sessionId, value: this.site.csrf.tokenFor(sessionId, this.cookie(XSRF_COOKIE)) };
    }
    return this.token.value;
  }

  assertCanKeepSession(): void {
    if (!this.canSetCookies)
      throw new Error(
        'A login needs a response that can still set a cookie. Log in over HTTP, before answering.',
      );
    if (this.session.current().cookie.secure) this.site.proxy.assertSecure(this.raw);
  }

  warnOfUntrustedProxy(): void {
    this.site.proxy.warnIfUntrusted(this.raw, this.ip);
  }
}
