import type { AuthStore } from '../contracts/auth-store.js';
import { extrasOf } from '../contracts/store-extras.js';
import { forever, Records } from '../records/records.js';
import { DAY } from '../support/duration.js';

const ID = 'upgrade-canary';
const QUIET_TIME = 7 * DAY;

/**
 * Tells when the last instance of format 2's code is gone. At its start and at least once a day, such an instance
 * marks and copies every record of the four kinds that it keeps copies of. So we store one, and watch it.
 */
export class Canary {
  readonly #records: Records<{ since: number; $copy?: unknown }>;

  constructor(private readonly lasting: AuthStore) {
    this.#records = new Records(lasting, 'laravel');
  }

  async isUntouched(): Promise<boolean> {
    const since = await this.#untouchedSince();
    // No instance would come upon it in a store that cannot be listed.
    return (
      since !== undefined && Date.now() - since > QUIET_TIME && extrasOf(this.lasting).scan !== undefined
    );
  }

  /** `hadNews` says that an instance of format 1's code is running, which knows nothing of the lasting store. */
  async keepWatching(hadNews: boolean): Promise<void> {
    if (hadNews || (await this.#untouchedSince()) === undefined)
      await this.#records.put(forever(ID, { since: Date.now() }));
  }

  async remove(): Promise<void> {
    if (await this.#records.get(ID)) await this.#records.delete(ID);
  }

  async #untouchedSince(): Promise<number | undefined> {
    const value = (await this.#records.get(ID))?.value;
    return value?.$copy ? undefined : value?.since;
  }
}
