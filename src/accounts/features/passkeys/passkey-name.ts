import { FormException } from '../../core/definition/errors.js';
import type { Translate } from '../../core/definition/translate.js';

export const MAX_NAME = 255;

/** Throws a 422, under `field`, for what cannot be a passkey's name. */
export function readName(typed: string | undefined, t: Translate, field = 'name'): string {
  const name = (typed ?? '').trim();
  if (!name) throw new FormException({ [field]: 'error.required' });
  if (name.length > MAX_NAME) throw new FormException({ [field]: t('error.tooLong', { max: MAX_NAME }) });
  if (/[\p{Cc}\p{Cs}]/u.test(name)) throw new FormException({ [field]: 'error.invalid' });
  return name;
}
