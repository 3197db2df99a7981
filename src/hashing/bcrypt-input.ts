import { createHmac } from 'node:crypto';

const BCRYPT_BYTES = 72;

/**
 * Some software takes several spellings for one password. A hash that we upgrade from it must go on
 * accepting them all, and bcrypt has no field to say so in. So its salt begins with a mark, and keeps
 * 80 random bits.
 */
export const FOLDINGS = {
  nfkc: { mark: 'v1/NFKC/', fold: (password: string) => password.normalize('NFKC') },
  trim: { mark: 'v1/TRIM/', fold: trimLikePhp },
};
export type Folding = keyof typeof FOLDINGS;

/** What bcrypt is given, as a function of the salt. */
export type BcryptInput = (salt: string) => Buffer;

export function foldingOf(salt: string): Folding | undefined {
  return (Object.keys(FOLDINGS) as Folding[]).find((name) => salt.startsWith(FOLDINGS[name].mark));
}

/**
 * What bcrypt is given for a password that we store. bcrypt reads 72 bytes and confuses "a" with
 * "a\0a", so such passwords are first condensed, keyed with the salt. Exactly 72 bytes count as long,
 * or any tail would match them. The leading 0xFF is no UTF-8: nobody can type a condensed password.
 * The pepper follows the password, as in Devise.
 */
export function wholeInput(password: string, pepper: string): BcryptInput {
  if (!isLong(password) && !password.includes('\0')) return () => cutInput(password + pepper);
  return (salt) => {
    const condensed = createHmac('sha256', salt)
      .update(password + pepper)
      .digest('base64');
    return Buffer.concat([Buffer.of(0xff), Buffer.from(`v1:${condensed}`)]);
  };
}

/** What other libraries give bcrypt. */
export function cutInput(password: string): Buffer {
  return Buffer.from(password).subarray(0, BCRYPT_BYTES);
}

export function isLong(password: string): boolean {
  return Buffer.byteLength(password) >= BCRYPT_BYTES;
}

export function spellingsOf(password: string): string[] {
  return [...new Set([password, password.normalize('NFC')])];
}

/** What a stored hash vouches for, and so what an upgrade of it stores. */
export interface Covered {
  password: string;
  folding?: Folding;
  /** Only the first 72 bytes of `password` count. */
  isCut?: boolean;
  /** What bcrypt is to be given for it. */
  input: BcryptInput;
}

/** Each way in which a stored hash may have been made from this password. A folding never adds to their number. */
export function inputsOf(password: string, pepper: string, folding?: Folding): Covered[] {
  return spellingsOf(folding ? FOLDINGS[folding].fold(password) : password).flatMap((spelling) => {
    // A hash may be older than the pepper.
    const whole = [...new Set([pepper, ''])].map((one) => ({
      password: spelling,
      folding,
      input: wholeInput(spelling, one),
    }));
    const mayBeCut = !folding && isLong(spelling) && !spelling.includes('\0');
    return mayBeCut
      ? [...whole, { password: spelling, isCut: true, input: () => cutInput(spelling) }]
      : whole;
  });
}

/** Unlike JavaScript's `trim`, PHP's leaves the ideographic space and other Unicode spaces alone. */
function trimLikePhp(text: string): string {
  const isKept = (character: string) => !' \t\n\r\v\0'.includes(character);
  const characters = text.split('');
  const first = characters.findIndex(isKept);
  return first < 0 ? '' : characters.slice(first, characters.map(isKept).lastIndexOf(true) + 1).join('');
}
