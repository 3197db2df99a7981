import { bookkeeping, REQUEST_PATIENCE } from '../support/bookkeeping.js';
import { atMost } from '../support/deadline.js';
import { currentTenant, tenantName } from '../support/tenant.js';
import { Turns } from '../support/turns.js';
import type { AuthStore } from '../contracts/auth-store.js';
import { sharedStoreOf } from './tenant.store.js';

const AT_ONCE = 2;
const MAX_WAITING = 1000;

const byPlace = new WeakMap<object, Touches>();

/**
 * The writes that note a use: of a session, a login or a token, or a guest's visit. They are bookkeeping, so we may
 * leave one out. While the table takes no writes, they hold two connections at most, and no request is refused.
 */
export class Touches {
  readonly #turns = new Turns(AT_ONCE);
  readonly #underWay = new Set<string>();
  #isFailing = false;

  static ofStore(store: AuthStore): Touches {
    return Touches.of(sharedStoreOf(store));
  }

  /** `place` stands for a pool of connections. */
  static of(place: object): Touches {
    if (!byPlace.has(place)) byPlace.set(place, new Touches());
    return byPlace.get(place)!;
  }

  /** Gives what `write` gave, or `undefined` if it failed, was left out or is taking long. */
  async note<T>(what: string, id: string, write: () => Promise<T>): Promise<T | undefined> {
    const [turns, key, tenant] = [this.#turns, tenantName(`${what} ${id}`), currentTenant()?.tag ?? ''];
    // While writes fail, one request at a time finds out whether they still do.
    const isBusy = this.#isFailing ? !turns.isIdle : turns.waitingIn(tenant) >= MAX_WAITING;
    if (isBusy || this.#underWay.has(key)) return undefined;
    this.#underWay.add(key);
    const writing = turns.run(tenant, async () => {
      const done = await bookkeeping(what, async () => ({ result: await write() }));
      this.#underWay.delete(key);
      this.#isFailing = !done;
      return done;
    });
    const done = await atMost(REQUEST_PATIENCE, writing);
    if (!done) this.#isFailing = true;
    return done?.result;
  }
}
