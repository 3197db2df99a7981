import { MINUTE } from '../support/duration.js';
import { logger, messageOf } from '../support/errors.js';
import type { AuthStore } from './auth-store.js';

const MAX_BATCHES = 100;

/** Prunes the store once a minute. The function it returns stops that, and waits for a batch under way. */
export function startPruning(store: Pick<AuthStore, 'prune'>): () => Promise<void> {
  let stopped = false;
  let running: Promise<void> | undefined;

  async function prune(): Promise<void> {
    try {
      for (let batch = 0; batch < MAX_BATCHES; batch++) if (stopped || !(await store.prune?.())) break;
    } catch (error) {
      logger.warn(`Expired records were not pruned: ${messageOf(error)}`);
    }
  }

  const timer = setInterval(
    () => void (running ??= prune().finally(() => (running = undefined))),
    MINUTE,
  ).unref();
  return async () => {
    stopped = true;
    clearInterval(timer);
    await running;
  };
}
