import { hash } from 'node:crypto';

/** The form we store of a link or a code. A fast hash is enough: they are long and random. */
export function sha256(text: string): string {
  return hash('sha256', text, 'base64url');
}

/** The expiry of a record that should not end. */
export const NEVER = Date.UTC(2200, 0);
