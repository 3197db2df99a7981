import { createHmac } from 'node:crypto';

const BCRYPT_BYTES = 72;

/**
 * What bcrypt is given for a password that we store. bcrypt reads 72 bytes and confuses "a" with
 * "a\0a", so such passwords are first condensed, keyed with the salt. Exactly 72 bytes count as long,
 * or any tail would match them. The leading 0xFF is no UTF-8: nobody can type a condensed password.
 */
export function wholeInput(password: string, salt: string): Buffer {
  const bytes = Buffer.from(password);
  if (bytes.length < BCRYPT_BYTES && !bytes.includes(0)) return bytes;
  const condensed = createHmac('sha256', salt).update(bytes).digest('base64');
  return Buffer.concat([Buffer.of(0xff), Buffer.from(`v1:${condensed}`)]);
}

/** What other libraries give bcrypt. */
function cutInput(password: string): Buffer {
  return Buffer.from(password).subarray(0, BCRYPT_BYTES);
}

export function spellingsOf(password: string): string[] {
  return [...new Set([password, password.normalize('NFC')])];
}

/** Each way in which a stored hash may have been made from this password, as a function of the salt. */
export function readingsOf(password: string): ((salt: string) => Buffer)[] {
  return spellingsOf(password).flatMap((spelling) => {
    const whole = (salt: string) => wholeInput(spelling, salt);
    const isLong = Buffer.byteLength(spelling) >= BCRYPT_BYTES && !spelling.includes('\0');
    return isLong ? [whole, () => cutInput(spelling)] : [whole];
  });
}
