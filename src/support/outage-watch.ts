import type { HttpException } from '@nestjs/common';

const watchers = new Set<(code: string) => void>();

/** `watcher` is called in the async context of whoever meets one of our 503s. Gives the function that removes it. */
export function watchOutages(watcher: (code: string) => void): () => void {
  watchers.add(watcher);
  return () => void watchers.delete(watcher);
}

/**
 * Tells the watchers of this exception, if it is a 503: now, and whenever it is asked for its status. Requests may
 * share one exception, as those of a batch do, and Nest has no hook for an error on its way to a filter.
 */
export function reportIfOutage(exception: HttpException & { code: string }): void {
  if (exception.getStatus() !== 503) return;
  const report = () => {
    for (const watcher of watchers) watcher(exception.code);
    return 503;
  };
  Object.defineProperty(exception, 'getStatus', { value: report, configurable: true, writable: true });
  report();
}
