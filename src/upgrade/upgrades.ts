import type { AuthStore } from '../contracts/auth-store.js';
import { Pruner } from '../records/pruner.js';
import { atMost } from '../support/deadline.js';
import { DAY, MINUTE } from '../support/duration.js';
import { logger, messageOf } from '../support/errors.js';
import type { Homes } from '../records/lasting/open-stores.js';
import { Sweep } from './sweep.js';

/** Start-up waits this long for the first sweep, which then goes on beside the requests. */
const START_UP_WAIT = 10_000;

/**
 * Sweeps at start-up, and again after ever longer pauses: during a deploy, instances of the first release go on
 * writing to `store`. It also prunes the lasting stores. The function that it gives stops both.
 */
export async function startUpkeep(
  open: () => Promise<Homes>,
  store: AuthStore,
): Promise<() => Promise<void>> {
  const stopping = new AbortController();
  let stopPruning: (() => Promise<void>)[] | undefined;
  let timer: NodeJS.Timeout | undefined;
  let running: Promise<void>;

  async function run(pause: number): Promise<void> {
    try {
      const { all } = await open();
      const apart = all.filter(({ lasting }) => lasting !== store);
      if (apart.length === 0 || stopping.signal.aborted) return;
      stopPruning ??= apart.map(({ lasting }) => new Pruner(lasting).everyMinute());
      await new Sweep(store, stopping.signal).run(all);
    } catch (error) {
      if (stopping.signal.aborted) return;
      logger.warn(
        `Lasting records may still be in "store" only. We try again in a minute: ${messageOf(error)}`,
      );
      pause = MINUTE;
    }
    if (!stopping.signal.aborted)
      timer = setTimeout(() => void (running = run(Math.min(pause * 4, DAY))), pause).unref();
  }

  running = run(MINUTE);
  await atMost(START_UP_WAIT, running);
  return async () => {
    stopping.abort();
    clearTimeout(timer);
    await atMost(START_UP_WAIT, running);
    for (const stop of stopPruning ?? []) await stop();
  };
}
