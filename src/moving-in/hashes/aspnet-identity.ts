import type { Format } from '../../hashing/foreign-hash.js';
import { pbkdf2Hash } from './key-derivation.js';

const DIGESTS = ['sha1', 'sha256', 'sha512'];
const HEADER_BYTES = 13;

/**
 * PBKDF2 in base64. Version 2 is the byte 0, salt and key. Version 3 is the byte 1, then the digest,
 * the rounds and the salt's length as 32-bit numbers, then salt and key.
 */
export const aspnetIdentity: Format = (hash) => {
  if (!/^A[A-Za-z0-9+/]{59,}={0,2}$/.test(hash)) return undefined;
  const bytes = Buffer.from(hash, 'base64');
  if (bytes[0] === 0 && bytes.length === 49) {
    return pbkdf2Hash('sha1', 1000, bytes.subarray(1, 17), bytes.subarray(17));
  }
  const digest = DIGESTS[bytes.readUInt32BE(1)];
  const saltBytes = bytes.readUInt32BE(9);
  if (bytes[0] !== 1 || !digest || saltBytes < 16) return undefined;
  const rest = bytes.subarray(HEADER_BYTES);
  return pbkdf2Hash(digest, bytes.readUInt32BE(5), rest.subarray(0, saltBytes), rest.subarray(saltBytes));
};
