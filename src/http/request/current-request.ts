import type { AuthRequest } from '../../guards/auth-request.js';

/** The request being handled, with what a flow built on the guards needs on every platform. */
export interface CurrentRequest extends AuthRequest {
  /** Whether it is a browser on its way to a page, rather than a script, an image or a frame. */
  readonly isNavigation: boolean;
  /** @internal What a proxy strips from the start of each path, such as `'/shop'`, or `''`. `url` is without it. */
  readonly basePath: string;
  /**
   * The CSRF check, for a form that uses no login and so gets none by itself. Throws a 403.
   * A `guestForm` also passes with the token from before this browser logged in, in another tab.
   */
  assertNotForged(options?: { guestForm?: boolean }): void;
  /** Keeps a path on this site for `auth.intended()`. Default: this page, if it was opened by GET. */
  saveIntended(url?: string): Promise<void>;
  /** @internal The same, for a page that needs a user on one of these guards. */
  saveIntendedFor(guards: string[], url?: string): Promise<void>;
  setHeader(name: string, value: string): void;
  /** @internal Lets the origins that the app's CORS admits read this header of the response. */
  exposeHeader(name: string): void;
  /** A cookie set by `setOwnCookie`, as the browser will hold it after this response. Of several, the likeliest to be ours. */
  ownCookie(name: string): string | undefined;
  /** @internal All of that name. A browser may also hold a stale one, or another app's, for another domain or path. */
  ownCookies(name: string): string[];
  /** `HttpOnly`, and with the session cookie's name prefix, path, domain, `SameSite` and `Secure`. */
  setOwnCookie(name: string, value: string, expiresAt: number): void;
  clearOwnCookie(name: string): void;
}
