import { createHash } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { safeEqual } from '../../support/secrets.js';
import type { Format } from '../../hashing/foreign-hash.js';
import { asTyped } from './readings.js';

const PHPASS = /^\$[PH]\$([5-9A-S])([^$]{8})([./0-9A-Za-z]{22})$/;
const ALPHABET = './0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz';
/** Node has no MD5 loop for its thread pool, so we let other requests in after about a millisecond. */
const ROUNDS_PER_TURN = 256;

/** `$P$`, one character for the cost, eight of salt, and repeated MD5. */
export const phpass: Format = (hash) => {
  const [, cost, salt, key] = PHPASS.exec(hash) ?? [];
  if (!cost || !salt || !key) return undefined;
  const rounds = 2 ** ALPHABET.indexOf(cost);
  return {
    kind: `phpass (${rounds} rounds)`,
    seconds: rounds * 5e-6,
    readings: asTyped,
    matches: async (input) => safeEqual(encode(await derive(Buffer.from(input), salt, rounds)), key),
  };
};

async function derive(password: Buffer, salt: string, rounds: number): Promise<Buffer> {
  let digest = createHash('md5').update(salt).update(password).digest();
  for (let round = 0; round < rounds; round++) {
    if (round % ROUNDS_PER_TURN === 0) await nextTurn();
    digest = createHash('md5').update(digest).update(password).digest();
  }
  return digest;
}

/** The digest as one little-endian number, six bits at a time from the low end. */
function encode(digest: Buffer): string {
  const number = digest.readBigUInt64LE(0) | (digest.readBigUInt64LE(8) << 64n);
  return Array.from({ length: 22 }, (_, at) => ALPHABET[Number((number >> BigInt(6 * at)) & 63n)]).join('');
}
