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
  /** Must equal the record's, which moves on to shed the sessions that it had. */
  epoch: number;
  startedAt: number;
}

export interface Renewal {
  commit?: () => Promise<void>;
  /** Leave the old session as it is, for tabs that are already on their way with its cookie. */
  keepOld?: boolean;
}

export interface RequestSession {
  /** On a socket, whose session is read only if a guard needs it. */
  load?(): Promise<void>;
  slot(guard: string): SessionSlot | undefined;
  /** Of all guards. */
  loginIds(): string[];
  /**
   * Gives the session a new id and the guard a new slot, saves it, then runs `commit`.
   * If any of that fails, the browser is left with the session that it came with.
   */
  renew(guard: string, slot: SessionSlot | null, how?: Renewal): Promise<void>;
  saveIntended(url: string): Promise<void>;
  takeIntended(): string | undefined;
}

/** What one guard has learnt in this request. */
export interface GuardState {
  /** `undefined` until it is known. */
  user?: object | null;
  loading?: Promise<void>;
  lastAttempted?: object | null;
  viaRemember?: boolean;
  /** What admitted the user: a login record or an access token. */
  proof?: object;
}

/** The request with what only our own guards need. */
export interface GuardRequest extends AuthRequest {
  readonly arrivedAt: number;
  readonly session: RequestSession;
  /** `false` once the headers have gone, as on a socket. */
  readonly canSetCookies: boolean;
  /** The guard that admitted this request, or else the configured default. */
  readonly defaultGuard: string;
  /** By account: the stamp of the right password that this request has shown. */
  readonly passwordShown: Map<string, string>;
  /** Whether a guard has already admitted this account. */
  hasAdmitted(account: string): boolean;
  stateOf(guard: string): GuardState;
  setUser(guard: string, user: object | null): void;
  /** One of our cookies as the browser will hold it after this response. */
  ownCookie(name: string): string | undefined;
  setOwnCookie(name: string, value: string, expiresAt: number): void;
  clearOwnCookie(name: string): void;
  /** For a cookie that somebody else set. */
  clearCookie(name: string): void;
  setHeader(name: string, value: string): void;
  assertSameOrigin(): void;
  /** `assertSameOrigin`, and the CSRF token where that mode is on. */
  assertNotForged(): void;
  /** Throws where a session cookie would not reach the browser. */
  assertCanKeepSession(): void;
  csrfToken(): string;
  warnOfUntrustedProxy(): void;
}
