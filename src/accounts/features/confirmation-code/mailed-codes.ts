import { randomInt } from 'node:crypto';
import { refuseIfAny } from '../../core/support/errors.js';
import type { Throttle } from '../../core/support/throttle.js';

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
  const refunds = [await throttle.take('mailedCodes', subject)];
  let isWrong = false;
  try {
    refunds.push(await throttle.take('mailedCodesPerDay', subject));
    const found = await find(code);
    isWrong = found === null;
    return found;
  } finally {
    if (!isWrong) await Promise.allSettled(refunds.map((refund) => refund()));
  }
}
