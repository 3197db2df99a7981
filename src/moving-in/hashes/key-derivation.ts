import { pbkdf2, scrypt, timingSafeEqual, type ScryptOptions } from 'node:crypto';
import { promisify } from 'node:util';
import type { ForeignHash } from '../../hashing/foreign-hash.js';
import { asTyped } from './readings.js';

const DIGEST_BYTES = new Map([
  ['sha1', 20],
  ...[224, 256, 384, 512].flatMap((bits) => [
    [`sha${bits}`, bits / 8] as const,
    [`sha3-${bits}`, bits / 8] as const,
  ]),
]);
/** A key that a narrow column has cut to a few bytes would match many passwords. */
const MIN_KEY_BYTES = 16;
const MAX_SCRYPT_BYTES = 2 ** 30;

const derivePbkdf2 = promisify(pbkdf2);
const deriveScrypt = promisify<string, Buffer, number, ScryptOptions, Buffer>(scrypt);

export function pbkdf2Hash(
  digest: string,
  rounds: number,
  salt: Buffer,
  key: Buffer,
): ForeignHash | undefined {
  const digestBytes = DIGEST_BYTES.get(digest);
  if (!digestBytes || rounds < 1 || key.length < MIN_KEY_BYTES) return undefined;
  const blocks = Math.ceil(key.length / digestBytes);
  return {
    kind: `PBKDF2 (${digest}, ${blocks} × ${rounds} rounds)`,
    seconds: blocks * rounds * 4e-7,
    readings: asTyped,
    matches: matcher(key, (input) => derivePbkdf2(input, salt, rounds, key.length, digest)),
  };
}

export function scryptHash(
  N: number,
  r: number,
  p: number,
  salt: Buffer,
  key: Buffer,
): ForeignHash | undefined {
  const log2N = Math.log2(N);
  // The bounds of RFC 7914, outside which node:crypto throws.
  if (!Number.isInteger(log2N) || log2N < 1 || log2N >= 16 * r || p < 1) return undefined;
  if (key.length < MIN_KEY_BYTES) return undefined;
  const fits = 128 * r * (N + 2 * p + 2) < MAX_SCRYPT_BYTES;
  return {
    kind: `scrypt (N=${N}, r=${r}, p=${p})`,
    seconds: fits ? (N + 16) * r * p * 4e-7 : Infinity,
    readings: asTyped,
    matches: matcher(key, (input) =>
      deriveScrypt(input, salt, key.length, { N, r, p, maxmem: MAX_SCRYPT_BYTES }),
    ),
  };
}

/** HMAC pads its key with NULs, so "a\0" would pass for "a", and an upgrade would then store it. */
function matcher(key: Buffer, derive: (input: string) => Promise<Buffer>): ForeignHash['matches'] {
  return async (input) => timingSafeEqual(await derive(input), key) && !input.endsWith('\0');
}
