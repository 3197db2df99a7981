import { Injectable } from '@nestjs/common';
import { dictionary } from '@zxcvbn-ts/language-common';
import { Settings } from '../settings/settings.js';
import type { Translate } from '../definition/translate.js';
import { logger } from '../definition/errors.js';

/** The most that a login accepts. */
const MAX_LENGTH = 1024;

/** Made on first use, and once for all apps of a process, such as those of a test run. */
let common: Set<string> | undefined;

const fold = (text: string) => text.normalize('NFKC').toLowerCase();

/** The rules for a new password: length and unlikeliness, and no character classes. */
@Injectable()
export class PasswordPolicy {
  constructor(private readonly settings: Settings) {
    if (settings.passwords.allowWeak === true)
      logger.warn('"passwords.allowWeak" is on, so users may choose the passwords that are guessed first.');
  }

  /** What is wrong with the form's new password, if anything. `personal` holds the user's own names. */
  async problemWith(
    input: Record<string, string>,
    personal: string[],
    t: Translate,
  ): Promise<string | undefined> {
    const { password = '', password_confirmation: again } = input;
    const { minLength, banned = [], check, allowWeak } = this.settings.passwords;
    if (password.length > MAX_LENGTH) return t('error.tooLong', { max: MAX_LENGTH });
    if (Array.from(password.normalize('NFC')).length < minLength)
      return t('error.passwordShort', { min: minLength });

    const folded = fold(password);
    common ??= new Set(dictionary['passwords-common']);
    const isCommon = common.has(folded) || /^(.{1,3})\1+$/su.test(folded);
    if (isCommon && allowWeak !== true) return t('error.passwordCommon');
    const names = [this.settings.appName, ...personal]
      .map(fold)
      .flatMap((name) => [name, name.split('@')[0]]);
    if (names.includes(folded) || banned.some((word) => word && folded.includes(fold(word))))
      return t('error.passwordGuessable');
    if (!again) return t('error.passwordNotRepeated');
    if (again !== password) return t('error.passwordMismatch');
    const own = await check?.(password);
    return own && t(own);
  }
}
