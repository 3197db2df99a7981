import type { AuthStore } from '../contracts/auth-store.js';
import { forever, Records } from '../records/records.js';
import { bookkeeping } from '../support/bookkeeping.js';
import { DAY } from '../support/duration.js';

/** What the latest sweep found. The lasting store keeps it, so that an app can start while `store` is down. */
export interface Progress {
  /** Whether all of `store` was listed, and its records taken in. */
  isListed: boolean;
  /** Whether every original has been held against its copy. */
  isCompared: boolean;
  /** Whether `store` was once the lasting store too. Unknown before the first sweep. */
  storeWasLasting?: boolean;
  /** Whether copies, or the marks of copies, were found. */
  hasCopies: boolean;
  /** When they last were, or else when the first sweep ran. */
  quietSince: number;
  /** No sweep is due before the next start. */
  hasEnded: boolean;
}

const ID = 'upgrade';
/** An instance of an earlier release may write to `store` for as long as a deploy takes. */
const LONGEST_DEPLOY = DAY;

export async function readProgress(lasting: AuthStore): Promise<Progress> {
  const stored = await new Records<Progress>(lasting, 'lasting').get(ID);
  return (
    stored?.value ?? {
      isListed: false,
      isCompared: false,
      hasCopies: false,
      quietSince: Date.now(),
      hasEnded: false,
    }
  );
}

/** Gives the progress after a sweep, which it stores. */
export async function noteProgress(
  lasting: AuthStore,
  before: Progress,
  found: Omit<Progress, 'quietSince' | 'hasEnded'>,
): Promise<Progress> {
  const quietSince = found.hasCopies ? Date.now() : before.quietSince;
  const progress = { ...found, quietSince, hasEnded: Date.now() - quietSince > LONGEST_DEPLOY };
  if (JSON.stringify(progress) !== JSON.stringify(before))
    await bookkeeping('Noting how far the upgrade is', () =>
      new Records(lasting, 'lasting').put(forever(ID, progress)),
    );
  return progress;
}
