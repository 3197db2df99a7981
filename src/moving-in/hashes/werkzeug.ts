import type { Format } from '../../hashing/foreign-hash.js';
import { pbkdf2Hash, scryptHash } from './key-derivation.js';

const WERKZEUG = /^(?:pbkdf2:([\w-]+):(\d+)|scrypt:(\d+):(\d+):(\d+))\$([^$]+)\$((?:[0-9a-f]{2})+)$/;

/** Flask's `pbkdf2:digest:rounds$salt$hex` and `scrypt:N:r:p$salt$hex`. The salt is used as text. */
export const werkzeug: Format = (hash) => {
  const [, digest, rounds, N, r, p, text, hex] = WERKZEUG.exec(hash) ?? [];
  if (!text || !hex) return undefined;
  const [salt, key] = [Buffer.from(text), Buffer.from(hex, 'hex')];
  return digest
    ? pbkdf2Hash(digest.toLowerCase().replace('_', '-'), Number(rounds), salt, key)
    : scryptHash(Number(N), Number(r), Number(p), salt, key);
};
