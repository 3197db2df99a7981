import { bcryptSeconds, compareBcrypt, costOf, isBcrypt } from '../../hashing/bcrypt-format.js';
import { cutInput } from '../../hashing/bcrypt-input.js';
import type { ForeignHash } from '../../hashing/foreign-hash.js';
import { asTyped } from './readings.js';

/** A bcrypt hash inside another format, which may digest the password first. */
export function wrappedBcrypt(
  origin: string,
  hash: string,
  digest?: (input: string) => string,
): ForeignHash | undefined {
  if (!isBcrypt(hash)) return undefined;
  return {
    kind: `${origin} (cost ${costOf(hash)})`,
    seconds: bcryptSeconds(costOf(hash)),
    isCut: !digest,
    readings: asTyped,
    matches: async (input) => {
      const given = digest ? digest(input) : input;
      // bcrypt confuses "a" with "a\0a".
      return (await compareBcrypt(cutInput(given), hash)) && !given.includes('\0');
    },
  };
}
