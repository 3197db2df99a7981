import { HttpException, Logger } from '@nestjs/common';

export const logger = new Logger('Gatehouse');

const STATUS = {
  two_factor_required: 401,
  email_not_verified: 403,
  two_factor_not_pending: 404,
  unknown_device: 404,
  method_not_allowed: 405,
  validation_failed: 422,
  invalid_credentials: 422,
  wrong_password: 422,
  invalid_link: 422,
  invalid_code: 422,
  challenge_expired: 422,
  password_confirmation_required: 423,
  too_many_attempts: 429,
} as const;

export type AccountsErrorCode = keyof typeof STATUS;

/** A refusal. Its `code` is stable; `errors` holds messages by field, as Laravel's do. */
export class AccountsException extends HttpException {
  readonly errors: Record<string, string[]> | undefined;

  constructor(
    readonly code: AccountsErrorCode,
    message: string,
    { errors, status = STATUS[code] }: { errors?: Record<string, string[]>; status?: number } = {},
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

/** Throws if any field has a message. */
export function refuseIfAny(errors: Record<string, string | undefined>): void {
  const found = Object.entries(errors).filter((entry): entry is [string, string] => Boolean(entry[1]));
  if (found.length > 0) throw new FormException(Object.fromEntries(found));
}
