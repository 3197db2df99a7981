import { createHash } from 'node:crypto';
import { wrappedBcrypt } from './wrapped-bcrypt.js';
import type { Format } from '../../hashing/foreign-hash.js';
import { pbkdf2Hash, scryptHash } from './key-derivation.js';
import { argon2 } from './argon2.js';

const PBKDF2 = /^pbkdf2_(sha\d+)\$(\d+)\$([^$]+)\$([A-Za-z0-9+/]+={0,2})$/;
const SCRYPT = /^scrypt\$(\d+)\$([^$]+)\$(\d+)\$(\d+)\$([A-Za-z0-9+/]{86}==)$/;

const sha256 = (input: string) => createHash('sha256').update(input).digest('hex');

/** Django's hashes begin with the hasher's name. Their salts are used as text. */
export const django: Format = (hash) => {
  if (hash.startsWith('argon2$')) return argon2(hash.slice('argon2'.length));
  if (hash.startsWith('bcrypt$')) return wrappedBcrypt('Django bcrypt', hash.slice('bcrypt$'.length));
  if (hash.startsWith('bcrypt_sha256$')) {
    return wrappedBcrypt('Django bcrypt_sha256', hash.slice('bcrypt_sha256$'.length), sha256);
  }
  if (hash.startsWith('scrypt$')) {
    const [, N, salt = '', r, p, key] = SCRYPT.exec(hash) ?? [];
    if (!key) return undefined;
    return scryptHash(Number(N), Number(r), Number(p), Buffer.from(salt), Buffer.from(key, 'base64'));
  }
  const [, digest = '', rounds, salt = '', key] = PBKDF2.exec(hash) ?? [];
  return key ? pbkdf2Hash(digest, Number(rounds), Buffer.from(salt), Buffer.from(key, 'base64')) : undefined;
};
