import type { ServerResponse } from 'node:http';
import type { SerializeOptions } from 'cookie';
import type { CookieOptions } from 'express-session';
import type { GuardRequest, GuardState } from '../../guards/auth-request.js';
import { ProviderGuard } from '../../guards/provider.guard.js';
import { localPath } from '../../guards/session/local-path.js';
import { tenantName, type Tenant } from '../../support/tenant.js';
import { hostOf } from '../internals/host.js';
import { Cookies } from '../security/cookies.js';
import type { CsrfRequest } from '../security/csrf.js';
import { ForgeryCheck } from '../security/forgery-check.js';
import { ResponseHeaders, type LastWord } from '../security/response-headers.js';
import { ExpressSession } from '../session/express-session.js';
import { saveIntendedPage, takeIntendedPage } from '../session/intended-page.js';
import type { ReadAhead } from '../session/read-ahead.js';
import { sessionWasUnreadable } from '../session/unloaded-session.js';
import { tenantOf } from '../tenants/request-tenant.js';
import type { CurrentRequest } from './current-request.js';
import { isVisit, wantsPage } from './navigation.js';
import type { NodeRequest } from './node-request.js';
import type { Site } from './site.js';

interface PlatformRequest {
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
  isAdmitted = false;
  /** @internal */
  readonly tenant: Tenant | undefined;
  readonly outgoing: ResponseHeaders;
  /** `null` with `csrf: false`. */
  readonly forgery: ForgeryCheck | null;
  /** @internal */
  readAhead?: ReadAhead;
  private readonly jar: Cookies;
  private readonly states = new Map<string, GuardState>();
  private shown?: Map<string, string>;

  constructor(
    private readonly raw: NodeRequest,
    /** @internal */ readonly response: ServerResponse | undefined,
    readonly site: Site,
    readonly session = new ExpressSession(raw, site.replaced),
  ) {
    this.native = raw as PlatformRequest;
    this.defaultGuard = site.guards.defaultName;
    this.tenant = tenantOf(raw);
    this.jar = new Cookies(raw.headers.cookie);
    this.outgoing = new ResponseHeaders(raw, response, this);
    this.forgery = site.csrf && new ForgeryCheck(site.csrf, this, session, raw.upgrade === true);
  }

  get method(): string {
    return this.raw.method ?? 'GET';
  }

  get url(): string {
    return this.raw.originalUrl ?? this.raw.url ?? '/';
  }

  get basePath(): string {
    return this.site.basePath;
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
    return hostOf(this.native) ?? this.header('host');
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

  get isAnswered(): boolean {
    return this.response?.writableEnded === true;
  }

  get isNavigation(): boolean {
    return this.canSetCookies && wantsPage(this);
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

  /** @internal */
  exposeHeader(name: string): void {
    this.outgoing.expose(name);
  }

  defaultCacheControl(value: string): void {
    this.outgoing.defaultCacheControl(value);
  }

  cookie(name: string): string | undefined {
    return this.cookies(name)[0];
  }

  cookies(name: string): string[] {
    return this.jar.received(name);
  }

  ownCookie(name: string): string | undefined {
    // Of several copies, a browser sends those with the longer path first, and then the older.
    return this.ownCookies(name).at(this.cookieOptions().path === '/' ? -1 : 0);
  }

  ownCookies(name: string): string[] {
    return this.jar.current(this.ownName(name));
  }

  setOwnCookie(name: string, value: string, expiresAt: number): void {
    if (!this.canSetCookies) return;
    const maxAge = Math.ceil((expiresAt - Date.now()) / 1000);
    const options = { ...this.cookieOptions(), maxAge, expires: new Date(expiresAt) };
    this.jar.set(this.ownName(name), value, options);
    this.outgoing.watch();
  }

  clearOwnCookie(name: string): void {
    this.clearCookie(this.ownName(name));
  }

  clearCookie(name: string): void {
    if (!this.canSetCookies || this.jar.current(name).length === 0) return;
    this.jar.clear(name, this.cookieOptions());
    this.outgoing.watch();
  }

  lastWord(): LastWord {
    const outdated = this.session.inFlight.outdated();
    const remember = `${this.site.cookiePrefix}remember_`;
    const cookies = this.jar.lines().filter((line) => !(outdated.remember && line.startsWith(remember)));
    // Without a session, as in an outage, the token that the browser has is the best there is.
    if (!this.site.csrf?.usesToken || !this.loadedSession || outdated.session)
      return { cookies, sessionIsOutdated: outdated.session };
    cookies.push(...this.forgery!.cookieLines(this.cookieOptions()));
    return { cookies, sessionIsOutdated: false, csrfToken: this.forgery!.tokenForScript() };
  }

  /** Our cookies go where the session's goes. */
  cookieOptions(): SerializeOptions {
    const {
      domain,
      path = '/',
      sameSite,
      secure,
      partitioned,
    } = (this.loadedSession?.cookie ?? {}) as CookieOptions;
    return {
      domain,
      path,
      partitioned,
      httpOnly: true,
      sameSite: sameSite ?? 'lax',
      secure: secure === true || this.secure,
    };
  }

  saveIntended(url?: string): Promise<void> {
    return this.saveIntendedFor([], url);
  }

  /** @internal */
  async saveIntendedFor(guards: string[], url?: string): Promise<void> {
    const path = localPath(url ?? (isVisit(this) ? this.basePath + this.url : undefined));
    if (path) await saveIntendedPage(this, this.site.store, { path, guards });
  }

  /** @internal */
  takeIntended(mayUse: (guard: string) => boolean): string | undefined {
    return takeIntendedPage(this, mayUse);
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
    if (!user && state.user) state.loggedOut = state.user;
    state.user = user;
  }

  /** Makes the guard that admitted this request its default. */
  admit(guard: string, user: object): void {
    this.defaultGuard = guard;
    this.isAdmitted = true;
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
      // It is filled in on first use, which must happen once for all fields.
      passwordShown: { get: () => this.passwordShown },
    }) as this;
  }

  hasAdmitted(account: string): boolean {
    return [...this.states].some(([name, { user }]) => {
      const guard = this.site.guards.get(name);
      return user && guard instanceof ProviderGuard && guard.accountId(user) === account;
    });
  }

  assertSameOrigin(): void {
    this.forgery?.assertSameOrigin();
  }

  assertNotForged({ guestForm = false } = {}): void {
    this.forgery?.assertNotForged(guestForm);
  }

  csrfToken(): string {
    return this.site.csrf?.usesToken ? this.forgery!.currentToken() : '';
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

  private get loadedSession(): NodeRequest['session'] {
    return sessionWasUnreadable(this.raw) ? undefined : this.raw.session;
  }

  /** Tenants may share a host, and one must not overwrite or clear the cookies of another. */
  private ownName(name: string): string {
    return this.site.cookiePrefix + (this.tenant ? tenantName(name, this.tenant) : name);
  }
}
