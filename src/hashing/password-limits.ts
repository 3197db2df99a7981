import { AuthException } from '../support/errors.js';

export const MAX_CREDENTIAL_LENGTH = 1024;

export function isPassword(value: unknown): value is string {
  return typeof value === 'string' && value !== '' && value.length <= MAX_CREDENTIAL_LENGTH;
}

/** A password that could never log in must not be stored. */
export function assertPassword(value: unknown): asserts value is string {
  if (!isPassword(value)) {
    throw new AuthException(
      'invalid_password',
      `A password must be text of 1 to ${MAX_CREDENTIAL_LENGTH} characters.`,
    );
  }
}
