import type { AuthRequest } from '../../guards/auth-request.js';
import { AuthException, misconfigured } from '../../support/errors.js';
import type { Keyring } from '../../support/keyring.js';
import { assertKnownOptions } from '../../support/options.js';
import { randomToken, safeEqual } from '../../support/secrets.js';

export interface CsrfOptions {
  /** Front ends on other origins, such as `'https://app.example'`. */
  trustedOrigins?: readonly string[];
  /** Also demand the `XSRF-TOKEN` cookie's value, in `X-XSRF-TOKEN` or a `_token` field. */
  token?: boolean;
}

export interface CsrfRequest extends AuthRequest {
  readonly secure: boolean;
  /** With its port, and as a trusted proxy reports it. */
  readonly host: string | undefined;
  /** Whether it could change something. */
  readonly unsafe: boolean;
  /** Every cookie of that name. */
  cookies(name: string): string[];
}

export const XSRF_COOKIE = 'XSRF-TOKEN';
export const XSRF_HEADER = 'X-XSRF-TOKEN';
/** Tenants on one host overwrite each other's XSRF-TOKEN, so a guest's token is also kept under this name. */
export const GUEST_COOKIE = 'guest_csrf';
const PURPOSE = 'csrf-v1';
const GUEST_TOKEN = /^guest1\.[\w-]{32}$/;

/** Whether a cookie's value has the form of our tokens, and not that of another framework's. */
export function isOurToken(value: string): boolean {
  return GUEST_TOKEN.test(value) || /^[\w-]{43}$/.test(value);
}

export class Csrf {
  readonly usesToken: boolean;
  private readonly trusted: ReadonlySet<string>;

  constructor(
    options: CsrfOptions,
    private readonly keys: Keyring,
    readonly hasTenants = false,
  ) {
    assertKnownOptions('csrf', options, ['trustedOrigins', 'token']);
    this.usesToken = Boolean(options.token);
    this.trusted = new Set([options.trustedOrigins ?? []].flat().map(readOrigin));
  }

  assertSameOrigin(request: CsrfRequest, hasToken: () => boolean): void {
    if (!request.unsafe || this.isOwnOrigin(request)) return;
    // Under "Referrer-Policy: no-referrer" the app's own form has no origin, and plain HTTP has no Sec-Fetch-Site.
    const isHidden = request.header('origin') === 'null' && request.header('sec-fetch-site') === undefined;
    if (isHidden && hasToken()) return;
    throw new AuthException(
      'cross_origin_request',
      isHidden
        ? 'This request hides its origin, as under "Referrer-Policy: no-referrer". A right CSRF token suffices ' +
            `(the option "csrf.token"), and so does the policy "same-origin".`
        : 'This request came from another origin, which "csrf.trustedOrigins" does not list.',
    );
  }

  tokenSent(request: CsrfRequest): string | undefined {
    const field = (request.body as { _token?: unknown } | null | undefined)?._token;
    const sent = request.header('x-xsrf-token') ?? request.header('x-csrf-token') ?? field;
    return typeof sent === 'string' && sent !== '' ? sent : undefined;
  }

  /** `sessionId` is that of a session with something of ours in it. */
  isRight(sent: string, request: CsrfRequest, sessionId: string | undefined): boolean {
    if (sessionId) return this.keys.verify(PURPOSE, sessionId, sent);
    // A guest has no session to bind the token to, but another site can neither read nor send the cookie.
    return this.cookiesOf(request).some((cookie) => safeEqual(sent, cookie));
  }

  /** The cookies that may hold a guest's token. */
  cookiesOf(request: CsrfRequest): string[] {
    return [...(this.hasTenants ? request.cookies(GUEST_COOKIE) : []), ...request.cookies(XSRF_COOKIE)];
  }

  tokenMismatch(): AuthException {
    return new AuthException(
      'csrf_token_mismatch',
      `The CSRF token is missing or stale. Send the ${XSRF_COOKIE} cookie's value.`,
    );
  }

  tokenFor(sessionId: string | undefined, cookies: string[]): string {
    if (sessionId) return this.keys.sign(PURPOSE, sessionId);
    return cookies.find((cookie) => GUEST_TOKEN.test(cookie)) ?? `guest1.${randomToken(24)}`;
  }

  isOwnOrigin(request: CsrfRequest): boolean {
    const origin = request.header('origin');
    if (origin !== undefined && this.trusted.has(origin)) return true;
    const site = request.header('sec-fetch-site');
    if (site !== undefined) return site === 'same-origin' || site === 'none';
    // With neither header it is no browser, and so has no cookies to be tricked out of.
    if (origin === undefined) return true;
    // Behind a proxy that ends TLS we may not know that we are on HTTPS; the reverse is a downgrade.
    const schemes = request.secure ? ['https'] : ['http', 'https'];
    return schemes.some((scheme) => originOf(`${scheme}://${request.host}`) === origin);
  }
}

function originOf(url: string): string | undefined {
  return URL.canParse(url) ? new URL(url).origin : undefined;
}

function readOrigin(text: string): string {
  if (!/^[a-z][a-z\d+.-]*:\/\/[^/*?#@\s]+\/?$/i.test(text) || !URL.canParse(text)) {
    throw misconfigured(
      'csrf.trustedOrigins',
      `holds "${text}". Give whole origins, such as 'https://app.example'.`,
    );
  }
  // An app's own scheme, such as capacitor://localhost, has no origin by the URL standard.
  return /^https?:/i.test(text) ? new URL(text).origin : text.replace(/\/$/, '');
}
