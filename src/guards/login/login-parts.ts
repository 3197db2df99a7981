import type { Users } from '../../providers/users.js';
import type { Emit } from '../emitter.js';
import type { GuardKit } from '../guard-kit.js';
import type { PasswordStamps } from '../password/password-stamps.js';
import type { Logins } from './logins.js';

/** What the steps of one session guard or JWT guard share. */
export interface LoginParts<U extends object> {
  guard: string;
  kit: GuardKit;
  emit: Emit;
  users: Users<U>;
  stamps: PasswordStamps<U>;
  logins: Logins<U>;
}
