import type { FormerLogins } from '../guards/login/former-logins.js';
import type { SessionGuardOptions } from '../guards/session/session-options.js';
import type { SessionParts } from '../guards/session/session-parts.js';
import { LaravelLogins } from './laravel/laravel-logins.js';
import { PassportLogins } from './passport/passport-logins.js';

/** For a session guard's options `laravel` and `passport`, in the order in which it tries them. */
export function openFormerLogins<U extends object>(
  parts: SessionParts<U>,
  { laravel, passport }: SessionGuardOptions,
): FormerLogins<U>[] {
  return [
    ...(laravel ? [new LaravelLogins(parts, laravel)] : []),
    ...(passport ? [new PassportLogins(parts, passport === true ? {} : passport)] : []),
  ];
}
