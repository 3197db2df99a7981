import { wrappedBcrypt } from './wrapped-bcrypt.js';
import type { Format } from '../../hashing/foreign-hash.js';
import { pbkdf2Hash, scryptHash } from './key-derivation.js';
import { argon2 } from './argon2.js';

const ENCODER = /^\{(bcrypt|argon2|scrypt|pbkdf2)(?:@SpringSecurity_v\d+_\d+)?\}(.+)$/;
const SCRYPT = /^\$([0-9a-f]{5,6})\$([A-Za-z0-9+/]+={0,2})\$([A-Za-z0-9+/]+={0,2})$/;

/** Spring Security's `{encoder}hash`. `{noop}` is a password in the clear, and is not read. */
export const spring: Format = (hash) => {
  const [, encoder, encoded = ''] = ENCODER.exec(hash) ?? [];
  if (encoder === 'bcrypt') return wrappedBcrypt('Spring bcrypt', encoded);
  if (encoder === 'argon2') return argon2(encoded);
  if (encoder === 'pbkdf2') return pbkdf2(encoded);
  // An app that uses the scrypt encoder directly stores no name.
  return scrypt(encoder ? encoded : hash);
};

/** Salt and key in hex, with no cost. The salt's length tells the defaults of 5.8 from the earlier ones. */
const pbkdf2: Format = (encoded) => {
  if (!/^(?:[0-9a-f]{80}|[0-9a-f]{96})$/.test(encoded)) return undefined;
  const bytes = Buffer.from(encoded, 'hex');
  const [salt, key] = [bytes.subarray(0, -32), bytes.subarray(-32)];
  return salt.length === 8
    ? pbkdf2Hash('sha1', 185_000, salt, key)
    : pbkdf2Hash('sha256', 310_000, salt, key);
};

/** The costs are three bytes: log2 N, r and p. */
const scrypt: Format = (encoded) => {
  const [, costs, salt, key] = SCRYPT.exec(encoded) ?? [];
  if (!costs || !salt || !key) return undefined;
  const [log2N = 0, r = 0, p = 0] = Buffer.from(costs.padStart(6, '0'), 'hex');
  return scryptHash(2 ** log2N, r, p, Buffer.from(salt, 'base64'), Buffer.from(key, 'base64'));
};
