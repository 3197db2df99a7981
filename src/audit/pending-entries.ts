import { atMost } from '../support/deadline.js';
import { currentTenant } from '../support/tenant.js';

/** In milliseconds. */
const PATIENCE = 5000;

/** The entries that are on their way into the log, by tenant, so that none waits for another's. */
export class PendingEntries {
  readonly #byTenant = new Map<string, Set<Promise<unknown>>>();
  #total = 0;

  get count(): { own: number; total: number } {
    return { own: this.#byTenant.get(currentTag())?.size ?? 0, total: this.#total };
  }

  /** `writing` never rejects. */
  add(writing: Promise<unknown>): void {
    const tag = currentTag();
    const own = this.#byTenant.get(tag) ?? new Set();
    this.#byTenant.set(tag, own.add(writing));
    this.#total++;
    void writing.then(() => {
      this.#total--;
      if (own.delete(writing) && own.size === 0) this.#byTenant.delete(tag);
    });
  }

  /** Waits a while for the current tenant's. `false` if some are still not written. */
  ownWritten(patience = PATIENCE): Promise<boolean> {
    return written([...(this.#byTenant.get(currentTag()) ?? [])], patience);
  }

  allWritten(): Promise<boolean> {
    return written([...this.#byTenant.values()].flatMap((own) => [...own]));
  }
}

const currentTag = () => currentTenant()?.tag ?? '';

async function written(pending: Promise<unknown>[], patience = PATIENCE): Promise<boolean> {
  return pending.length === 0 || (await atMost(patience, Promise.all(pending))) !== undefined;
}
