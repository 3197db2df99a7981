import type { ForeignHash } from '../../hashing/foreign-hash.js';
import { argon2 } from './argon2.js';
import { aspnetIdentity } from './aspnet-identity.js';
import { betterAuth } from './better-auth.js';
import { django } from './django.js';
import { phcScrypt } from './phc-scrypt.js';
import { spring } from './spring.js';
import { werkzeug } from './werkzeug.js';
import { wordpress } from './wordpress.js';

const FORMATS = [argon2, django, werkzeug, wordpress, spring, aspnetIdentity, betterAuth, phcScrypt];
const MAX_HASH_LENGTH = 1024;

/** Reads a hash in the format of any other framework that we know. */
export function parseForeign(hash: string): ForeignHash | undefined {
  if (hash.length > MAX_HASH_LENGTH) return undefined;
  for (const format of FORMATS) {
    const parsed = format(hash);
    if (parsed) return parsed;
  }
  return undefined;
}
