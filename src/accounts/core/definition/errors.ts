import { HttpException, Logger } from '@nestjs/common';
import { HAS_CODE } from '../../../internal.js';
import type { Reply } from './action.js';
import type { AccountsErrorCode } from './registry.js';

export const logger = new Logger('Gatehouse');

const STATUS: Record<string, number> = {};

/** @internal Each feature gives the HTTP status of its codes as it is defined. */
export function addErrorCodes(statuses: Record<string, number>): void {
  for (const [code, status] of Object.entries(statuses)) {
    if (!Number.isInteger(status) || status < 400 || status > 599)
      throw new TypeError(`The error code "${code}" needs an HTTP status from 400 to 599.`);
    if ((STATUS[code] ?? status) !== status)
      throw new TypeError(`The error code "${code}" exists already, with the status ${STATUS[code]}.`);
    STATUS[code] = status;
  }
}

function statusOf(code: string): number {
  if (Object.hasOwn(STATUS, code)) return STATUS[code]!;
  throw new TypeError(`No feature has the error code "${code}". Give it a status in its feature's "errors".`);
}

/** A refusal. Its `code` is stable; `errors` holds messages by field, as Laravel's do. */
export class AccountsException extends HttpException {
  /** @internal */ static readonly [HAS_CODE] = true;
  readonly errors: Record<string, string[]> | undefined;

  constructor(
    readonly code: AccountsErrorCode,
    message: string,
    { errors, status = statusOf(code) }: { errors?: Record<string, string[]>; status?: number } = {},
  ) {
    super({ statusCode: status, code, message, ...(errors && { errors }) }, status);
    this.errors = errors;
  }
}

/** Refuses a form. A browser gets it back with each message beside its field. */
export class FormException extends AccountsException {
  constructor(errors: Record<string, string>, code: AccountsErrorCode = 'validation_failed') {
    const lists = Object.entries(errors).map(([field, message]) => [field, [message]] as [string, string[]]);
    super(code, Object.values(errors)[0] ?? '', { errors: Object.fromEntries(lists) });
  }
}

/** @internal A login gate throws this for a login that goes on at another page. `reply` leads there. */
export class LoginPausedException extends AccountsException {
  constructor(
    code: AccountsErrorCode,
    message: string,
    readonly reply: Reply,
    status?: number,
  ) {
    super(code, message, { status });
  }
}

/** @internal For the `catch` of every way in: the answer for a login that a gate has paused. Throws any other error. */
export function replyIfPaused(error: unknown): Reply {
  if (error instanceof LoginPausedException) return error.reply;
  throw error;
}

/** Throws if any field has a message. */
export function refuseIfAny(errors: Record<string, string | undefined>): void {
  const found = Object.entries(errors).filter((entry): entry is [string, string] => Boolean(entry[1]));
  if (found.length > 0) throw new FormException(Object.fromEntries(found));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Tells a deliberate "no" from an outage. */
export function isRefusal(error: unknown): error is HttpException {
  return error instanceof HttpException && error.getStatus() < 500;
}
