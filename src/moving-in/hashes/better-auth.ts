import type { Format } from '../../hashing/foreign-hash.js';
import { inNfkc } from './readings.js';
import { scryptHash } from './key-derivation.js';

/** `salt:key` in hex, by scrypt with fixed costs. The salt is used as text, and the password in NFKC. */
export const betterAuth: Format = (hash) => {
  const [, salt, key] = /^([0-9a-f]{32}):([0-9a-f]{128})$/.exec(hash) ?? [];
  if (!salt || !key) return undefined;
  const parsed = scryptHash(16_384, 16, 1, Buffer.from(salt), Buffer.from(key, 'hex'));
  return parsed && { ...parsed, kind: `Better Auth ${parsed.kind}`, readings: inNfkc };
};
