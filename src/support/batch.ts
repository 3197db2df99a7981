import { currentTenant } from './tenant.js';
import { nextTurn } from './turn.js';

const MAX_BATCH = 500;

interface Waiter<K, V> {
  key: K;
  resolve(value: V): void;
  reject(error: unknown): void;
}

/**
 * Lets the look-ups of one turn of the event loop share a query. A batch closes before its query
 * begins, so nobody gets an answer older than their question. `load` gives one value per key, in order.
 * It runs in the async context of the first caller, so a caller for whom `canShare` is false gets a query of its own.
 */
export function batched<K, V>(
  load: (keys: K[]) => Promise<V[]>,
  canShare: () => boolean = () => true,
): (key: K) => Promise<V> {
  /** By tenant: a query runs as one of them. */
  const open = new Map<string | undefined, Waiter<K, V>[]>();

  async function run(batch: Waiter<K, V>[], tag?: string): Promise<void> {
    if (open.get(tag) === batch) open.delete(tag);
    try {
      const values = await load(batch.map((waiter) => waiter.key));
      batch.forEach((waiter, index) => waiter.resolve(values[index] as V));
    } catch (error) {
      for (const waiter of batch) waiter.reject(error);
    }
  }

  return (key) =>
    new Promise((resolve, reject) => {
      if (!canShare()) return void run([{ key, resolve, reject }]);
      const tag = currentTenant()?.tag;
      let batch = open.get(tag);
      if (!batch || batch.length === MAX_BATCH) {
        open.set(tag, (batch = []));
        nextTurn(run, batch, tag);
      }
      batch.push({ key, resolve, reject });
    });
}

/**
 * Loads a batch so that no two callers get the same object: the nth request for one id goes into the nth call of `load`.
 * `load` gives what it has found, by `idOf`.
 */
export async function loadApart<K, V>(
  keys: K[],
  idOf: (key: K) => string,
  load: (keys: K[]) => Promise<Map<string | undefined, V>>,
): Promise<(V | undefined)[]> {
  const calls: K[][] = [];
  const counts = new Map<string, number>();
  const places = keys.map((key) => {
    const id = idOf(key);
    const call = counts.get(id) ?? 0;
    counts.set(id, call + 1);
    (calls[call] ??= []).push(key);
    return { call, id };
  });
  const found = await Promise.all(calls.map(load));
  return places.map(({ call, id }) => found[call]!.get(id));
}
