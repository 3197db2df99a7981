import { createHmac } from 'node:crypto';
import { digest, randomToken, safeEqual } from '../../support/secrets.js';

/** One device's remember secret, as digests. */
export interface Remembered {
  until: number;
  current: string;
  /** Kept until the browser has shown that it received `current`. */
  replaced?: {
    digest: string;
    /** With the replaced secret, this gives the current one again. Alone, it gives nothing. */
    salt: string;
    /** When the current secret was last sent. */
    at: number;
    /** The secret before that one. */
    earlier?: string;
  };
}

export type Verdict =
  /** Let in, store `remembered`, and send `secret`. */
  | { kind: 'accepted'; remembered: Remembered; secret: string }
  /** It was good when its request arrived, and has been overtaken since. Let in, and send nothing. */
  | { kind: 'overtaken' }
  | { kind: 'stolen' };

export function newRemembered(
  until: number,
  secret = randomToken(32),
): { remembered: Remembered; secret: string } {
  return { remembered: { until, current: digest(secret) }, secret };
}

/**
 * Judges a secret from a genuine cookie. Everyone who sends the same secret gets the same successor,
 * so parallel tabs agree, whatever order their answers arrive in, and a lost answer can be repeated.
 */
export function useSecret(remembered: Remembered, secret: string, arrivedAt: number, now: number): Verdict {
  const { until, replaced } = remembered;
  const sent = digest(secret);
  if (safeEqual(sent, remembered.current)) {
    const salt = randomToken(16);
    const next = successor(secret, salt);
    const rotated = {
      until,
      current: digest(next),
      replaced: { digest: sent, salt, at: now, earlier: replaced?.digest },
    };
    return { kind: 'accepted', remembered: rotated, secret: next };
  }
  if (!replaced) return { kind: 'stolen' };
  if (safeEqual(sent, replaced.digest)) {
    const repeated = { ...remembered, replaced: { ...replaced, at: now } };
    return { kind: 'accepted', remembered: repeated, secret: successor(secret, replaced.salt) };
  }
  return safeEqual(sent, replaced.earlier ?? '') && arrivedAt < replaced.at
    ? { kind: 'overtaken' }
    : { kind: 'stolen' };
}

/** Whether this secret would be accepted, without using it. */
export function holdsSecret(remembered: Remembered, secret: string): boolean {
  return [remembered.current, remembered.replaced?.digest ?? ''].some((own) =>
    safeEqual(own, digest(secret)),
  );
}

export function isPastGrace({ replaced }: Remembered, grace: number, now: number): boolean {
  return replaced !== undefined && now - replaced.at > grace;
}

/** Retires the replaced secret once the browser carries its successor. `undefined` if nothing changes. */
export function confirmSecret(
  remembered: Remembered,
  secret: string,
  grace: number,
  now: number,
): Remembered | undefined {
  const { until, current } = remembered;
  return isPastGrace(remembered, grace, now) && safeEqual(digest(secret), current)
    ? { until, current }
    : undefined;
}

function successor(secret: string, salt: string): string {
  return createHmac('sha256', secret).update(salt).digest('base64url');
}
