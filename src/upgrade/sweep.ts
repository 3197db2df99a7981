import { extrasOf, readsAtOnce, type RecordKey } from '../contracts/store-extras.js';
import { ownerId } from '../providers/user-key.js';
import { FORMAT_1_KINDS, type LastingStore } from '../records/lasting/lasting-store.js';
import { Records } from '../records/records.js';
import { bookkeeping } from '../support/bookkeeping.js';
import { DAY } from '../support/duration.js';
import { logger, messageOf } from '../support/errors.js';
import { mapFew } from '../support/map-few.js';
import { Turns } from '../support/turns.js';
import { Canary } from './canary.js';
import { hasMark } from './marks.js';
import { noteProgress } from './progress.js';
import type { UpgradingStore } from './upgrading.store.js';

/** Writes and lists each take a connection. */
const FEW = 2;
const MAX_FAILURES = 50;
const SLOW_WALK = 10_000;

/** One pass over all that `store` holds for one lasting store. */
export class Sweep {
  private readonly failures: unknown[] = [];
  private readonly writes = new Turns(FEW);
  private hasCopies = false;

  constructor(
    private readonly lasting: LastingStore,
    private readonly upgrading: UpgradingStore,
    private readonly signal: AbortSignal,
  ) {}

  /** `keepsCopies` is the `lastingCopies` option. A key does not say which of several lasting stores it belongs to, so only one may scan. */
  async run(keepsCopies: boolean | undefined, mayScan: boolean): Promise<void> {
    const { upgrading, lasting } = this;
    const [{ intake, progress }, canary] = [upgrading, new Canary(lasting.store)];
    const takenBefore = intake.taken;
    // Also ends the sweep at once if `store` is down.
    const storeWasLasting = await upgrading.storeWasLasting();
    upgrading.progress = { ...progress, storeWasLasting };
    intake.removesCopies = keepsCopies === undefined ? await canary.isUntouched() : !keepsCopies;

    const isListed = mayScan && (await this.tryScan());
    if (!isListed) await this.walkUsersIfDue();
    // A copy that was deleted shows only from the side of its original.
    const isUnderWay = this.hasCopies || !progress.hasEnded;
    if (isUnderWay)
      await this.eachKey(extrasOf(lasting.store).scan?.(FORMAT_1_KINDS), ({ kind, id }) =>
        this.compare(kind, id),
      );
    if (this.failures.length > 0) throw this.failures[0];
    // A witness outlives its copy when the record gets a new mark, or is revoked while it gets one.
    if (isListed && isUnderWay && intake.removesCopies)
      await this.eachKey(intake.copies.scanWitnesses(FORMAT_1_KINDS), (key) =>
        this.writes.run('', () => intake.copies.removeWitnesses(key)),
      );

    const [{ hasCopies }, isCompared] = [this, extrasOf(lasting.store).scan !== undefined];
    upgrading.progress = await noteProgress(lasting.store, progress, {
      isListed,
      isCompared,
      hasCopies,
      storeWasLasting,
    });
    await bookkeeping('Watching for instances of an earlier release', () =>
      hasCopies && !intake.removesCopies ? canary.keepWatching(intake.taken > takenBefore) : canary.remove(),
    );
  }

  /** `false` if `store` cannot be listed. Some hosts of Redis forbid scans. */
  private async tryScan(): Promise<boolean> {
    const extras = extrasOf(this.upgrading.store);
    if (!extras.scan) return false;
    try {
      await this.eachKey(extras.scan(this.lasting.kinds), ({ kind, id }) => this.settle(kind, id));
      return true;
    } catch (error) {
      if (this.signal.aborted || this.failures.length > 0) throw error;
      logger.warn(`The records in "store" could not be listed, so we look user by user: ${messageOf(error)}`);
      return false;
    }
  }

  /** Asking for each user of a large table is slow, so all instances then rest from it for a long while. */
  private async walkUsersIfDue(): Promise<void> {
    const notes = new Records(this.lasting.store, 'lasting');
    if (await notes.get('resting')) return;
    const start = performance.now();
    await this.walkUsers();
    const took = performance.now() - start;
    if (took < SLOW_WALK || this.failures.length > 0) return;
    await notes.put({
      id: 'resting',
      owner: null,
      value: {},
      expiresAt: Date.now() + Math.min(took * 200, DAY),
    });
  }

  private async walkUsers(): Promise<void> {
    const { store } = this.upgrading;
    for (const [{ table }, { names }] of this.lasting.tables) {
      for await (const keys of table?.userKeys() ?? []) {
        const owners = keys.flatMap((key) => names.map((name) => ownerId(name, key)));
        await this.tryEach(owners, FEW, async (owner) => {
          for (const kind of this.lasting.kinds) {
            const [own, owned] = await Promise.all([store.get(kind, owner), store.list(kind, owner)]);
            for (const { id } of own ? [own, ...owned] : owned) await this.settle(kind, id);
          }
        });
      }
    }
  }

  private async compare(kind: string, id: string): Promise<void> {
    const original = await this.lasting.store.get(kind, id);
    if (original && hasMark(original)) await this.settle(kind, id);
  }

  private async settle(kind: string, id: string): Promise<void> {
    this.hasCopies = true;
    await this.upgrading.intake.settle(kind, id, (write) => this.writes.run('', write));
  }

  private async eachKey(
    batches: AsyncIterable<RecordKey[]> | undefined,
    work: (key: RecordKey) => Promise<unknown>,
  ): Promise<void> {
    for await (const keys of batches ?? []) {
      const atOnce = Math.min(readsAtOnce(this.lasting.store), readsAtOnce(this.upgrading.store));
      await this.tryEach(keys, atOnce, work);
    }
  }

  /** One damaged record must not keep the others from moving. Many failures are an outage, and end the sweep. */
  private async tryEach<T>(items: T[], atOnce: number, work: (item: T) => Promise<unknown>): Promise<void> {
    const tryOne = async (item: T) => {
      this.signal.throwIfAborted();
      await work(item).catch((error: unknown) => this.failures.push(error));
      if (this.failures.length >= MAX_FAILURES) throw this.failures[0];
    };
    await mapFew(items, tryOne, atOnce);
    this.signal.throwIfAborted();
  }
}
