import type { Users } from '../../providers/users.js';
import type { Emit, GuardKit } from '../guard-kit.js';
import type { PasswordStamps } from '../password/password-stamps.js';
import type { Logins } from './logins.js';
import type { RememberCookie } from './remember-cookie.js';
import type { Lifetimes } from './session-options.js';

/** What the steps of one session guard share. */
export interface SessionParts<U extends object> {
  guard: string;
  kit: GuardKit;
  emit: Emit;
  users: Users<U>;
  stamps: PasswordStamps<U>;
  logins: Logins<U>;
  cookie: RememberCookie;
  lifetimes: Lifetimes;
}
