const MAX_BATCH = 500;
// Taken now, so that an app's test with fake timers does not stop every look-up.
const nextTurn = setImmediate;

interface Waiter<K, V> {
  key: K;
  resolve(value: V): void;
  reject(error: unknown): void;
}

/**
 * Lets the look-ups of one turn of the event loop share a query. A batch closes before its query
 * begins, so nobody gets an answer older than their question. `load` gives one value per key, in order.
 */
export function batched<K, V>(load: (keys: K[]) => Promise<V[]>): (key: K) => Promise<V> {
  let open: Waiter<K, V>[] | undefined;

  async function run(batch: Waiter<K, V>[]): Promise<void> {
    if (open === batch) open = undefined;
    try {
      const values = await load(batch.map((waiter) => waiter.key));
      batch.forEach((waiter, index) => waiter.resolve(values[index] as V));
    } catch (error) {
      for (const waiter of batch) waiter.reject(error);
    }
  }

  return (key) =>
    new Promise((resolve, reject) => {
      if (!open || open.length === MAX_BATCH) nextTurn(run, (open = []));
      open.push({ key, resolve, reject });
    });
}
