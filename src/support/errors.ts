import { AsyncLocalStorage } from 'node:async_hooks';
import { HttpException, Logger } from '@nestjs/common';
import { reportIfOutage } from './outage-watch.js';

export const logger = new Logger('Gatehouse');

export const AUTH_STATUS = {
  invalid_password: 400,
  credentials_too_large: 400,
  unknown_credential: 400,
  invalid_token_options: 400,
  invalid_audit_query: 400,
  unauthenticated: 401,
  already_authenticated: 403,
  missing_ability: 403,
  account_suspended: 403,
  impersonation_denied: 403,
  impersonating: 403,
  two_factor_setup_required: 403,
  cross_origin_request: 403,
  csrf_token_mismatch: 403,
  too_many_attempts: 429,
  insecure_connection: 500,
  auth_busy: 503,
  auth_unavailable: 503,
} as const;

export type AuthErrorCode = keyof typeof AUTH_STATUS;

/** A refusal. Its `code` is stable; its message may be reworded. */
export class AuthException extends HttpException {
  constructor(
    readonly code: AuthErrorCode,
    message: string,
    options: { status?: number; cause?: unknown } = {},
  ) {
    const statusCode = options.status ?? AUTH_STATUS[code];
    super({ statusCode, code, message }, statusCode, { cause: options.cause });
    reportIfOutage(this);
  }
}

/** @internal Marks a class of refusals outside the core that have a `code` too. */
export const HAS_CODE = Symbol('hasCode');

/** @internal For `instanceof`: every refusal whose code a socket's or GraphQL's client must get. */
export abstract class CodedRefusal extends HttpException {
  abstract readonly code: string;

  static override [Symbol.hasInstance](error: unknown): boolean {
    return (
      error instanceof AuthException || (error instanceof HttpException && HAS_CODE in error.constructor)
    );
  }
}

export function unauthenticated(status?: number): AuthException {
  return new AuthException('unauthenticated', 'You are not logged in.', { status });
}

/** Tells a deliberate "no" from an outage. */
export function isRefusal(error: unknown): error is HttpException {
  return error instanceof HttpException && error.getStatus() < 500;
}

const unlogged = new AsyncLocalStorage<true>();
let unloggedCalls = 0;

/** For work whose caller reports an outage in its own way. */
export async function withoutOutageLogs<T>(work: () => T | Promise<T>): Promise<T> {
  unloggedCalls++;
  try {
    return await unlogged.run(true, work);
  } finally {
    // While it is enabled, a storage slows every promise in the process.
    if (--unloggedCalls === 0) unlogged.disable();
  }
}

/** Whether the running code is inside `withoutOutageLogs`, where an outage fails no request. */
export const isOutageHandled = () => unlogged.getStore() === true;

/** Reports an outage. Keeps only the message: a driver's error also carries the query's parameters. */
export function unavailable(what: string, error: unknown): AuthException {
  const cause = new Error(`${what} failed: ${messageOf(error)}`);
  if (!isOutageHandled()) logger.error(cause.message);
  return new AuthException('auth_unavailable', 'Authentication is unavailable. Try again shortly.', {
    cause,
  });
}

export function misconfigured(option: string, problem: string): Error {
  return new Error(`AuthModule: "${option}" ${problem}`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message || error.name : String(error);
}
