import { serialize, type SerializeOptions } from 'cookie';
import { digest } from '../../support/secrets.js';
import type { ExpressSession } from '../session/express-session.js';
import { expiredCookie } from './cookies.js';
import { GUEST_COOKIE, isOurToken, XSRF_COOKIE, type Csrf, type CsrfRequest } from './csrf.js';

/** One request's CSRF check, and the token that its response hands out. */
export class ForgeryCheck {
  private passed = false;
  private token?: { sessionId: string | undefined; value: string };

  constructor(
    private readonly csrf: Csrf,
    private readonly request: CsrfRequest,
    private readonly session: ExpressSession,
    private readonly isSocket: boolean,
  ) {
    if (csrf.usesToken) session.tokenInUse = () => digest(this.currentToken());
  }

  /** For a route that other sites are meant to call. */
  skip(): void {
    this.passed = true;
  }

  assertSameOrigin(): void {
    if (!this.passed) this.csrf.assertSameOrigin(this.request, () => this.hasToken(false));
  }

  assertNotForged(guestForm: boolean): void {
    // Once is enough, and a login changes the token that a second check would expect.
    if (this.passed || !this.request.unsafe) return;
    this.csrf.assertSameOrigin(this.request, () => this.hasToken(guestForm));
    // A browser cannot add a header to a handshake, and always names its origin there.
    if (this.csrf.usesToken && !this.isSocket && !this.hasToken(guestForm)) throw this.csrf.tokenMismatch();
    this.passed = true;
  }

  /** Lets a guests-only form pass with the token that it was shown with. A wrong one is left to the usual check. */
  acceptGuestForm(): void {
    if (this.request.unsafe && this.hasToken(true)) this.assertNotForged(true);
  }

  currentToken(): string {
    const sessionId = this.session.idIfUsed();
    if (!this.token || this.token.sessionId !== sessionId)
      this.token = { sessionId, value: this.csrf.tokenFor(sessionId, this.csrf.cookiesOf(this.request)) };
    return this.token.value;
  }

  /** For a front end that cannot read our cookie. Only an origin that may send forms learns the token. */
  tokenForScript(): string | undefined {
    return this.csrf.isOwnOrigin(this.request) ? this.currentToken() : undefined;
  }

  /** The Set-Cookie values that bring the browser's token up to date. */
  cookieLines(options: SerializeOptions): string[] {
    const token = this.currentToken();
    const needsCopy =
      this.csrf.hasTenants && !this.token!.sessionId && !this.request.cookies(GUEST_COOKIE).includes(token);
    const copy = needsCopy ? [serialize(GUEST_COOKIE, token, options)] : [];
    return [...this.readableLines(token, options), ...copy];
  }

  private readableLines(token: string, options: SerializeOptions): string[] {
    const held = this.request.cookies(XSRF_COOKIE);
    const readable = { ...options, httpOnly: false };
    const line = serialize(XSRF_COOKIE, token, readable);
    // Scripts read the first cookie of a name, so the one from before `cookie.domain` was set has to go.
    if (options.domain && held.length > 1 && held[0] !== token && isOurToken(held[0]!))
      return [expiredCookie(XSRF_COOKIE, { ...readable, domain: undefined }), line];
    return held.includes(token) ? [] : [line];
  }

  private hasToken(guestForm: boolean): boolean {
    const sent = this.csrf.usesToken && !this.isSocket ? this.csrf.tokenSent(this.request) : undefined;
    if (sent === undefined) return false;
    if (this.csrf.isRight(sent, this.request, this.session.idIfUsed())) return true;
    // Another tab has started a session or logged in since this form was shown.
    const { guestTokens, hasLogin } = this.session.csrfState();
    return (guestForm || !hasLogin) && guestTokens.includes(digest(sent));
  }
}
