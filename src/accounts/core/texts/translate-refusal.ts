import { AccountsException, FormException } from '../definition/errors.js';
import type { Translate } from '../definition/translate.js';

/** Puts the keys of texts in one of our refusals into the visitor's language. Any other error stays as it is. */
export function translateRefusal<E>(error: E, t: Translate): E | AccountsException {
  if (error instanceof FormException) {
    const errors = Object.entries(error.errors ?? {}).map(([field, [message = '']]) => [field, t(message)]);
    return new FormException(Object.fromEntries(errors) as Record<string, string>, error.code);
  }
  if (!(error instanceof AccountsException) || t(error.message) === error.message) return error;
  return new AccountsException(error.code, t(error.message), {
    errors: error.errors,
    status: error.getStatus(),
  });
}
