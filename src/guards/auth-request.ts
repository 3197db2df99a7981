import type { Tenant } from '../support/tenant.js';

/** A request as guards see it, whatever the platform. */
export interface AuthRequest {
  readonly method: string;
  /** Path and query. */
  readonly url: string;
  readonly ip: string | undefined;
  /** By lower-case name. */
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly query: Readonly<Record<string, unknown>>;
  readonly body: unknown;
  /** Express's or Fastify's own request. */
  readonly native: unknown;
  header(name: string): string | undefined;
  cookie(name: string): string | undefined;
}

/** What a session holds for one guard. It only points at a login record, which is the truth. */
export interface SessionSlot {
  login: string;
  user: string;
  /** The login's epoch when this session joined it. We raise the login's to end all sessions that hold an older one. */
  epoch: number;
  startedAt: number;
}

export interface Renewal {
  commit?: () => Promise<void>;
  /** Leave the old session as it is, for tabs that are already on their way with its cookie. */
  keepOld?: boolean;
  /** The browser becomes another user, who must not find what the app has left in the session. */
  dropData?: boolean;
  /**
   * The browser is already logged in as this user. So if an outage comes once the new session is saved, it
   * gets the new one: the old session or login may be gone, although the call that ends it has failed.
   */
  keepNew?: boolean;
  /** The login of the remember cookie that this response replaces with a new one. */
  replacesRemembered?: string;
}

export interface RequestSession {
  /** For a session that is read only if a guard needs it, as a socket's is. */
  load(): Promise<void> | undefined;
  slot(guard: string): SessionSlot | undefined;
  /** Of all guards. */
  loginIds(): string[];
  /**
   * Gives the session a new id and the guard a new slot, saves it, then runs `commit`.
   * If any of that fails, the browser is left with the logins that it came with.
   */
  renew(guard: string, slot: SessionSlot | null, how?: Renewal): Promise<void>;
  /** This request's remember cookie names a login that has ended. The browser may have a newer cookie by now. */
  noteEndedRemembered(login: string): Promise<void>;
  /** The session's id and what Passport's `serializeUser` gave, if Passport has logged it in. */
  passport(): { id: string; user: unknown } | undefined;
  /** Leaves Passport's login out of the next renewal. */
  dropPassport(): void;
}

/** Gives the login and the user from reads that began with the session's. */
export type EarlyReads = () => Promise<[login: object | null, user: object | null]>;

/** What one guard has learnt in this request. */
export interface GuardState {
  /** `undefined` until it is known. */
  user?: object | null;
  /** The user that it had before a logout. */
  loggedOut?: object;
  loading?: Promise<void>;
  /** `undefined` where they are for another slot, or are no longer fresh. */
  earlyReadsFor?: (slot: SessionSlot) => EarlyReads | undefined;
  lastAttempted?: object | null;
  viaRemember?: boolean;
  /** Who is impersonating `user`. */
  actor?: object;
  /** What admitted the user: a login record or an access token. */
  admittedBy?: object;
  /** Set by `actingAs`, which has no login record to keep notes in. */
  notes?: Record<string, unknown>;
}

/** The request with what only our own guards need. */
export interface GuardRequest extends AuthRequest {
  readonly arrivedAt: number;
  /** `undefined` in an app without tenants. */
  readonly tenant?: Tenant;
  readonly session: RequestSession;
  /** What a proxy strips from the start of each path, or `''`. */
  readonly basePath: string;
  /** `false` once the headers have gone, as on a socket. */
  readonly canSetCookies: boolean;
  /** The guard that admitted this request, or else the configured default. */
  readonly defaultGuard: string;
  /** Whether a route guard has admitted it, by `defaultGuard`. */
  readonly isAdmitted: boolean;
  /** Whether the app has ended the response. A client that hangs up does not make this `true`, nor does a socket. */
  readonly isAnswered: boolean;
  /** By account: the stamp of the right password that this request has shown. */
  readonly passwordShown: Map<string, string>;
  /** Whether a guard has already admitted this account. */
  hasAdmitted(account: string): boolean;
  stateOf(guard: string): GuardState;
  setUser(guard: string, user: object | null): void;
  /** Our cookies of a name, as the browser will hold them after this response: one for each domain and path. */
  ownCookies(name: string): string[];
  setOwnCookie(name: string, value: string, expiresAt: number): void;
  clearOwnCookie(name: string): void;
  /** For a cookie that somebody else set. */
  clearCookie(name: string): void;
  setHeader(name: string, value: string): void;
  /** For a response to which the app gives no `Cache-Control`. */
  defaultCacheControl(value: string): void;
  assertSameOrigin(): void;
  /** `assertSameOrigin`, and the CSRF token where that mode is on. */
  assertNotForged(options?: { guestForm?: boolean }): void;
  /** Throws where a session cookie would not reach the browser. */
  assertCanKeepSession(): void;
  /** The page that this browser was sent away from, once `mayUse` one of the guards that did so. It is still to be checked. */
  takeIntended(mayUse: (guard: string) => boolean): string | undefined;
  csrfToken(): string;
  warnOfUntrustedProxy(): void;
}
