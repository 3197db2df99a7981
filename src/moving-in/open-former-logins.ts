import type { SessionGuardOptions } from '../guards/session/session-options.js';
import type { SessionParts } from '../guards/session/session-parts.js';
import { LaravelCookie } from './laravel/laravel-cookie.js';
import { LaravelExchange } from './laravel/laravel-logins.js';
import { PassportExchange } from './passport/passport-logins.js';

/** Each turns the logins of the app's former library into ours, so that a move to us logs nobody out. */
export interface Exchanges<U extends object> {
  passport?: PassportExchange<U>;
  laravel?: LaravelExchange<U>;
}

export function openExchanges<U extends object>(
  parts: SessionParts<U>,
  { passport, laravel }: SessionGuardOptions,
): Exchanges<U> {
  const { guard, kit, users } = parts;
  const exchanges: Exchanges<U> = {};
  if (passport) exchanges.passport = new PassportExchange(parts, passport === true ? {} : passport);
  if (laravel) {
    kit.laravelProviders.add(users.name);
    const cookie = new LaravelCookie(
      laravel.appKey,
      laravel.guard ?? guard,
      `guards.${guard}.laravel.appKey`,
    );
    exchanges.laravel = new LaravelExchange(parts, cookie);
  }
  return exchanges;
}
