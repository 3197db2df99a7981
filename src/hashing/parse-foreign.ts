import type { ForeignHash } from './foreign-hash.js';
import { argon2 } from './formats/argon2.js';
import { aspnetIdentity } from './formats/aspnet-identity.js';
import { betterAuth } from './formats/better-auth.js';
import { django } from './formats/django.js';
import { phcScrypt } from './formats/phc-scrypt.js';
import { spring } from './formats/spring.js';
import { werkzeug } from './formats/werkzeug.js';
import { wordpress } from './formats/wordpress.js';

const FORMATS = [argon2, django, werkzeug, wordpress, spring, aspnetIdentity, betterAuth, phcScrypt];
const MAX_HASH_LENGTH = 1024;

/** A hash that would take longer is refused unchecked. bcrypt reaches this at cost 18. */
export const MAX_SECONDS = 16;

export function parseForeign(hash: string): ForeignHash | undefined {
  if (hash.length > MAX_HASH_LENGTH) return undefined;
  for (const format of FORMATS) {
    const parsed = format(hash);
    if (parsed) return parsed;
  }
  return undefined;
}
