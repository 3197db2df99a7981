import { createHmac } from 'node:crypto';
import { digest, randomToken, safeEqual } from '../../support/secrets.js';

/** The secret in one device's remember cookie or refresh token, as digests. */
export interface Remembered {
  until: number;
  current: string;
  replaced?: {
    digest: string;
    /** With the replaced secret, this gives the current one again. Alone, it gives nothing. */
    salt: string;
    at: number;
    /** When the device first showed that it has the current secret. Until then this one stays good. */
    seenAt?: number;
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
 * Judges a secret from a genuine cookie or token. Everyone who sends the same secret gets the same successor,
 * so parallel tabs agree, whatever order their answers arrive in, and a lost answer can be repeated.
 */
export function useSecret(remembered: Remembered, secret: string, arrivedAt: number, grace: number): Verdict {
  const { until, replaced } = remembered;
  const sent = digest(secret);
  if (safeEqual(sent, remembered.current)) {
    const salt = randomToken(16);
    const next = successor(secret, salt);
    const rotated = {
      until,
      current: digest(next),
      replaced: { digest: sent, salt, at: Date.now(), earlier: replaced?.digest },
    };
    return { kind: 'accepted', remembered: rotated, secret: next };
  }
  if (!replaced) return { kind: 'stolen' };
  if (holdsSecret(remembered, secret, arrivedAt, grace)) {
    return { kind: 'accepted', remembered, secret: successor(secret, replaced.salt) };
  }
  return safeEqual(sent, replaced.earlier ?? '') && arrivedAt < replaced.at
    ? { kind: 'overtaken' }
    : { kind: 'stolen' };
}

/** As `useSecret`, but only its first sender gets the successor. A repeat within the grace is no theft. */
export function useSecretOnce(
  remembered: Remembered,
  secret: string,
  arrivedAt: number,
  grace: number,
): Verdict {
  const verdict = useSecret(remembered, secret, arrivedAt, grace);
  if (verdict.kind !== 'accepted' || verdict.remembered !== remembered) return verdict;
  return { kind: arrivedAt <= remembered.replaced!.at + grace ? 'overtaken' : 'stolen' };
}

/** Whether this secret would be accepted, without using it. */
export function holdsSecret(
  { current, replaced }: Remembered,
  secret: string,
  arrivedAt: number,
  grace: number,
): boolean {
  const sent = digest(secret);
  if (safeEqual(sent, current)) return true;
  return (
    replaced !== undefined &&
    safeEqual(sent, replaced.digest) &&
    arrivedAt <= (replaced.seenAt ?? Infinity) + grace
  );
}

export function awaitsReceipt(remembered: Remembered | undefined): remembered is Required<Remembered> {
  return remembered?.replaced !== undefined && remembered.replaced.seenAt === undefined;
}

/** Starts the replaced secret's grace, now that the device has shown that it has the successor. */
export function noteReceipt(remembered: Required<Remembered>): Remembered {
  return { ...remembered, replaced: { ...remembered.replaced, seenAt: Date.now() } };
}

function successor(secret: string, salt: string): string {
  return createHmac('sha256', secret).update(salt).digest('base64url');
}
