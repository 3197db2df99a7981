import { randomInt } from 'node:crypto';
import type { Entry } from '../../../index.js';
import { refuseIfAny } from '../definition/errors.js';
import type { Throttle } from './throttle.js';

/** A slow mail may arrive after the next one, so the last few codes all work. Each more would help a guesser. */
const MAX_EARLIER = 2;

/** A client's newest code, and those before it. */
export type StoredCodes<Code> = Code & { earlier?: (Code & { expiresAt: number })[] };

/** Those that have not expired, newest first. */
export function liveCodes<Code extends object>(entry: Entry<StoredCodes<Code>> | null) {
  if (!entry) return [];
  const { earlier = [], ...newest } = entry.value;
  const all = [{ ...(newest as Code), expiresAt: entry.expiresAt }, ...earlier];
  return all.filter(({ expiresAt }) => expiresAt > Date.now());
}

export function withNewCode<Code extends object>(
  code: Code,
  entry: Entry<StoredCodes<Code>> | null,
): StoredCodes<Code> {
  return { ...code, earlier: liveCodes(entry).slice(0, MAX_EARLIER) };
}

export function newCode(): string {
  return String(randomInt(1_000_000)).padStart(6, '0');
}

/**
 * Gives what `find` finds for the typed code. Wrong guesses count against `subject`, which must name the account
 * and not the code, so that asking for a new code buys no more of them.
 */
export async function guess<T>(
  throttle: Throttle,
  subject: string,
  typed: string | undefined,
  find: (code: string) => Promise<T | null>,
): Promise<T | null> {
  // A Japanese keyboard gives full-width digits, and a pasted code may have spaces.
  const code = (typed ?? '').normalize('NFKC').replace(/[\s-]/g, '');
  refuseIfAny({ code: code ? undefined : 'error.required' });
  return throttle.guess(['mailedCodes', 'mailedCodesPerDay'], subject, () => find(code));
}
