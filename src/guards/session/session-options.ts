import type { GenericUser } from '../../contracts/user-provider.js';
import { parseDuration, type Duration } from '../../support/duration.js';
import { misconfigured } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';
import type { ImpersonationOptions } from '../impersonation/impersonation-options.js';

export interface SessionGuardOptions<
  P extends string = string,
  U extends object = GenericUser,
  Actor extends object = U,
> {
  provider: P;
  /** Where a guest's browser is sent. Without it, a guest always gets 401. */
  loginUrl?: string;
  /** Where `GuestGuard` sends a browser that is logged in. Default `'/'`, if there is a `loginUrl`. */
  homeUrl?: string;
  /** Default 2 hours. */
  idleTimeout?: Duration;
  /** Default 24 hours. */
  absoluteTimeout?: Duration;
  remember?: {
    /** From the login on. Default 30 days. */
    lifetime?: Duration;
    /** How long other tabs may still send a cookie that was just replaced. Default 30 seconds. */
    grace?: Duration;
  };
  /** For a response that asked for the user and has no `Cache-Control`. Default `'no-store'`; `false` sends none. */
  cacheControl?: string | false;
  /** Lets those whom `allow` names act as another user. */
  impersonation?: ImpersonationOptions<U, Actor>;
  /** Take over the logins in Passport's sessions, on the app's own express-session. */
  passport?: boolean | PassportOptions;
  /** Accept the remember cookies of a Laravel app. */
  laravel?: {
    /** Its APP_KEY. After a rotation, a list: that key, and those of APP_PREVIOUS_KEYS. */
    appKey: string | readonly string[];
    /** The guard's name in Laravel. Default: its name here. */
    guard?: string;
  };
}

export interface PassportOptions {
  /** Gives the user's id from what `serializeUser` stored. Default: that value, or its `id`. */
  userId?(serialized: never): unknown;
}

/** In milliseconds. */
export interface Lifetimes {
  idle: number;
  absolute: number;
  remember: number;
  grace: number;
}

export function readSessionOptions(guard: string, options: SessionGuardOptions): Lifetimes {
  const path = `guards.${guard}`;
  const { remember = {}, laravel } = options;
  assertKnownOptions(path, options, [
    'provider',
    'loginUrl',
    'homeUrl',
    'idleTimeout',
    'absoluteTimeout',
    'remember',
    'cacheControl',
    'impersonation',
    'passport',
    'laravel',
  ]);
  assertKnownOptions(`${path}.remember`, remember, ['lifetime', 'grace']);
  if (laravel) assertKnownOptions(`${path}.laravel`, laravel, ['appKey', 'guard']);
  for (const name of ['loginUrl', 'homeUrl'] as const) {
    if (!/^[!-~]+$/.test(options[name] ?? '/'))
      throw misconfigured(`${path}.${name}`, `must be an encoded URL, such as '/login'.`);
  }
  const { cacheControl = false, passport = false } = options;
  if (typeof passport !== 'boolean') assertKnownOptions(`${path}.passport`, passport, ['userId']);
  if (cacheControl !== false && (typeof cacheControl !== 'string' || !/^[!-~][ -~]*$/.test(cacheControl)))
    throw misconfigured(
      `${path}.cacheControl`,
      `must be a header's value, such as 'private, no-cache', or false.`,
    );
  return {
    idle: parseDuration(options.idleTimeout ?? '2h', `${path}.idleTimeout`),
    absolute: parseDuration(options.absoluteTimeout ?? '24h', `${path}.absoluteTimeout`),
    remember: parseDuration(remember.lifetime ?? '30d', `${path}.remember.lifetime`),
    grace: parseDuration(remember.grace ?? '30s', `${path}.remember.grace`, 0),
  };
}

/** A checkbox may come straight from a form, where `'false'` is text and so truthy. */
export function isRemember(value: unknown): boolean {
  return value === true || value === 1 || value === '1' || value === 'on' || value === 'true';
}
