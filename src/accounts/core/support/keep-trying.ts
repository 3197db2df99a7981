import { logger } from './errors.js';

const FIRST_PAUSE = 100;
/** With pauses that double, about a quarter of an hour. */
const MAX_TRIES = 14;

/** Tries `work` now and, while that fails, again in the background. It must be safe to repeat. Never throws. */
export async function keepTrying(what: string, work: () => Promise<unknown>, tries = 1): Promise<void> {
  try {
    await work();
  } catch {
    if (tries === MAX_TRIES) logger.error(`${what} failed ${tries} times, and is not tried again.`);
    else setTimeout(() => void keepTrying(what, work, tries + 1), FIRST_PAUSE * 2 ** (tries - 1)).unref();
  }
}
