import { setTimeout as sleep } from 'node:timers/promises';
import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { extrasOf, type Copies } from '../contracts/store-extras.js';
import { bookkeeping } from '../support/bookkeeping.js';
import { unavailable } from '../support/errors.js';
import type { InTurn } from '../records/lasting/lasting-store.js';
import { isReadable, marked, markOf, sumOf } from './marks.js';
import { PlainCopies } from './plain-copies.js';

const MAX_STEPS = 50;
/** The first release deletes from Redis in two commands. This is ample time for the second to arrive. */
const DELETION_TIME = 500;

/** One write towards agreement, and the record that counts whether or not it succeeds. */
type Repair = [counts: StoreRecord | null, write: () => Promise<unknown>];

/** Brings a lasting record and its copy in `store` to agree, by single conditional writes that any instance may repeat. */
export class Reconciler {
  readonly copies: Copies;

  constructor(
    private readonly lasting: AuthStore,
    private readonly store: AuthStore,
    private readonly home: string,
    /** Without it, the copy is removed once the original has all that it had. */
    private readonly keepsCopies = true,
  ) {
    this.copies = extrasOf(store).copies ?? new PlainCopies(store);
  }

  /** The record as both then hold it. */
  reconcile(kind: string, id: string, inTurn: InTurn = (write) => write()): Promise<StoreRecord | null> {
    return this.agree(kind, id, (write) => inTurn(write).then(() => true));
  }

  /** The same for a reader, who is served also while a store is full or takes no writes. */
  read(kind: string, id: string): Promise<StoreRecord | null> {
    return this.agree(kind, id, (write) =>
      bookkeeping('Repairing the copy of a lasting record', () => write().then(() => true)),
    );
  }

  private async agree(
    kind: string,
    id: string,
    run: (write: Repair[1]) => Promise<boolean | undefined>,
  ): Promise<StoreRecord | null> {
    for (let step = 0; step < MAX_STEPS; step++) {
      // In this order. An original is made before its copy, so a copy that has none after it has outlived it.
      const copy = await this.store.get(kind, id);
      const original = await this.lasting.get(kind, id);
      if (copy?.data === original?.data) {
        if (original && !this.keepsCopies) await run(() => this.removeCopy(original));
        return original;
      }
      if (!copy && !this.keepsCopies && !(await this.wasDeleted(original!))) return original;
      // `Records` reports a damaged record as an outage.
      if (!isReadable(original ?? copy!)) return original ?? copy;
      let repair: Repair | undefined;
      if (original && copy) repair = this.keepNewer(original, copy);
      else repair = original ? await this.followMissingCopy(original) : this.followMissingOriginal(copy!);
      if (repair && !(await run(repair[1]))) return repair[0];
    }
    throw unavailable(`Reading a "${kind}" record`, 'it and its copy kept changing');
  }

  removeCopy(record: StoreRecord): Promise<void> {
    return this.copies.remove(record, markOf(record, this.home)?.life ?? record.id);
  }

  private async wasDeleted(original: StoreRecord): Promise<boolean> {
    const mark = markOf(original, this.home);
    return mark?.changed === false && (await this.copies.explainAbsence(original, mark.life)) === 'deleted';
  }

  private followMissingOriginal(copy: StoreRecord): Repair {
    return markOf(copy, this.home) ? [null, () => this.removeCopy(copy)] : [copy, () => this.takeOver(copy)];
  }

  private async takeOver(copy: StoreRecord): Promise<void> {
    const taken = this.takenOver(copy);
    if (!(await this.lasting.create(taken)) || (await this.overwriteCopy(taken, copy))) return;
    // Revoked while we took it over, when it had no witness yet.
    if (!(await this.store.get(copy.kind, copy.id))) await this.lasting.delete(copy.kind, copy.id);
  }

  private async followMissingCopy(original: StoreRecord): Promise<Repair | undefined> {
    const mark = markOf(original, this.home);
    if (!mark || mark.changed) return [original, () => this.beginLife(original)];
    let absence = await this.copies.explainAbsence(original, mark.life);
    if (absence === 'unsure') {
      await sleep(DELETION_TIME);
      absence = await this.copies.explainAbsence(original, mark.life);
    }
    // A revision that came meanwhile would be lost to this older one.
    if ((await this.lasting.get(original.kind, original.id))?.data !== original.data) return undefined;
    if (absence !== 'deleted') return [original, () => this.copies.create(original, mark.life)];
    return [
      null,
      () => this.lasting.delete(original.kind, original.id).then(() => this.removeCopy(original)),
    ];
  }

  private keepNewer(original: StoreRecord, copy: StoreRecord): Repair {
    const [ours, theirs] = [markOf(original, this.home), markOf(copy, this.home)];
    // The first release has written a new record over the copy.
    if (!theirs && isReadable(copy) && ours?.from !== sumOf(copy.data))
      return [copy, () => this.lasting.replace(this.takenOver(copy), original.data)];
    // Written while `store` was another, so the copy is from before.
    if (!ours || ours.changed) return [original, () => this.beginLife(original)];
    if (theirs?.life !== ours.life || theirs.revision + Number(theirs.changed) <= ours.revision)
      return [original, () => this.overwriteCopy(original, copy)];
    const newer = { ...copy, owner: original.owner };
    return theirs.changed
      ? [newer, () => this.copies.replace(marked(newer, this.home, theirs), copy.data)]
      : [newer, () => this.lasting.replace(newer, original.data)];
  }

  private takenOver(copy: StoreRecord): StoreRecord {
    const owner = copy.owner === copy.id ? null : copy.owner;
    return marked({ ...copy, owner }, this.home, { from: sumOf(copy.data) });
  }

  private async beginLife(original: StoreRecord): Promise<void> {
    await this.lasting.replace(marked(original, this.home), original.data);
  }

  private overwriteCopy(original: StoreRecord, copy: StoreRecord): Promise<boolean> {
    const { life } = markOf(original, this.home)!;
    return this.copies.replace(
      original,
      copy.data,
      markOf(copy, this.home)?.life === life ? undefined : life,
    );
  }
}
