import { lazy } from '../support/lazy.js';
import { logger } from '../support/errors.js';

const load = lazy(() =>
  import('@node-rs/argon2').catch(() => {
    logger.error('A user has an argon2 hash and cannot log in. Install @node-rs/argon2.');
    return undefined;
  }),
);

export function isArgon2(hash: string): boolean {
  return /^\$argon2(id|i|d)\$/.test(hash);
}

export async function verifyArgon2(password: string, hash: string): Promise<boolean> {
  const argon2 = await load();
  // The library throws on a damaged hash, which matches no password.
  return argon2 ? argon2.verify(hash, password).catch(() => false) : false;
}
