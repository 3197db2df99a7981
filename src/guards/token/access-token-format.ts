import { randomBytes } from 'node:crypto';

// "ngh1_<id>_<secret>": a prefix for secret scanners to find, and the format's version.
const FORMAT = /^ngh1_([0-9a-f]{24})_([0-9a-f]{64})$/;

export function newAccessToken(): { id: string; secret: string; plainText: string } {
  const id = randomBytes(12).toString('hex');
  const secret = randomBytes(32).toString('hex');
  return { id, secret, plainText: `ngh1_${id}_${secret}` };
}

export function parseAccessToken(text: string | undefined): { id: string; secret: string } | undefined {
  const [, id, secret] = FORMAT.exec(text ?? '') ?? [];
  return id && secret ? { id, secret } : undefined;
}
