import type { GuardRequest } from '../auth-request.js';
import type { LoginParts } from '../login/login-parts.js';
import type { RememberCookie } from './remember-cookie.js';
import type { Lifetimes } from './session-options.js';

/** What the steps of one session guard share. */
export interface SessionParts<U extends object> extends LoginParts<U> {
  cookie: RememberCookie;
  lifetimes: Lifetimes;
  loadUser(request: GuardRequest): Promise<U | null>;
}
