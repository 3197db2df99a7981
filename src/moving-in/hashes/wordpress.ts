import { createHmac } from 'node:crypto';
import { wrappedBcrypt } from './wrapped-bcrypt.js';
import { FOLDINGS, spellingsOf } from '../../hashing/bcrypt-input.js';
import type { Format, Reading } from '../../hashing/foreign-hash.js';
import { asTyped, distinct } from './readings.js';
import { phpass } from './phpass.js';

const hmac = (input: string) => createHmac('sha384', 'wp-sha384').update(input).digest('base64');

/** `$wp` and bcrypt since WordPress 6.8, and phpass before. */
export const wordpress: Format = (hash) => {
  const parsed = hash.startsWith('$wp$')
    ? wrappedBcrypt('WordPress bcrypt', hash.slice(3), hmac)
    : phpass(hash);
  return parsed && { ...parsed, readings };
};

/** WordPress trims a password. Its forms, unlike its API, also put a backslash before quotes and backslashes. */
function readings(typed: string): Reading[] {
  const trimmed = spellingsOf(FOLDINGS.trim.fold(typed)).flatMap((password) =>
    [password.replace(/['"\\]/g, '\\$&'), password].map((input): Reading => ({
      input,
      password,
      folding: 'trim',
    })),
  );
  // Other software that uses phpass hashes the password as it was typed.
  return distinct([...trimmed, ...asTyped(typed)]);
}
