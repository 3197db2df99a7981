import { AccountsException, FormException } from '../accounts/contract.js';

/** The same for what does not exist and for what is somebody else's. */
export function notFound(): AccountsException {
  return new AccountsException('not_found', 'error.not_found');
}

export function roleTooLow(): AccountsException {
  return new AccountsException('role_too_low', 'error.role_too_low');
}

export function deadLink(): FormException {
  return new FormException({ token: 'error.link' }, 'invalid_link');
}

/** A foreign key of the app's forbids a deletion. */
export function inUse(): AccountsException {
  return new AccountsException('still_in_use', 'error.still_in_use');
}

export function forAnother(): AccountsException {
  return new AccountsException('invitation_for_another', 'error.invitation_for_another');
}
