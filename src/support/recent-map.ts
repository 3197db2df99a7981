/** What an entry costs besides its key, in bytes, roughly. */
const ENTRY_SIZE = 100;

/** A map that forgets what has not been used lately. It holds two generations of at most `capacity` bytes each. */
export class RecentMap<V> {
  #recent = new Map<string, V>();
  #older = new Map<string, V>();
  #size = 0;

  constructor(private readonly capacity: number) {}

  get(key: string): V | undefined {
    let value = this.#recent.get(key);
    if (value === undefined && (value = this.#older.get(key)) !== undefined) this.set(key, value);
    return value;
  }

  set(key: string, value: V): void {
    const size = key.length + ENTRY_SIZE;
    if (this.#size + size > this.capacity) {
      this.#older = this.#recent;
      this.#recent = new Map();
      this.#size = 0;
    }
    // A copy, because a key that was cut from a header would keep the whole header in memory.
    this.#recent.set(structuredClone(key), value);
    this.#size += size;
  }

  delete(key: string): void {
    this.#recent.delete(key);
    this.#older.delete(key);
  }
}
