import { MINUTE } from '../support/duration.js';
import { withoutOutageLogs } from '../support/errors.js';
import { LogOnce } from '../support/log-once.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { extrasOf } from '../contracts/store-extras.js';

/** In milliseconds: half the life of our shortest record, which notes that a cookie was replaced. */
export const CLOCK_TOLERANCE = 5000;

/** `ahead` is by how many milliseconds the other clock is ahead of ours. */
export function warnOfClock(log: LogOnce, other: string, ahead: number): void {
  if (Math.abs(ahead) <= CLOCK_TOLERANCE) return;
  log.warn(
    'clock',
    `This instance's clock is ${Math.round(Math.abs(ahead) / 1000)} seconds ${ahead > 0 ? 'behind' : 'ahead of'} that of ${other}. ` +
      `Instances must agree within ${CLOCK_TOLERANCE / 1000} seconds, or locks and limits end early, and a repeated refresh is taken for a theft. Synchronise the clocks.`,
  );
}

/** Each instance judges expiry by its own clock. The store's server is the one clock that they all can see. */
export async function watchClock(store: AuthStore): Promise<() => void> {
  const log = new LogOnce();
  async function compare(): Promise<void> {
    const before = Date.now();
    // Only a hint: a Redis user may not be allowed to ask.
    const theirs = await withoutOutageLogs(() => extrasOf(store).time?.()).catch(() => undefined);
    if (theirs === undefined) return;
    // The server looked at its clock at some moment while we waited.
    const ours = Math.min(Math.max(theirs, before), Date.now());
    warnOfClock(log, "the store's server", theirs - ours);
  }
  await compare();
  const timer = setInterval(() => void compare(), 10 * MINUTE).unref();
  return () => clearInterval(timer);
}
