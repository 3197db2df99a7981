import type { UserProvider } from '../../../index.js';
import { FormException } from '../../core/definition/errors.js';
import { duplicateField } from '../registration/duplicates.js';

/** A write that failed because of its value, as a refusal of that field. Any other error is given back. */
export function asRefusal(
  provider: UserProvider,
  error: unknown,
  field: string,
  taken = 'error.taken',
): unknown {
  // Our providers keep only the message of a driver's error, as the cause of an outage.
  const text =
    error instanceof Error ? `${error.message} ${(error.cause as Error | undefined)?.message}` : '';
  const isDuplicate =
    /unique constraint|duplicate entry/i.test(text) || duplicateField(provider, error, {}, String) === '';
  if (isDuplicate) return new FormException({ [field]: taken });
  if (/out of range|invalid input syntax for type|numeric field overflow/i.test(text))
    return new FormException({ [field]: 'error.invalidValue' });
  return text.includes('too few for this value') ? new FormException({ [field]: 'error.unfit' }) : error;
}
