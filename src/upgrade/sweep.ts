import type { AuthStore } from '../contracts/auth-store.js';
import { Records } from '../records/records.js';
import { extrasOf } from '../contracts/store-extras.js';
import { DAY } from '../support/duration.js';
import { logger, messageOf } from '../support/errors.js';
import { mapFew } from '../support/map-few.js';
import { Turns } from '../support/turns.js';
import { FIRST_RELEASE_KINDS } from '../records/lasting/first-release/copying.store.js';
import type { Home } from '../records/lasting/open-stores.js';
import type { InTurn } from '../records/lasting/lasting-store.js';
import { ownerId, userKeysOf } from '../records/lasting/user-groups.js';

/** Reads by id share a query, so many may be under way. Writes and lists each take a connection. */
const AT_ONCE = { reads: 50, others: 2 };
const MAX_FAILURES = 50;
const SLOW_WALK = 10_000;

/** Reads every lasting record that is or should be in `store`, because reading one moves or repairs it. */
export class Sweep {
  private readonly failures: unknown[] = [];
  private readonly writes = new Turns(AT_ONCE.others);

  constructor(
    private readonly store: AuthStore,
    private readonly signal: AbortSignal,
  ) {}

  async run(homes: Home[]): Promise<void> {
    for (const home of homes.filter(({ lasting }) => lasting !== this.store)) {
      // A key does not say which of several lasting stores it belongs to.
      if (homes.length > 1 || !(await this.tryScan(home))) await this.walkIfDue(home);
      await this.readAll(home, home.lasting, FIRST_RELEASE_KINDS);
    }
    if (this.failures.length > 0) throw this.failures[0];
  }

  private async tryScan(home: Home): Promise<boolean> {
    if (!extrasOf(this.store).scan) return false;
    try {
      await this.readAll(home, this.store, home.kinds);
      return true;
    } catch (error) {
      if (this.signal.aborted || this.failures.length > 0) throw error;
      logger.warn(`The records in "store" could not be listed, so we look user by user: ${messageOf(error)}`);
      return false;
    }
  }

  private async readAll(home: Home, source: AuthStore, kinds: string[]): Promise<void> {
    for await (const keys of extrasOf(source).scan?.(kinds) ?? [])
      await this.inTurns(keys, AT_ONCE.reads, ({ kind, id }) => this.settle(home, kind, id));
  }

  /** Asking for each user of a large table is slow, so all instances then rest from it for a long while. */
  private async walkIfDue(home: Home): Promise<void> {
    const notes = new Records(home.lasting, 'lasting');
    if (await notes.get('resting')) return;
    const start = performance.now();
    await this.readByUser(home);
    const took = performance.now() - start;
    if (took < SLOW_WALK || this.failures.length > 0) return;
    const expiresAt = Date.now() + Math.min(took * 200, DAY);
    await notes.put({ id: 'resting', owner: null, value: {}, expiresAt });
  }

  private async readByUser(home: Home): Promise<void> {
    for (const [group, { names }] of home.tables) {
      for await (const keys of userKeysOf(group)) {
        const owners = keys.flatMap((key) => names.map((name) => ownerId(name, key)));
        await this.inTurns(owners, AT_ONCE.others, async (owner) => {
          for (const kind of home.kinds) {
            const [own, owned] = await Promise.all([
              this.store.get(kind, owner),
              this.store.list(kind, owner),
            ]);
            for (const { id } of own ? [own, ...owned] : owned) await this.settle(home, kind, id);
          }
        });
      }
    }
  }

  /** One damaged record must not keep the others from moving. Many failures are an outage, and end the sweep. */
  private async inTurns<T>(items: T[], atOnce: number, work: (item: T) => Promise<unknown>): Promise<void> {
    const tryOne = async (item: T) => {
      this.signal.throwIfAborted();
      await work(item).catch((error: unknown) => this.failures.push(error));
      if (this.failures.length >= MAX_FAILURES) throw this.failures[0];
    };
    await mapFew(items, tryOne, atOnce);
    this.signal.throwIfAborted();
  }

  private settle(home: Home, kind: string, id: string): Promise<unknown> {
    const store = home.storeFor(kind);
    const inTurn: InTurn = (write) => this.writes.run('', write);
    return store.settle?.(kind, id, inTurn) ?? inTurn(() => store.get(kind, id));
  }
}
