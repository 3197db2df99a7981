import { Injectable } from '@nestjs/common';
import { dictionary } from '@zxcvbn-ts/language-common';
import { Settings } from '../config/settings.js';
import type { Translate } from '../texts/translate.js';

/** The most that a login accepts. */
const MAX_LENGTH = 1024;

const fold = (text: string) => text.normalize('NFKC').toLowerCase();

/** The rules for a new password: length and unlikeliness, and no character classes. */
@Injectable()
export class PasswordPolicy {
  readonly #common = new Set<string>(dictionary['passwords-common']);

  constructor(private readonly settings: Settings) {}

  /** What is wrong with the form's new password, if anything. `personal` holds the user's own names. */
  async problemWith(
    input: Record<string, string>,
    personal: string[],
    t: Translate,
  ): Promise<string | undefined> {
    const { password = '', password_confirmation: again } = input;
    const { minLength, banned = [], check } = this.settings.passwords;
    if (password.length > MAX_LENGTH) return t('error.tooLong', { max: MAX_LENGTH });
    if (Array.from(password.normalize('NFC')).length < minLength)
      return t('error.passwordShort', { min: minLength });

    const folded = fold(password);
    if (this.#common.has(folded) || /^(.{1,3})\1+$/su.test(folded)) return t('error.passwordCommon');
    const names = [this.settings.appName, ...personal]
      .map(fold)
      .flatMap((name) => [name, name.split('@')[0]]);
    if (names.includes(folded) || banned.some((word) => word && folded.includes(fold(word))))
      return t('error.passwordGuessable');
    if (again !== password) return t('error.passwordMismatch');
    const own = await check?.(password);
    return own && t(own);
  }
}
