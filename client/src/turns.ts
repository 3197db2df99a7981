const queues = new Map<string, Promise<unknown>>();

/** Runs one piece of work at a time for each name: across tabs where there are Web Locks, and else in this program. */
export async function inTurn<T>(name: string, work: () => Promise<T>): Promise<T> {
  const locks = globalThis.navigator?.locks;
  if (locks) return locks.request(`gatehouse ${name}`, work);
  const turn = Promise.resolve(queues.get(name)).then(work, work);
  queues.set(name, turn);
  return turn.finally(() => queues.get(name) === turn && queues.delete(name));
}

/** Aborts `work` after 30 seconds, for what others wait on. React Native has no `AbortSignal.timeout`. */
export function inTime<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const stop = new AbortController();
  const timer = setTimeout(() => stop.abort(), 30_000);
  return work(stop.signal).finally(() => clearTimeout(timer));
}
