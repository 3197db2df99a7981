import { parseDuration, type Duration } from '../../support/duration.js';
import { misconfigured } from '../../support/errors.js';
import { assertKnownOptions } from '../../support/options.js';

export interface SessionGuardOptions<P extends string = string> {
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
  /** Accept the remember cookies of a Laravel app. */
  laravel?: {
    appKey: string;
    /** The guard's name in Laravel. Default: its name here. */
    guard?: string;
  };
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
    'laravel',
  ]);
  assertKnownOptions(`${path}.remember`, remember, ['lifetime', 'grace']);
  if (laravel) assertKnownOptions(`${path}.laravel`, laravel, ['appKey', 'guard']);
  for (const name of ['loginUrl', 'homeUrl'] as const) {
    if (!/^[!-~]+$/.test(options[name] ?? '/'))
      throw misconfigured(`${path}.${name}`, `must be an encoded URL, such as '/login'.`);
  }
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
